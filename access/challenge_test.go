package access_test

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/tfa"
)

// withTOTP has joe with no second factor, and the named users with totpSecret.
func withTOTP(names ...string) files {
	f := people(strings.Join(names, " "), "")
	f["user.cfg"] = strings.ReplaceAll(f["user.cfg"], "::::::\n", ":::::x:\n") + "user:joe@pve:1:0:\n"
	entries := make([]string, len(names))
	for i, name := range names {
		entries[i] = fmt.Sprintf(`"%s@pve":{"totp":[{"id":"phone","description":"","created":1,"entry":"otpauth://totp/x?secret=%s"}]}`, name, totpSecret)
	}
	f["priv/tfa.cfg"] = `{"users":{` + strings.Join(entries, ",") + "}}"
	return plus(f, "priv/shadow.cfg", "joe:"+cheapHash+":\n")
}

func (s *site) factors(user string) access.Factors {
	s.t.Helper()
	factors, err := s.Admin().Factors(s.t.Context(), user)
	require.NoError(s.t, err)
	return factors
}

func TestAChallengeIsNeverATicket(t *testing.T) {
	s := open(t, withTOTP("two", "three"))
	c := s.challenge("two@pve")
	require.ErrorIs(t, c, access.ErrUnauthenticated)
	assert.True(t, strings.HasPrefix(c.Ticket, "PVE:!tfa!"+url.QueryEscape(`{"totp":true}`)+":6B49D200::"), c.Ticket)
	stranger := s.challenge("three@pve")
	for _, err := range []error{
		s.verify(c.Ticket), errOf(s.Renew(t.Context(), c.Ticket)), s.VerifyCSRFToken("two@pve", c.Ticket),
		s.verify("PVE:two@pve" + c.Ticket[strings.Index(c.Ticket, ":6B49"):]),
		s.answer(&access.Challenge{User: "two@pve", Ticket: stranger.Ticket}, s.rightCode()),
		s.answer(&access.Challenge{User: "joe@pve", Ticket: c.Ticket}, s.rightCode()),
		s.answer(&access.Challenge{User: "two@pve"}, s.rightCode()),
		s.answer(c, wrongCode), s.answer(c, tfa.Answer{}), s.answer(c, tfa.Answer{Kind: tfa.Recovery}),
		errOf(s.try("two@pve", "wrong", s.rightCode())),
	} {
		assert.Same(t, access.ErrUnauthenticated, err)
	}

	session, err := s.Answer(t.Context(), access.Reply{User: "two@pve", Ticket: url.QueryEscape(c.Ticket), Answer: s.rightCode()})
	require.NoError(t, err, "none of that has spent the code or the challenge")
	require.NoError(t, s.verify(session.Ticket))
	s.pass(30 * time.Second)
	assert.Same(t, access.ErrUnauthenticated, s.answer(c, s.rightCode()), "good for one success")
	assert.Same(t, access.ErrUnauthenticated, s.answer(&access.Challenge{User: "two@pve", Ticket: session.Ticket}, s.rightCode()))
}

func TestWhatEndsAChallenge(t *testing.T) {
	for name, end := range map[string]func(*site){
		"time":          func(s *site) { s.pass(2 * time.Minute) },
		"disabled":      func(s *site) { s.do(enable("two@pve", false)) },
		"logged out":    func(s *site) { s.do(logOut("two@pve")) },
		"password":      func(s *site) { s.edit("priv/shadow.cfg", []byte("two:!:\n")) },
		"factor gone":   func(s *site) { s.do(with((*access.Tx).DeleteFactor, "two@pve", "phone")) },
		"factors gone":  func(s *site) { s.do(on((*access.Tx).DeleteFactors, "two@pve")) },
		"state is lost": func(s *site) { s.edit(s.stateName(), nil) },
	} {
		s := open(t, withTOTP("two"))
		c := s.challenge("two@pve")
		end(s)
		assert.Same(t, access.ErrUnauthenticated, s.answer(c, s.rightCode()), name)
	}
}

func (s *site) stateName() (name string) {
	require.Len(s.t, s.loginState(), 1)
	for only := range s.loginState() {
		name = only
	}
	return name
}

func TestOneStepOfDrift(t *testing.T) {
	for steps, good := range map[time.Duration]bool{-2: false, -1: true, 0: true, 1: true, 2: false} {
		s := open(t, withTOTP("two"))
		code := s.rightCode()
		s.pass(steps * 30 * time.Second)
		assert.Equal(t, good, s.loginErr("two@pve", code) == nil, steps)
	}
}

// race runs attempts at once through two Managers on one folder, and counts the successes.
func race(t *testing.T, path string, attempts int, attempt func(*site) error) int {
	nodes := []*site{openOn(t, config.Dir(path)), openOn(t, config.Dir(path))}
	var racers sync.WaitGroup
	var passed atomic.Int32
	for i := range attempts {
		racers.Go(func() {
			if err := attempt(nodes[i%2]); err == nil {
				passed.Add(1)
			} else {
				assert.ErrorIs(t, err, access.ErrUnauthenticated)
			}
		})
	}
	racers.Wait()
	return int(passed.Load())
}

func TestRacingLoginsOnTwoManagers(t *testing.T) {
	path := newDir(t, withTOTP("two"))
	s := openOn(t, config.Dir(path))
	var keys []string
	s.do(addRecovery(&keys, "two@pve"))
	recovery := func(i int32) tfa.Answer { return tfa.Answer{Kind: tfa.Recovery, Value: keys[i]} }
	for _, answer := range []tfa.Answer{s.rightCode(), recovery(0)} {
		assert.Equal(t, 1, race(t, path, 12, func(node *site) error { return node.loginErr("two@pve", answer) }), answer)
	}
	assert.False(t, s.factors("two@pve").TOTPLocked, "a spent code is no guess")

	c := s.challenge("two@pve")
	var next atomic.Int32
	assert.Equal(t, 1, race(t, path, 8, func(node *site) error { return node.answer(c, recovery(next.Add(1))) }))
	c = s.challenge("two@pve")
	assert.Zero(t, race(t, path, 8, func(node *site) error { return node.answer(c, wrongCode) }))
	assert.True(t, s.factors("two@pve").TOTPLocked, "parallel guesses all count")
}

func TestEightWrongCodesLockTOTP(t *testing.T) {
	for name, lift := range map[string]func(s *site, key string){
		"recovery key": func(s *site, key string) {
			require.NoError(t, s.loginErr("two@pve", tfa.Answer{Kind: tfa.Recovery, Value: key}))
		},
		"administrator": func(s *site, _ string) {
			var wasLocked bool
			s.do(unlock(&wasLocked, "two@pve"))
			assert.True(t, wasLocked)
		},
	} {
		s := open(t, withTOTP("two"))
		var keys []string
		s.do(addRecovery(&keys, "two@pve"))
		for range 8 {
			require.Same(t, access.ErrUnauthenticated, s.loginErr("two@pve", wrongCode))
		}
		s.pass(48 * time.Hour)
		err := s.loginErr("two@pve", s.rightCode())
		require.ErrorIs(t, err, tfa.ErrLocked)
		require.ErrorIs(t, err, access.ErrUnauthenticated)
		require.Same(t, access.ErrUnauthenticated, errOf(s.try("two@pve", "wrong", s.rightCode())), "strangers do not learn of the lock")
		lift(s, keys[0])
		assert.NoError(t, s.loginErr("two@pve", s.rightCode()), "%s: the refused code was not spent", name)
	}
}

func TestAHundredFailuresBlockEverythingForAnHour(t *testing.T) {
	s := open(t, withTOTP("two"))
	var keys []string
	s.do(addRecovery(&keys, "two@pve"))
	c, key := s.challenge("two@pve"), tfa.Answer{Kind: tfa.Recovery, Value: keys[0]}
	for range 100 {
		require.Same(t, access.ErrUnauthenticated, s.answer(c, tfa.Answer{Kind: tfa.Recovery, Value: "0000-0000-0000-0000"}))
	}
	assert.Equal(t, epoch.Add(time.Hour), s.factors("two@pve").LockedUntil)
	s.pass(time.Hour - time.Second)
	require.ErrorIs(t, s.loginErr("two@pve", key), tfa.ErrLocked)
	require.ErrorIs(t, s.loginErr("two@pve", s.rightCode()), tfa.ErrLocked)
	s.pass(time.Second)
	require.NoError(t, s.loginErr("two@pve", key))
}

func TestAnAnswerThatCannotBeStoredLetsNobodyIn(t *testing.T) {
	s, store := openFaulty(t, withTOTP("two"))
	c := s.challenge("two@pve")
	store.onUpdate.Store(failWith(errors.New("read-only")))
	require.ErrorIs(t, s.answer(c, s.rightCode()), access.ErrUnavailable)
	assert.Equal(t, s.answer(c, wrongCode), s.answer(c, s.rightCode()), "or guesses would be free")

	store.onUpdate.Store(nil)
	s.edit(s.stateName(), []byte("{"))
	require.ErrorIs(t, s.loginErr("two@pve", s.rightCode()), access.ErrUnavailable, "it may have held a lock")
	s.do(unlock(nil, "two@pve"))
	require.NoError(t, s.loginErr("two@pve", s.rightCode()))
}

func TestALoginWritesOnlyItsUsersState(t *testing.T) {
	s := open(t, withTOTP("two"))
	s.login("joe@pve")
	before := s.all()
	require.NoError(t, s.answer(s.challenge("two@pve"), s.rightCode()))
	after := s.all()
	delete(after, s.stateName())
	assert.Equal(t, before, after)
}

func TestTheSweepRemovesOnlyWhatHasExpired(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := open(t, plus(withTOTP("idle", "used", "wrong"), "priv/login/damaged.json", "{"))
		require.Error(t, s.loginErr("wrong@pve", wrongCode))
		lasting := s.loginState()
		_ = s.challenge("idle@pve")
		require.NoError(t, s.loginErr("used@pve", s.rightCode()))
		time.Sleep(2 * time.Minute)
		require.Len(t, s.loginState(), 4)
		s.pass(2 * time.Hour)
		time.Sleep(time.Hour)
		assert.Equal(t, lasting, s.loginState())
	})
}
