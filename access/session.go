package access

import (
	"context"
	"time"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
)

// Session is a completed login. Its secrets are left out when it is printed,
// logged or encoded as JSON.
type Session struct {
	User string
	// Ticket goes in the cookie PVEAuthCookie, and CSRFToken in the header
	// CSRFPreventionToken of requests that change things.
	Ticket    string `json:"-"`
	CSRFToken string `json:"-"`
	// Expires is two hours away; see [Manager.Renew].
	Expires time.Time
}

func (s Session) String() string { return s.User }

// GoString is String.
func (s Session) GoString() string { return s.User }

// VerifyTicket returns the user of a valid ticket, which may be URL-escaped. It
// reads no file. It waits, for a second at most, only for a signing key that
// another node has just made.
func (m *Manager) VerifyTicket(ctx context.Context, sessionTicket string) (user string, err error) {
	_, signed, err := m.logins.VerifyTicket(ctx, sessionTicket)
	if err != nil {
		return "", err
	}
	return signed.User, nil
}

// VerifyCSRFToken returns nil if token is from one of the user's sessions of the
// last two hours that has not been logged out. It proves nothing without the ticket.
func (m *Manager) VerifyCSRFToken(user, token string) error {
	return m.logins.VerifyCSRFToken(user, token)
}

// Renew returns a fresh session for a ticket that is still valid, within [Options.MaxSession].
func (m *Manager) Renew(ctx context.Context, sessionTicket string) (*Session, error) {
	return outcome(m.logins.Renew(ctx, sessionTicket))
}

// LogOut ends the one login that a valid ticket is of, with all its renewals, on every node.
func (m *Manager) LogOut(ctx context.Context, sessionTicket string) error {
	_, signed, err := m.logins.VerifyTicket(ctx, sessionTicket)
	if err != nil {
		return err
	}
	return m.AdminFor(signed.User).Update(ctx, func(tx *Tx) error {
		return tx.step(func(s *change.Step) error {
			s.Did("log out one login", signed.User)
			return s.EndLogin(signed.User, signed.Login.ID)
		})
	})
}

// LogOut ends all of a user's tickets, on every node. Their tokens go on.
func (tx *Tx) LogOut(user string) error {
	return tx.step(func(s *change.Step) error {
		if err := tx.requireOver(authority.ChangeOwn, user); err != nil {
			return err
		}
		s.Did("log out", user)
		return s.LogOut(user)
	})
}
