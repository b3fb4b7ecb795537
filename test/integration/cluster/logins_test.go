package cluster_test

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/openid"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
	"github.com/realmgate/realmgate/tfa"
)

func TestManagers(t *testing.T) {
	t.Parallel()
	onSites(t, map[string]func(*testing.T, *site){
		"TicketsWorkEverywhere": ticketsEverywhere,
		"RacingKeyRotation":     racingRotation,
		"CodeIsSpentOnAll":      codeSpent,
		"KeyIsSpentOnAll":       recoveryKeySpent,
		"ChallengeIsSpentOnAll": challengeSpent,
		"StateIsSpentOnAll":     openIDStateSpent,
		"MaxStale":              maxStale,
		"UnavailableChanges":    unavailableChanges,
	})
}

// factors are joe's.
type factors struct {
	t        testing.TB
	clock    *clock
	key      *tfa.TOTPKey
	recovery []string
}

// code returns one that has not been used.
func (f factors) code() tfa.Answer {
	f.clock.advance(30 * time.Second)
	code, err := totp.GenerateCode(f.key.Secret(), f.clock.now())
	require.NoError(f.t, err)
	return tfa.Answer{Kind: tfa.TOTP, Value: code}
}

func (s *site) nodesWithFactors(c *clock) ([]*access.Manager, factors) {
	key, err := tfa.NewTOTPKey(tfa.TOTPOptions{Issuer: "test", User: joe})
	require.NoError(s.t, err)
	f := factors{t: s.t, clock: c, key: key}
	nodes := s.nodes(access.Options{Now: c.now}, func(tx *access.Tx) (err error) {
		if _, err = tx.AddTOTP(joe, "phone", key.URI(), f.code().Value); err == nil {
			f.recovery, err = tx.AddRecoveryKeys(joe)
		}
		return err
	})
	return nodes, f
}

// onAll calls every node at once.
func onAll(nodes []*access.Manager, call func(n int, node *access.Manager)) {
	var calls sync.WaitGroup
	for n, node := range nodes {
		calls.Go(func() { call(n, node) })
	}
	calls.Wait()
}

// requireOneWinner requires that of a login on every node at once, one succeeds.
func requireOneWinner(t *testing.T, nodes []*access.Manager, login func(n int, node *access.Manager) (*access.Session, error)) {
	t.Helper()
	won := make(chan *access.Session, len(nodes))
	onAll(nodes, func(n int, node *access.Manager) {
		if session, err := login(n, node); err == nil {
			won <- session
		} else {
			assert.ErrorIs(t, err, access.ErrUnauthenticated)
		}
	})
	require.Len(t, won, 1)
	requireValid(t, nodes, <-won)
}

func requireValid(t *testing.T, nodes []*access.Manager, session *access.Session) {
	t.Helper()
	for _, node := range nodes {
		user, err := node.VerifyTicket(t.Context(), session.Ticket)
		require.NoError(t, err)
		require.Equal(t, session.User, user)
		require.NoError(t, node.VerifyCSRFToken(user, session.CSRFToken))
	}
}

func logIn(t *testing.T, node *access.Manager, answer tfa.Answer) (*access.Session, error) {
	return node.Login(t.Context(), access.Credentials{User: joe, Password: password, Answer: answer})
}

func ticketsEverywhere(t *testing.T, s *site) {
	nodes := s.nodes(access.Options{}, grantConsole)
	var session *access.Session
	for _, node := range nodes {
		var err error
		session, err = logIn(t, node, tfa.Answer{})
		require.NoError(t, err)
		requireValid(t, nodes, session)
	}
	change(t, nodes[0], func(tx *access.Tx) error { return tx.LogOut(joe) })
	for _, node := range nodes {
		eventually(t, "the ticket has ended", func() bool {
			_, err := node.VerifyTicket(t.Context(), session.Ticket)
			return errors.Is(err, access.ErrUnauthenticated)
		})
	}
}

// abreast makes the next update of each node wait, once it has read, for those of the others.
type abreast struct {
	config.Store
	meet chan *sync.WaitGroup
}

func (a abreast) Update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	return a.Store.Update(ctx, func(read config.ReadFunc) (config.Files, error) {
		files, err := change(read)
		select {
		case others := <-a.meet:
			others.Done()
			others.Wait()
		default:
		}
		return files, err
	})
}

func racingRotation(t *testing.T, s *site) {
	var c clock
	s.nodes(access.Options{Now: c.now}, grantConsole)
	var nodes []*access.Manager
	var stores []abreast
	for n := range 3 {
		stores = append(stores, abreast{s.store(), make(chan *sync.WaitGroup, 1)})
		nodes = append(nodes, openNode(t, stores[n], access.Options{Now: c.now}))
	}
	var sessions []*access.Session
	for range 3 { // the first race makes the first key
		before := mustRead(t, stores[0], "priv/ticket-keys.cfg")["priv/ticket-keys.cfg"]
		var haveRead sync.WaitGroup
		haveRead.Add(len(nodes))
		fresh := make([]*access.Session, len(nodes))
		onAll(nodes, func(n int, node *access.Manager) {
			stores[n].meet <- &haveRead
			var err error
			fresh[n], err = logIn(t, node, tfa.Answer{})
			assert.NoError(t, err)
		})
		require.False(t, bytes.Equal(before, mustRead(t, stores[0], "priv/ticket-keys.cfg")["priv/ticket-keys.cfg"]))
		for _, session := range append(sessions, fresh...) {
			requireValid(t, nodes, session)
		}

		c.advance(23*time.Hour + 30*time.Minute)
		late, err := logIn(t, nodes[0], tfa.Answer{})
		require.NoError(t, err)
		sessions = []*access.Session{late}
		c.advance(time.Hour)
	}
}

func codeSpent(t *testing.T, s *site) {
	nodes, f := s.nodesWithFactors(new(clock))
	code := f.code()
	requireOneWinner(t, nodes, func(_ int, node *access.Manager) (*access.Session, error) { return logIn(t, node, code) })
	_, err := logIn(t, nodes[1], f.code())
	require.NoError(t, err)
}

func recoveryKeySpent(t *testing.T, s *site) {
	nodes, f := s.nodesWithFactors(new(clock))
	for _, key := range f.recovery[:2] {
		requireOneWinner(t, nodes, func(_ int, node *access.Manager) (*access.Session, error) {
			return logIn(t, node, tfa.Answer{Kind: tfa.Recovery, Value: key})
		})
	}
}

// challengeSpent gives each node a right answer of its own, so only the challenge is shared.
func challengeSpent(t *testing.T, s *site) {
	nodes, f := s.nodesWithFactors(new(clock))
	_, err := logIn(t, nodes[0], tfa.Answer{})
	challenge, ok := errors.AsType[*access.Challenge](err)
	require.True(t, ok, err)
	others := []*access.Manager{nodes[1], nodes[2]}
	requireOneWinner(t, others, func(n int, node *access.Manager) (*access.Session, error) {
		return node.Answer(t.Context(), access.Reply{User: joe, Ticket: challenge.Ticket, Answer: tfa.Answer{Kind: tfa.Recovery, Value: f.recovery[n]}})
	})
	_, err = nodes[0].Answer(t.Context(), access.Reply{User: joe, Ticket: challenge.Ticket, Answer: f.code()})
	require.ErrorIs(t, err, access.ErrUnauthenticated)
}

// openIDStateSpent gives each node a good code of its own, so only the state is shared.
func openIDStateSpent(t *testing.T, s *site) {
	const back = "http://127.0.0.1/callback"
	provider := servers.StartOpenID(t, back, servers.OpenIDUser{ID: "id1", Username: "ann"})
	nodes := s.nodes(access.Options{Realms: []realm.Type{openid.Type(openid.Options{})}}, func(tx *access.Tx) error {
		return errors.Join(tx.AddRealm("sso", "openid", access.RealmChange{Settings: provider.Settings()}), tx.AddUser("id1@sso", access.UserChange{}))
	})
	authURL, state, err := nodes[0].BeginRedirect(t.Context(), "sso", back)
	require.NoError(t, err)
	codes := make([]string, len(nodes))
	for n := range codes {
		codes[n], _ = provider.Login(t, authURL, "ann")
	}
	finish := func(n int, node *access.Manager) (*access.Session, error) {
		return node.FinishRedirect(t.Context(), access.Callback{State: state, Code: codes[n], RedirectURL: back})
	}
	requireOneWinner(t, nodes[1:], finish)
	_, err = finish(2, nodes[0])
	require.ErrorIs(t, err, access.ErrUnauthenticated)
}
