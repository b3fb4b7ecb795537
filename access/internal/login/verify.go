package login

import (
	"cmp"
	"context"
	"crypto/rsa"
	"errors"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/secretfile"
)

// newKeyWait is how long a key that another node has made may take to get here.
const newKeyWait = time.Second

// VerifyTicket returns what a valid session's ticket says, and the files that it is valid under.
func (l *Service) VerifyTicket(ctx context.Context, value string) (s *state.Snapshot, v *state.Signed, err error) {
	if s, err = l.files.Current(); err != nil {
		return nil, nil, err
	}
	if v, known := l.recall(s, value); known {
		return s, v, nil
	}
	var signed state.Signed
	s, err = l.verify(ctx, value, ticket.Lifetime, func(s *state.Snapshot, p ticket.Parsed) (err error) {
		if signed, err = checkSession(s, p); err == nil && s.Keys.Err == nil {
			s.Keys.Value.Tickets.Keep(value, signed, p.Issued)
		}
		return err
	})
	return s, &signed, l.refuseTicket(ctx, err)
}

// VerifyTicketIn is VerifyTicket under the files that a transaction has read.
func (l *Service) VerifyTicketIn(ctx context.Context, s *state.Snapshot, value string) (*state.Signed, error) {
	if v, known := l.recall(s, value); known {
		return v, nil
	}
	var signed state.Signed
	err := l.check(s, value, ticket.Lifetime, func(s *state.Snapshot, p ticket.Parsed) (err error) {
		signed, err = checkSession(s, p)
		return err
	})
	return &signed, l.refuseTicket(ctx, err)
}

// recall spares a ticket its signature, and none of the other checks.
func (l *Service) recall(s *state.Snapshot, value string) (*state.Signed, bool) {
	if s.Keys.Err != nil {
		return nil, false
	}
	now := l.now()
	v, known := s.Keys.Value.Tickets.Find(value, now, s.Keys.Value.Witness(now))
	if !known {
		return nil, false
	}
	if v.ProxmoxKey != nil {
		known = v.ProxmoxKey == s.ProxmoxKeys[0].Value || v.ProxmoxKey == s.ProxmoxKeys[1].Value
	} else {
		b, err := binding(s, ticket.Session, v.User)
		known = err == nil && b.Secret == v.Hash
	}
	return v, known && checkNotEnded(s, v) == nil && checkActive(s, v.User) == nil
}

func checkSession(s *state.Snapshot, p ticket.Parsed) (state.Signed, error) {
	user, isTicket := strings.CutPrefix(p.Prefix, ticketPrefix)
	if !isTicket {
		return state.Signed{}, ticket.ErrMalformed
	}
	v, err := verifyOwn(s, p, ticket.Session, user)
	for _, key := range [...]*rsa.PublicKey{s.ProxmoxKeys[0].Value, s.ProxmoxKeys[1].Value} {
		if err != nil && key != nil && p.SignedByProxmox(key) {
			// It carries no generation, but generations are times.
			v = readSigned(user, ticket.Claims{Issued: p.Issued, Generation: p.Issued.UnixNano()})
			v.ProxmoxKey = key
			err = cmp.Or(checkNotEnded(s, &v), checkActive(s, user))
		}
	}
	return v, err
}

// refuseTicket logs a cause, and returns what the client may know of it.
func (l *Service) refuseTicket(ctx context.Context, cause error) error {
	if cause == nil || errors.Is(cause, config.ErrUnavailable) {
		return cause
	}
	l.log.DebugContext(ctx, "ticket refused", "cause", cause)
	return fault.ErrUnauthenticated
}

// verify runs check on a signed value, and returns the files that it passed under.
func (l *Service) verify(ctx context.Context, value string, lifetime time.Duration, check func(*state.Snapshot, ticket.Parsed) error) (*state.Snapshot, error) {
	var patience <-chan time.Time
	for {
		s, err := l.files.Current()
		if err != nil {
			return nil, err
		}
		err = l.check(s, value, lifetime, check)
		if err == nil || !errors.Is(err, ticket.ErrNewerKey) || !s.Keys.Value.MayBeReplaced(l.now()) {
			return s, err
		}
		if patience == nil {
			patience = time.After(newKeyWait)
		}
		select {
		case <-l.files.Replaced(s):
		case <-patience:
			return nil, err
		case <-ctx.Done():
			return nil, fault.Unavailable(ctx.Err())
		}
	}
}

// check tries both spellings, since "%" may be an escape, or part of a name.
func (l *Service) check(s *state.Snapshot, value string, lifetime time.Duration, check func(*state.Snapshot, ticket.Parsed) error) error {
	now := l.now()
	if s.Keys.Err == nil {
		s.Keys.Value.Witness(now)
	}
	try := func(value string) error {
		p, err := ticket.Parse(value, now, lifetime)
		if err != nil {
			return err
		}
		return check(s, p)
	}
	err := try(value)
	if err == nil || errors.Is(err, ticket.ErrNewerKey) || !strings.Contains(value, "%") {
		return err
	}
	if unescaped, ok := ticket.Unescape(value); ok {
		return try(unescaped)
	}
	return err
}

// VerifyCSRFToken returns nil for a token of one of the user's logins.
func (l *Service) VerifyCSRFToken(user, token string) error {
	s, err := l.files.Current()
	if err != nil {
		return err
	}
	if err := cmp.Or(s.Keys.Err, s.Logouts.Err); err != nil {
		return err
	}
	now, keys := l.now(), s.Keys.Value
	if v, known := keys.CSRFTokens.Find(token, now, keys.Witness(now)); known && v.User == user && checkNotEnded(s, v) == nil {
		return nil
	}
	p, err := ticket.Parse(token, now, ticket.Lifetime)
	if err != nil {
		return fault.ErrUnauthenticated
	}
	v, err := verifySignature(s, p, ticket.CSRF, user)
	if v.Data != csrfHasGeneration { // generations are times
		v.Generation = p.Issued.Add(time.Second).UnixNano()
	}
	if err != nil || checkNotEnded(s, &v) != nil {
		return fault.ErrUnauthenticated
	}
	keys.CSRFTokens.Keep(token, v, p.Issued)
	return nil
}

// VerifyToken checks the value of an Authorization header, and returns the token's id.
func (l *Service) VerifyToken(s *state.Snapshot, header string) (token string, _ error) {
	value, ok := strings.CutPrefix(header, "PVEAPIToken")
	end := strings.LastIndexByte(value, '=')
	if !ok || end < 1 || value[0] != '=' && value[0] != ' ' {
		return "", fault.ErrUnauthenticated
	}
	if s.TokenSecrets.Err != nil {
		return "", s.TokenSecrets.Err
	}
	token = value[1:end]
	stored := s.TokenSecrets.Value.Get(token)
	if !secretfile.TokenMatches(stored, value[end+1:]) || !names.IsToken(token) {
		if stored != "" { // an unknown id may be a secret in the wrong place
			l.log.Warn("token refused", "token", token, "cause", "wrong secret")
		}
		return "", fault.ErrUnauthenticated
	}
	if err := s.Policy().CheckActive(token); err != nil {
		l.log.Warn("token refused", "token", token, "cause", err)
		return "", fault.ErrUnauthenticated
	}
	return token, nil
}
