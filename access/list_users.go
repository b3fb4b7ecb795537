package access

import (
	"cmp"
	"context"
	"time"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/tfa"
)

// User is a user as listed. It holds no secret.
type User struct {
	ID        string
	Enabled   bool
	Expire    time.Time // the zero time is never
	FirstName string
	LastName  string
	Email     string
	Comment   string
	// HasKeys says that user.cfg has keys for a second factor, or the marker
	// for some; [Admin.Factors] has the whole truth.
	HasKeys bool
	// Groups leaves out those that belong to a path which the actor does not see.
	Groups []string
	Tokens []Token
}

// Token is an API token as listed, without its secret.
type Token struct {
	ID      string // "user@realm!name"
	Full    bool
	Expire  time.Time // the zero time is never
	Comment string
}

func (v view) describeUser(id string, u config.User) User {
	user := User{
		ID: id, Enabled: u.Enabled, Expire: expiryTime(u.Expire), FirstName: u.FirstName, LastName: u.LastName,
		Email: u.Email, Comment: u.Comment, HasKeys: u.Keys != "", Tokens: v.tokensOf(id),
	}
	for _, group := range v.Engine.GroupsListing(id) {
		if id == v.ID || v.SeesScope(v.Policy(), group) {
			user.Groups = append(user.Groups, group)
		}
	}
	return user
}

func (v view) tokensOf(user string) (shown []Token) {
	for id, t := range v.File().TokensOf(user) {
		shown = append(shown, Token{ID: id, Full: t.Full, Expire: expiryTime(t.Expire), Comment: t.Comment})
	}
	return shown
}

// findUser checks a rule about a user who must exist. The rule comes first, so that
// those who fail it cannot learn who exists.
func (v view) findUser(rule acl.Rule, user string) error {
	err := cmp.Or(change.CheckUserID(user), v.check(rule, authority.About{"userid": user}))
	if err == nil && !v.Engine.Has(user) {
		_, err = v.FindUser(user, v.IsRoot())
	}
	return public(err)
}

// Users lists the actor, and the users whom they audit or manage.
func (a *Admin) Users() ([]User, error) {
	page, err := look(a, view.findUsers, Query{Limit: everything})
	return page.Items, err
}

// User returns one user to an actor who audits or manages them.
func (a *Admin) User(id string) (User, error) { return look(a, view.user, id) }

func (v view) user(id string) (User, error) {
	if err := v.findUser(authority.ReadUser, id); err != nil {
		return User{}, err
	}
	record, _ := v.File().User(id)
	return v.describeUser(id, record), nil
}

// Tokens lists a user's API tokens.
func (a *Admin) Tokens(user string) ([]Token, error) {
	v, _, err := a.view()
	if err == nil {
		err = v.findUser(authority.ReadTokens, user)
	}
	if err != nil {
		return nil, err
	}
	return v.tokensOf(user), nil
}

// Factors is a user's second factors, and the locks on them.
type Factors struct {
	User       string
	List       []tfa.Factor
	TOTPLocked bool
	// LockedUntil is when every factor works again; zero if they are not blocked.
	LockedUntil time.Time
}

// Factors returns a user's second factors. It reads their locks from the Store.
func (a *Admin) Factors(ctx context.Context, user string) (Factors, error) {
	v, s, err := a.view()
	if err == nil {
		err = v.findUser(authority.ListUser, user)
	}
	if err != nil {
		return Factors{}, err
	}
	states, err := a.m.readStates(ctx, s, state.LoginFile(user))
	if err != nil {
		return Factors{}, err
	}
	return describeFactors(s, user, states)
}

// AllFactors is Factors for each user who has any, and whom the actor may list.
func (a *Admin) AllFactors(ctx context.Context) ([]Factors, error) {
	v, s, err := a.view()
	if err != nil {
		return nil, err
	}
	states, err := a.m.readStates(ctx, s, storename.LoginState)
	if err != nil {
		return nil, err
	}
	var all []Factors
	for user, record := range v.File().Users("") {
		if !s.Factors.Value.Has(user) && record.Keys == "" || !v.passes(authority.ListUser, "userid", user) {
			continue
		}
		factors, err := describeFactors(s, user, states)
		if err != nil {
			return nil, err
		}
		if len(factors.List) > 0 {
			all = append(all, factors)
		}
	}
	return all, nil
}

func (m *Manager) readStates(ctx context.Context, s *state.Snapshot, name string) (config.Files, error) {
	if err := cmp.Or(s.Realms.Err, s.Factors.Err); err != nil {
		return nil, err
	}
	files, err := m.files.Store.Read(ctx, name)
	return files, fault.Unavailable(err)
}

func describeFactors(s *state.Snapshot, user string, states config.Files) (Factors, error) {
	a, err := s.Account(user)
	if err == nil {
		a.State, err = factor.ParseState(state.LoginFile(user), states[state.LoginFile(user)])
	}
	if err != nil {
		return Factors{}, fault.Unavailable(err)
	}
	locks := a.Locks()
	return Factors{User: user, List: a.List(), TOTPLocked: locks.TOTP, LockedUntil: locks.Until}, nil
}
