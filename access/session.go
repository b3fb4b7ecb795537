package access

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/internal/names"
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

const (
	ticketPrefix = "PVE:"
	// newKeyWait is how long a key that another node has made may take to get here.
	newKeyWait = time.Second
)

// binding ties a ticket to the user's password, so that it ends with it, even
// when the file is edited by hand.
func (s *snapshot) binding(purpose ticket.Purpose, user string) (ticket.Binding, error) {
	b := ticket.Binding{Purpose: purpose, Subject: user}
	if name, realm := names.SplitUser(user); realm == builtinRealm {
		b.Secret = s.passwords.value.hashes[name]
		return b, cmp.Or(s.passwords.err, s.logouts.err)
	}
	return b, s.logouts.err
}

// sign takes the user's state from s, the files that they proved themselves
// under, so that whatever has ended their tickets since ends this one too.
func (s *snapshot) sign(keys *ticket.Keys, purpose ticket.Purpose, user string, claims ticket.Claims) (string, error) {
	b, err := s.binding(purpose, user)
	if err != nil {
		return "", err
	}
	claims.Generation, claims.Data = s.generation(user), s.lapses.stamp(user, claims.Data)
	return keys.Sign(claims, b), nil
}

func (m *Manager) newSession(ctx context.Context, s *snapshot, user string) (*Session, error) {
	keys, now, err := m.signingKeys(ctx)
	if err != nil {
		return nil, err
	}
	signed, err := s.sign(keys, ticket.Session, user, ticket.Claims{Prefix: ticketPrefix + user, Issued: now})
	if err != nil {
		return nil, err
	}
	return &Session{User: user, Ticket: signed, CSRFToken: s.signCSRF(keys, user, now), Expires: now.Add(ticket.Lifetime)}, nil
}

// VerifyTicket returns the user of a valid ticket, which may be URL-escaped. It
// reads no file. It waits, for a second at most, only for a signing key that
// another node has just made.
func (m *Manager) VerifyTicket(ctx context.Context, sessionTicket string) (user string, err error) {
	_, user, err = m.verifySession(ctx, sessionTicket)
	return user, err
}

// Renew returns a fresh session for a ticket that is still valid.
func (m *Manager) Renew(ctx context.Context, sessionTicket string) (*Session, error) {
	s, user, err := m.verifySession(ctx, sessionTicket)
	if err != nil {
		return nil, err
	}
	return m.newSession(ctx, s, user)
}

func (m *Manager) verifySession(ctx context.Context, value string) (s *snapshot, user string, err error) {
	if s, err = m.current(); err != nil {
		return nil, "", err
	}
	now := m.opts.Now()
	if user, known := s.tickets.Find(value, now, s.witness(now)); known && s.checkActive(user) == nil {
		return s, user, nil
	}
	s, err = m.verify(ctx, value, ticket.Lifetime, func(s *snapshot, p ticket.Parsed) (err error) {
		if user, err = m.checkSession(s, p); err == nil {
			s.tickets.Keep(value, user, p.Issued)
		}
		return err
	})
	if err != nil {
		return nil, "", m.refuseTicket(ctx, err)
	}
	return s, user, nil
}

func (m *Manager) checkSession(s *snapshot, p ticket.Parsed) (user string, err error) {
	user, isTicket := strings.CutPrefix(p.Prefix, ticketPrefix)
	if !isTicket {
		return "", ticket.ErrMalformed
	}
	if _, err = s.verifyOwn(p, ticket.Session, user); err != nil && m.opts.ProxmoxTickets && s.signedByProxmox(p) {
		// It carries no generation, but generations are times.
		if err = s.logouts.err; err == nil {
			err = cmp.Or(s.checkNotEnded(user, &ticket.Claims{Issued: p.Issued, Generation: p.Issued.UnixNano()}), s.checkActive(user))
		}
	}
	return user, err
}

// refuseTicket logs a cause, and returns what the client may know of it.
func (m *Manager) refuseTicket(ctx context.Context, cause error) error {
	if cause == nil || errors.Is(cause, ErrUnavailable) {
		return cause
	}
	m.opts.Logger.DebugContext(ctx, "ticket refused", "cause", cause)
	return ErrUnauthenticated
}

// witness is [ticket.Keys.Witness], for keys that may be broken.
func (s *snapshot) witness(now time.Time) time.Time {
	if s.keys.err != nil {
		return now
	}
	return s.keys.value.Witness(now)
}

func (s *snapshot) signedByProxmox(p ticket.Parsed) bool {
	return p.SignedByProxmox(s.proxmoxKeys[0].value) || p.SignedByProxmox(s.proxmoxKeys[1].value)
}

// verify runs check on a signed value, and returns the files that it passed under.
func (m *Manager) verify(ctx context.Context, value string, lifetime time.Duration, check func(*snapshot, ticket.Parsed) error) (*snapshot, error) {
	var patience <-chan time.Time
	for {
		s, err := m.current()
		if err != nil {
			return nil, err
		}
		now := m.opts.Now()
		err = s.check(value, now, lifetime, check)
		if err == nil || !errors.Is(err, ticket.ErrNewerKey) || !s.keys.value.MayBeReplaced(now) {
			return s, err
		}
		if patience == nil {
			patience = time.After(newKeyWait)
		}
		select {
		case <-s.replaced:
		case <-patience:
			return nil, err
		case <-ctx.Done():
			return nil, unavailable(ctx.Err())
		}
	}
}

func (s *snapshot) check(value string, now time.Time, lifetime time.Duration, check func(*snapshot, ticket.Parsed) error) error {
	s.witness(now)
	return tryBothSpellings(value, func(value string) error {
		p, err := ticket.Parse(value, now, lifetime)
		if err != nil {
			return err
		}
		return check(s, p)
	})
}

// tryBothSpellings is needed since "%" may be an escape, or part of a name.
func tryBothSpellings(value string, try func(string) error) error {
	err := try(value)
	if err == nil || errors.Is(err, ticket.ErrNewerKey) || !strings.Contains(value, "%") {
		return err
	}
	if unescaped, ok := ticket.Unescape(value); ok {
		return try(unescaped)
	}
	return err
}

// verifyOwn checks a value that sign made for user.
func (s *snapshot) verifyOwn(p ticket.Parsed, purpose ticket.Purpose, user string) (ticket.Claims, error) {
	b, err := s.binding(purpose, user)
	if err = cmp.Or(s.keys.err, err); err != nil {
		return ticket.Claims{}, err
	}
	claims, err := s.keys.value.Verify(p, b)
	if err != nil {
		return ticket.Claims{}, err
	}
	err = cmp.Or(s.checkNotEnded(user, &claims), s.checkActive(user))
	return claims, err
}

func (s *snapshot) checkNotEnded(user string, claims *ticket.Claims) error {
	if claims.Generation < s.generation(user) {
		return wrongf("the user has been logged out")
	}
	return s.lapses.check(user, claims)
}
