package login

import (
	"cmp"
	"context"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/access/internal/ticket"
)

// Session is access.Session.
type Session struct {
	User, Ticket, CSRFToken string
	Expires                 time.Time
}

const (
	ticketPrefix = "PVE:"
	csrfPrefix   = "CSRF"
	// csrfHasGeneration is the data of a CSRF token that carries its generation.
	// Those of the first release do not.
	csrfHasGeneration = "g"
	// ConfirmationLifetime is long enough to touch a security key.
	ConfirmationLifetime = 5 * time.Minute
)

func (l *Service) newSession(ctx context.Context, s *state.Snapshot, user string, login state.Login) (*Session, error) {
	keys, now, err := l.signingKeys(ctx)
	if err != nil {
		return nil, err
	}
	signed, err := sign(s, keys, ticket.Session, user, login, ticket.Claims{Prefix: ticketPrefix + user, Issued: now})
	csrf, csrfErr := sign(s, keys, ticket.CSRF, user, login, ticket.Claims{Prefix: csrfPrefix, Issued: now, Data: csrfHasGeneration})
	if err = cmp.Or(err, csrfErr); err != nil {
		return nil, err
	}
	return &Session{User: user, Ticket: signed, CSRFToken: csrf, Expires: now.Add(ticket.Lifetime)}, nil
}

// Renew returns a fresh session of the same login.
func (l *Service) Renew(ctx context.Context, value string) (*Session, error) {
	s, v, err := l.VerifyTicket(ctx, value)
	if err != nil {
		return nil, err
	}
	if l.opts.MaxSession > 0 && l.now().Sub(v.Login.Began) >= l.opts.MaxSession {
		return nil, l.refuseTicket(ctx, fault.Wrongf("the login is too old to be renewed"))
	}
	return l.newSession(ctx, s, v.User, v.Login)
}

// IsFresh reports whether a login stands for the password that its user does not have.
func (l *Service) IsFresh(login state.Login) bool {
	return login.Redirect && l.now().Sub(login.Began) < ConfirmationLifetime
}

// Confirm checks the ticket of a fresh login, or else a user's password. It returns a value
// that is signed like a ticket, so that it ends as one does.
func (l *Service) Confirm(ctx context.Context, c Credentials, fresh string) (confirmation string, err error) {
	s, v, err := l.verifyAsTicket(ctx, fresh)
	login := newLogin(l.now(), false)
	if err == nil && v.User == c.User && l.IsFresh(v.Login) {
		login = v.Login
	} else {
		var user string
		if s, user, err = l.authenticate(ctx, c); err == nil && user != c.User {
			err = fault.ErrUnauthenticated
		}
	}
	if err != nil {
		return "", err
	}
	keys, now, err := l.signingKeys(ctx)
	if err != nil {
		return "", err
	}
	return sign(s, keys, ticket.Confirmation, c.User, login, ticket.Claims{Issued: now})
}

// verifyAsTicket does not log what may be a password.
func (l *Service) verifyAsTicket(ctx context.Context, value string) (s *state.Snapshot, v state.Signed, err error) {
	s, err = l.verify(ctx, value, ticket.Lifetime, func(s *state.Snapshot, p ticket.Parsed) (err error) {
		v, err = checkSession(s, p)
		return err
	})
	return s, v, err
}

// VerifyConfirmation checks what Confirm returned for a user.
func (l *Service) VerifyConfirmation(s *state.Snapshot, user, confirmation string) (v state.Signed, err error) {
	err = l.check(s, confirmation, ConfirmationLifetime, func(s *state.Snapshot, p ticket.Parsed) (err error) {
		v, err = verifyOwn(s, p, ticket.Confirmation, user)
		return err
	})
	return v, err
}
