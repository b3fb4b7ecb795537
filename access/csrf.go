package access

import (
	"cmp"
	"time"

	"github.com/realmgate/realmgate/access/internal/ticket"
)

const (
	csrfPrefix = "CSRF"
	// csrfHasGeneration is the data of a CSRF token that carries its generation.
	// Those of the first release do not.
	csrfHasGeneration = "g"
)

func (s *snapshot) signCSRF(keys *ticket.Keys, user string, now time.Time) string {
	claims := ticket.Claims{Prefix: csrfPrefix, Issued: now, Generation: s.generation(user), Data: s.lapses.stamp(user, csrfHasGeneration)}
	return keys.Sign(claims, ticket.Binding{Purpose: ticket.CSRF, Subject: user})
}

// VerifyCSRFToken returns nil if token is from one of the user's sessions of the
// last two hours, and since their last logout. It proves nothing without the ticket.
func (m *Manager) VerifyCSRFToken(user, token string) error {
	s, err := m.current()
	if err != nil {
		return err
	}
	if err := cmp.Or(s.keys.err, s.logouts.err); err != nil {
		return err
	}
	now := m.opts.Now()
	if holder, known := s.csrfTokens.Find(token, now, s.witness(now)); known && holder == user {
		return nil
	}
	p, err := ticket.Parse(token, now, ticket.Lifetime)
	if err != nil {
		return ErrUnauthenticated
	}
	claims, err := s.keys.value.Verify(p, ticket.Binding{Purpose: ticket.CSRF, Subject: user})
	if claims.Data == "" { // generations are times
		claims.Generation = p.Issued.Add(time.Second).UnixNano()
	}
	if err != nil || s.checkNotEnded(user, &claims) != nil {
		return ErrUnauthenticated
	}
	s.csrfTokens.Keep(token, user, p.Issued)
	return nil
}
