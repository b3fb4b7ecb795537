package access

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

const redirectLifetime = 10 * time.Minute

// Callback is what a browser brings back from a realm's provider.
type Callback struct {
	State, Code string `json:"-"`
	// RedirectURL is the one that was given to [Manager.BeginRedirect].
	RedirectURL string
	ClientAddr  string
}

// String leaves out the state and the code.
func (c Callback) String() string { return c.RedirectURL }

// GoString is String.
func (c Callback) GoString() string { return c.RedirectURL }

// BeginRedirect starts a login with a realm such as OpenID. Send the browser to
// authURL; within ten minutes it comes back to redirectURL with a state and a
// code for [Manager.FinishRedirect]. Keep state in a cookie and accept no other,
// or a stranger can log that browser in to the stranger's account.
func (m *Manager) BeginRedirect(ctx context.Context, realmID, redirectURL string) (authURL, state string, err error) {
	if u, err := url.Parse(redirectURL); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return "", "", invalidf("redirect-url", "%s is not an http or https URL", textfile.Quote(redirectURL))
	}
	s, err := m.forLogin()
	if err != nil {
		return "", "", err
	}
	backend, err := m.redirector(s, realmID)
	if err != nil {
		return "", "", err
	}
	keys, now, err := m.signingKeys(ctx)
	if err != nil {
		return "", "", err
	}
	// Signed and not stored, so that strangers cannot fill the Store.
	signed := keys.Sign(ticket.Claims{Prefix: realmID, Issued: now, Data: rand.Text()}, ticket.Binding{Purpose: ticket.Redirect, Subject: redirectURL})
	p, err := ticket.Parse(signed, now, redirectLifetime)
	if err != nil {
		return "", "", unavailable(err)
	}
	flow, err := newFlow(keys, p, base64.RawURLEncoding.EncodeToString([]byte(signed)), redirectURL)
	if err == nil {
		authURL, err = backend.AuthURL(ctx, flow)
	}
	if err != nil {
		return "", "", unavailable(err)
	}
	return authURL, flow.State, nil
}

func (m *Manager) redirector(s *snapshot, realmID string) (realm.Redirector, error) {
	home, err := findRealm(s.realms.value, realmID)
	if err != nil {
		return nil, err
	}
	return openAs[realm.Redirector](m, *home, invalidf("realm", "the realm %s does not log in by redirect", realmID))
}

func newFlow(keys *ticket.Keys, p ticket.Parsed, state, redirectURL string) (realm.Flow, error) {
	nonce, nonceErr := keys.Derive(p, "nonce")
	verifier, err := keys.Derive(p, "verifier")
	return realm.Flow{RedirectURL: redirectURL, State: state, Nonce: nonce, Verifier: verifier}, cmp.Or(nonceErr, err)
}

// FinishRedirect completes what [Manager.BeginRedirect] began, once. If the realm
// says so, it creates the user and sets their groups. Its errors are those of
// [Manager.Login], a [*Challenge] included.
func (m *Manager) FinishRedirect(ctx context.Context, c Callback) (*Session, error) {
	user, err := m.exchange(ctx, c)
	var s *snapshot
	if err == nil {
		s, err = m.forLogin()
	}
	if err == nil {
		err = s.checkActive(user)
	}
	if err != nil {
		return nil, m.refuse(ctx, user, c.ClientAddr, err)
	}
	return m.admit(ctx, s, user, tfa.Answer{}, c.ClientAddr)
}

func (m *Manager) exchange(ctx context.Context, c Callback) (user string, _ error) {
	signed, err := base64.RawURLEncoding.DecodeString(c.State)
	if err != nil {
		return "", wrongf("the state is malformed")
	}
	var claims ticket.Claims
	var flow realm.Flow
	s, err := m.verify(ctx, string(signed), redirectLifetime, func(s *snapshot, p ticket.Parsed) (err error) {
		if err = cmp.Or(s.keys.err, s.realms.err); err == nil {
			claims, err = s.keys.value.Verify(p, ticket.Binding{Purpose: ticket.Redirect, Subject: c.RedirectURL})
		}
		if err == nil {
			flow, err = newFlow(s.keys.value, p, c.State, c.RedirectURL)
		}
		return err
	})
	if err != nil {
		return "", fmt.Errorf("the state: %w", err)
	}
	backend, err := m.redirector(s, claims.Prefix)
	if err != nil {
		return "", err
	}
	identity, err := backend.Exchange(ctx, flow, c.Code)
	if err != nil {
		return "", fromRealm(err)
	}
	user = identity.Name + "@" + claims.Prefix
	login := &Admin{m, actor{program: true, id: "(login by " + claims.Prefix + ")"}}
	return user, login.Update(ctx, func(tx *Tx) error {
		if err := tx.spendRedirect(claims); err != nil {
			return err
		}
		return tx.adopt(user, s.home(user), identity)
	})
}

func (tx *Tx) spendRedirect(claims ticket.Claims) error {
	name := spentFolder + digestOf(claims.Data)
	spent, err := tx.file(name)
	if spent != nil {
		return wrongf("the state has been used")
	}
	tx.put(name, nil, fmt.Appendln(nil, claims.Issued.Add(redirectLifetime+ticket.Skew).Unix()))
	return err
}

// adopt brings a user in line with what their provider says of them.
func (tx *Tx) adopt(user string, home config.Realm, identity realm.Identity) error {
	if _, exists := tx.users.Users[user]; !exists && home.Flag("autocreate", false) {
		if err := tx.AddUser(user, UserChange{FirstName: &identity.FirstName, LastName: &identity.LastName, Email: &identity.Email}); err != nil {
			return err
		}
	} else if err := tx.start.policy.CheckActive(user); err != nil {
		return wrongf("%v", err)
	}
	if home.Settings["groups-claim"] == "" {
		return nil
	}
	claimed, err := tx.claimedGroups(home, identity.Groups)
	if err != nil {
		return err
	}
	present := groupsOf(tx.users, user)
	if home.Flag("groups-overwrite", false) && !slices.Equal(present, claimed) {
		return tx.ChangeUser(user, UserChange{Groups: &claimed})
	}
	if missing := without(claimed, setOf(present...).has); len(missing) > 0 {
		return tx.ChangeUser(user, UserChange{AddGroups: missing})
	}
	return nil
}
