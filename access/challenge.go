package access

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/tfa"
)

// Challenge is the error of a login that still needs a second factor; find it
// with errors.As, and go on with [Manager.Answer]. To a program that does not
// look for it, it is an [ErrUnauthenticated].
type Challenge struct {
	User string
	// Ticket is the half-way ticket. It is good for one right answer by this
	// user, and never for a request.
	Ticket  string `json:"-"`
	Offer   tfa.Offer
	Expires time.Time
}

func (c *Challenge) Error() string { return "a second factor is needed" }

// String leaves out the ticket.
func (c Challenge) String() string { return c.User }

// GoString is String.
func (c Challenge) GoString() string { return c.User }

// Unwrap returns ErrUnauthenticated.
func (c *Challenge) Unwrap() error { return ErrUnauthenticated }

const challengePrefix = ticketPrefix + "!tfa!"

// Reply is a user's response to a [Challenge]. Printing it shows only User.
type Reply struct {
	// User and Ticket are those of the Challenge.
	User   string
	Ticket string     `json:"-"`
	Answer tfa.Answer `json:"-"`
	// ClientAddr is for the log.
	ClientAddr string
}

func (r Reply) String() string { return r.User }

// GoString is String.
func (r Reply) GoString() string { return r.User }

// Answer completes a login that returned a [Challenge]. After a wrong answer the
// challenge stays open. If the user's factors are locked, the error is also a
// [tfa.ErrLocked].
func (m *Manager) Answer(ctx context.Context, r Reply) (*Session, error) {
	user := r.User
	var claims ticket.Claims
	// The state ends it on time; this only has to allow for another node's clock.
	s, err := m.verify(ctx, r.Ticket, factor.ChallengeLifetime+ticket.Skew, func(s *snapshot, p ticket.Parsed) (err error) {
		if err = s.realms.err; err == nil {
			user = m.resolve(s, user)
			claims, err = s.verifyOwn(p, ticket.Challenge, user)
		}
		return err
	})
	if err == nil {
		err = m.judge(ctx, s, user, claims.Data, r.Answer)
	}
	return m.complete(ctx, s, user, r.ClientAddr, err)
}

// admit takes a user who has proved the first factor under s.
func (m *Manager) admit(ctx context.Context, s *snapshot, user string, answer tfa.Answer, client string) (*Session, error) {
	account, err := m.account(s, user)
	required := true
	if err == nil {
		required, err = account.Required()
	}
	switch {
	case err != nil || !required:
	case answer != tfa.Answer{}:
		err = m.judge(ctx, s, user, "", answer)
	default:
		var challenge *Challenge
		if challenge, err = m.challenge(ctx, s, user); err == nil {
			return nil, challenge
		}
	}
	return m.complete(ctx, s, user, client, err)
}

// complete ends a login, one way or the other.
func (m *Manager) complete(ctx context.Context, s *snapshot, user, client string, err error) (session *Session, _ error) {
	if err == nil {
		session, err = m.newSession(ctx, s, user)
	}
	if errors.Is(err, factor.ErrUnavailable) {
		err = unavailable(err)
	}
	if err != nil {
		return nil, m.refuse(ctx, user, client, err)
	}
	m.opts.Logger.InfoContext(ctx, "login", "user", user, "client", withoutPort(client))
	return session, nil
}

// account returns a user's factors, with no State.
func (m *Manager) account(s *snapshot, user string) (factor.Account, error) {
	if s.factors.err != nil {
		return factor.Account{}, s.factors.err
	}
	return m.newAccount(user, s.users, s.realms.value, s.factors.value, s.files)
}

func (m *Manager) newAccount(user string, users *config.Users, realms *config.Realms, file *factor.File, files config.Files) (factor.Account, error) {
	enforced, err := realmkeys.ParseEnforced(homeOf(realms, user).Settings["tfa"])
	return factor.Account{
		User: user, Enforced: enforced, Now: m.opts.Now(), Keys: users.Users[user].Keys, File: file,
		SecurityKeys: m.opts.SecurityKeys, Datacenter: files[storename.Datacenter],
	}, unavailable(err)
}

func (m *Manager) challenge(ctx context.Context, s *snapshot, user string) (*Challenge, error) {
	keys, now, err := m.signingKeys(ctx)
	if err != nil {
		return nil, err
	}
	var open factor.Challenge
	if err := m.withLoginState(ctx, s, user, false, func(a *factor.Account) (err error) {
		open, err = a.Begin()
		return err
	}); err != nil {
		return nil, err
	}
	offer, err := json.Marshal(open.Offer)
	if err != nil {
		return nil, unavailable(err)
	}
	prefix := challengePrefix + strings.ReplaceAll(url.QueryEscape(string(offer)), "+", "%20")
	signed, err := s.sign(keys, ticket.Challenge, user, ticket.Claims{Prefix: prefix, Issued: now, Data: open.ID})
	return &Challenge{User: user, Ticket: signed, Offer: open.Offer, Expires: now.Add(factor.ChallengeLifetime)}, err
}

// judge returns nil for a right answer, which is then spent.
func (m *Manager) judge(ctx context.Context, s *snapshot, user, challenge string, answer tfa.Answer) error {
	var verdict factor.YubicoVerdict
	var enforced realmkeys.Enforced
	try := func() error {
		return m.withLoginState(ctx, s, user, answer.Kind == tfa.Recovery, func(a *factor.Account) error {
			a.Yubico, enforced = verdict, a.Enforced
			return a.Answer(challenge, answer)
		})
	}
	err := try()
	if errors.Is(err, factor.ErrAskYubico) {
		verdict = factor.AskYubico(ctx, m.opts.HTTPClient, enforced, answer)
		err = try()
	}
	return err
}
