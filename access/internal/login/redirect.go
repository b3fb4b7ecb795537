package login

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"time"

	"github.com/realmgate/realmgate/access/internal/backends"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

const redirectLifetime = 10 * time.Minute

// Callback is access.Callback.
type Callback struct{ State, Code, RedirectURL, ClientAddr string }

// Arrival is somebody whom a provider vouches for.
type Arrival struct {
	User     string
	Home     config.Realm
	Identity realm.Identity
	// SpentFile must not exist yet, and is to hold SpentUntil.
	SpentFile  string
	SpentUntil []byte
}

// BeginRedirect returns where to send the browser, and the state that it will bring back.
func (l *Service) BeginRedirect(ctx context.Context, realmID, redirectURL string) (authURL, flowState string, err error) {
	s, err := l.Current()
	if err != nil {
		return "", "", err
	}
	_, backend, err := l.redirector(s, realmID)
	if err != nil {
		return "", "", err
	}
	keys, now, err := l.signingKeys(ctx)
	if err != nil {
		return "", "", err
	}
	// Signed and not stored, so that strangers cannot fill the Store.
	signed := keys.Sign(ticket.Claims{Prefix: realmID, Issued: now, Data: rand.Text()}, ticket.Binding{Purpose: ticket.Redirect, Subject: redirectURL})
	p, err := ticket.Parse(signed, now, redirectLifetime)
	if err != nil {
		return "", "", fault.Unavailable(err)
	}
	flow, err := newFlow(keys, p, base64.RawURLEncoding.EncodeToString([]byte(signed)), redirectURL)
	if err == nil {
		authURL, err = backend.AuthURL(ctx, flow)
	}
	if err != nil {
		return "", "", fault.Unavailable(err)
	}
	return authURL, flow.State, nil
}

func (l *Service) redirector(s *state.Snapshot, realmID string) (*config.Realm, realm.Redirector, error) {
	home, err := state.FindRealm(s.Realms.Value, realmID)
	if err != nil {
		return nil, nil, err
	}
	backend, err := backends.As[realm.Redirector](l.backends, *home, fault.Invalidf("realm", "the realm %s does not log in by redirect", realmID))
	return home, backend, err
}

func newFlow(keys *ticket.Keys, p ticket.Parsed, flowState, redirectURL string) (realm.Flow, error) {
	nonce, nonceErr := keys.Derive(p, "nonce")
	verifier, err := keys.Derive(p, "verifier")
	return realm.Flow{RedirectURL: redirectURL, State: flowState, Nonce: nonce, Verifier: verifier}, cmp.Or(nonceErr, err)
}

// FinishRedirect completes what BeginRedirect began. adopt stores the arrival.
func (l *Service) FinishRedirect(ctx context.Context, c Callback, adopt func(Arrival) error) (*Session, error) {
	arrival, err := l.exchange(ctx, c)
	if err == nil {
		err = adopt(arrival)
	}
	var s *state.Snapshot
	if err == nil {
		s, err = l.Current()
	}
	if err == nil {
		err = checkActive(s, arrival.User)
	}
	if err != nil {
		return nil, l.Refuse(ctx, arrival.User, c.ClientAddr, err)
	}
	return l.admit(ctx, attempt{s, arrival.User, c.ClientAddr, true}, tfa.Answer{})
}

func (l *Service) exchange(ctx context.Context, c Callback) (Arrival, error) {
	signed, err := base64.RawURLEncoding.DecodeString(c.State)
	if err != nil {
		return Arrival{}, fault.Wrongf("the state is malformed")
	}
	var claims ticket.Claims
	var flow realm.Flow
	s, err := l.verify(ctx, string(signed), redirectLifetime, func(s *state.Snapshot, p ticket.Parsed) (err error) {
		if err = cmp.Or(s.Keys.Err, s.Realms.Err); err == nil {
			claims, err = s.Keys.Value.Verify(p, ticket.Binding{Purpose: ticket.Redirect, Subject: c.RedirectURL})
		}
		if err == nil {
			flow, err = newFlow(s.Keys.Value.Keys, p, c.State, c.RedirectURL)
		}
		return err
	})
	if err != nil {
		return Arrival{}, fmt.Errorf("the state: %w", err)
	}
	home, backend, err := l.redirector(s, claims.Prefix)
	if err != nil {
		return Arrival{}, err
	}
	identity, err := backend.Exchange(ctx, flow, c.Code)
	if err != nil {
		return Arrival{}, backends.Verdict(err)
	}
	return Arrival{
		User: identity.Name + "@" + home.ID, Home: *home, Identity: identity, SpentFile: state.SpentFolder + state.Digest(claims.Data),
		SpentUntil: fmt.Appendln(nil, claims.Issued.Add(redirectLifetime+ticket.Skew).Unix()),
	}, nil
}
