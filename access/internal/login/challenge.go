package login

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/tfa"
)

// Challenge becomes an access.Challenge on its way out.
type Challenge struct {
	User, Ticket string
	Offer        tfa.Offer
	Expires      time.Time
}

func (c *Challenge) Error() string { return "a second factor is needed" }

// Reply is access.Reply.
type Reply struct {
	User, Ticket string
	Answer       tfa.Answer
	ClientAddr   string
}

const challengePrefix = ticketPrefix + "!tfa!"

// attempt is a user who has proved the first factor under s.
type attempt struct {
	s            *state.Snapshot
	user, client string
	redirect     bool
}

// Answer completes a login that returned a Challenge.
func (l *Service) Answer(ctx context.Context, r Reply) (*Session, error) {
	user := r.User
	var v state.Signed
	// The state ends it on time; this only has to allow for another node's clock.
	s, err := l.verify(ctx, r.Ticket, factor.ChallengeLifetime+ticket.Skew, func(s *state.Snapshot, p ticket.Parsed) (err error) {
		if err = s.Realms.Err; err == nil {
			user = l.resolve(s, user)
			v, err = verifyOwn(s, p, ticket.Challenge, user)
		}
		return err
	})
	a := attempt{s, user, r.ClientAddr, v.Login.Redirect}
	if err == nil {
		err = l.judge(ctx, a, v.Data, r.Answer)
	}
	return l.complete(ctx, a, err)
}

func (l *Service) admit(ctx context.Context, a attempt, answer tfa.Answer) (*Session, error) {
	account, err := a.s.Account(a.user)
	required := true
	if err == nil {
		required, err = account.Required()
	}
	switch {
	case err != nil || !required:
	case answer != tfa.Answer{}:
		err = l.judge(ctx, a, "", answer)
	default:
		var challenge *Challenge
		if challenge, err = l.challenge(ctx, a); err == nil {
			return nil, challenge
		}
	}
	return l.complete(ctx, a, err)
}

// complete ends a login, one way or the other.
func (l *Service) complete(ctx context.Context, a attempt, err error) (session *Session, _ error) {
	if err == nil {
		session, err = l.newSession(ctx, a.s, a.user, newLogin(l.now(), a.redirect))
	}
	if errors.Is(err, factor.ErrUnavailable) {
		err = fault.Unavailable(err)
	}
	if err != nil {
		return nil, l.Refuse(ctx, a.user, a.client, err)
	}
	l.log.InfoContext(ctx, "login", "user", a.user, "client", withoutPort(a.client))
	l.opts.Report(a.user, withoutPort(a.client), nil)
	return session, nil
}

func (l *Service) challenge(ctx context.Context, a attempt) (*Challenge, error) {
	keys, now, err := l.signingKeys(ctx)
	if err != nil {
		return nil, err
	}
	var open factor.Challenge
	if err := l.withState(ctx, a, false, func(account *factor.Account) (err error) {
		open, err = account.Begin()
		return err
	}); err != nil {
		return nil, err
	}
	offer, err := json.Marshal(open.Offer)
	if err != nil {
		return nil, fault.Unavailable(err)
	}
	prefix := challengePrefix + strings.ReplaceAll(url.QueryEscape(string(offer)), "+", "%20")
	signed, err := sign(a.s, keys, ticket.Challenge, a.user, newLogin(now, a.redirect), ticket.Claims{Prefix: prefix, Issued: now, Data: open.ID})
	return &Challenge{User: a.user, Ticket: signed, Offer: open.Offer, Expires: now.Add(factor.ChallengeLifetime)}, err
}

// judge returns nil for a right answer, which is then spent.
func (l *Service) judge(ctx context.Context, a attempt, challenge string, answer tfa.Answer) error {
	var verdict factor.YubicoVerdict
	var enforced realmkeys.Enforced
	try := func() error {
		return l.withState(ctx, a, answer.Kind == tfa.Recovery, func(account *factor.Account) error {
			account.Yubico, enforced = verdict, account.Enforced
			return account.Answer(challenge, answer)
		})
	}
	err := try()
	if errors.Is(err, factor.ErrAskYubico) {
		verdict = factor.AskYubico(ctx, l.opts.HTTPClient, enforced, answer)
		err = try()
	}
	return err
}
