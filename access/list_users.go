package access

import (
	"cmp"
	"context"
	"time"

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
	Groups  []string
	Tokens  []Token
}

// Token is an API token as listed, without its secret.
type Token struct {
	ID      string // "user@realm!name"
	Full    bool
	Expire  time.Time // the zero time is never
	Comment string
}

func (s *snapshot) describeUser(id string) User {
	u, own := s.users.Users[id], s.belongings()[id]
	user := User{
		ID: id, Enabled: u.Enabled, Expire: expiryTime(u.Expire), FirstName: u.FirstName, LastName: u.LastName,
		Email: u.Email, Comment: u.Comment, HasKeys: u.Keys != "", Groups: append([]string(nil), own.groups...),
	}
	for _, token := range own.tokens {
		user.Tokens = append(user.Tokens, describeToken(token, s.users.Tokens[token]))
	}
	return user
}

func describeToken(id string, t config.Token) Token {
	return Token{ID: id, Full: t.Full, Expire: expiryTime(t.Expire), Comment: t.Comment}
}

// viewUser is view for a rule about a user who must exist.
func (a *Admin) viewUser(rule acl.Rule, user string) (*snapshot, error) {
	if _, err := parseUserID(user); err != nil {
		return nil, err
	}
	s, err := a.view(&rule, about{"userid": user})
	if err == nil {
		_, err = findOrSuggest("user", user, s.users.Users, a.isRoot())
	}
	return s, err
}

// Users lists the actor, and the users whom they audit or manage.
func (a *Admin) Users() ([]User, error) {
	s, err := a.view(nil, nil)
	if err != nil {
		return nil, err
	}
	return list(a, s, s.users.Users, ruleListUser, "userid", s.describeUser), nil
}

// User returns one user to an actor who audits or manages them.
func (a *Admin) User(id string) (User, error) {
	s, err := a.viewUser(ruleReadUser, id)
	if err != nil {
		return User{}, err
	}
	return s.describeUser(id), nil
}

// Tokens lists a user's API tokens.
func (a *Admin) Tokens(user string) ([]Token, error) {
	s, err := a.viewUser(ruleReadTokens, user)
	if err != nil {
		return nil, err
	}
	return s.describeUser(user).Tokens, nil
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
	s, err := a.viewUser(ruleListUser, user)
	if err != nil {
		return Factors{}, err
	}
	states, err := a.m.readStates(ctx, s, stateFile(user))
	if err != nil {
		return Factors{}, err
	}
	return a.m.describeFactors(s, user, states)
}

// AllFactors is Factors for each user who has any, and whom the actor may list.
func (a *Admin) AllFactors(ctx context.Context) ([]Factors, error) {
	s, err := a.view(nil, nil)
	if err != nil {
		return nil, err
	}
	states, err := a.m.readStates(ctx, s, storename.LoginState)
	if err != nil {
		return nil, err
	}
	var all []Factors
	for _, user := range list(a, s, s.users.Users, ruleListUser, "userid", func(id string) string { return id }) {
		if !s.factors.value.Has(user) && s.users.Users[user].Keys == "" {
			continue
		}
		factors, err := a.m.describeFactors(s, user, states)
		if err != nil {
			return nil, err
		}
		if len(factors.List) > 0 {
			all = append(all, factors)
		}
	}
	return all, nil
}

func (m *Manager) readStates(ctx context.Context, s *snapshot, name string) (config.Files, error) {
	if err := cmp.Or(s.realms.err, s.factors.err); err != nil {
		return nil, err
	}
	files, err := m.store.Read(ctx, name)
	return files, unavailable(err)
}

func (m *Manager) describeFactors(s *snapshot, user string, states config.Files) (Factors, error) {
	a, err := m.account(s, user)
	if err == nil {
		a.State, err = factor.ParseState(stateFile(user), states[stateFile(user)])
	}
	if err != nil {
		return Factors{}, unavailable(err)
	}
	locks := a.Locks()
	return Factors{User: user, List: a.List(), TOTPLocked: locks.TOTP, LockedUntil: locks.Until}, nil
}
