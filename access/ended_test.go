package access_test

import (
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/tfa"
)

const year = 365 * 24 * time.Hour

func expire(user string, at time.Time) change {
	return changeUser(user, access.UserChange{Expire: &at})
}

// editAndUndo replaces some text by hand, lets time pass, and puts the file back.
func (s *site) editAndUndo(name, old, with string, pause time.Duration) {
	before := s.file(name)
	require.Contains(s.t, before, old)
	s.edit(name, []byte(strings.Replace(before, old, with, 1)))
	s.pass(pause)
	s.edit(name, []byte(before))
}

// undoneEndings each end the tickets of a user of pve, and then let them in again.
func undoneEndings(name string) map[string]func(*site) {
	user := name + "@pve"
	line, soon := "user:"+user+":1:0:", epoch.Add(time.Minute)
	byHand := func(with string, pause time.Duration) func(*site) {
		return func(s *site) { s.editAndUndo("user.cfg", line, with, pause) }
	}
	return map[string]func(*site){
		"logged out":             func(s *site) { s.do(logOut(user)) },
		"the same password anew": func(s *site) { s.do(setPassword(user, password)) },
		"disabled":               func(s *site) { s.do(enable(user, false)); s.do(enable(user, true)) },
		"expiry lifted":          func(s *site) { s.do(expire(user, soon)); s.pass(time.Minute); s.do(expire(user, time.Time{})) },
		"expiry put off":         func(s *site) { s.do(expire(user, soon)); s.pass(time.Minute); s.do(expire(user, soon.Add(year))) },
		"expiry in the past":     func(s *site) { s.do(expire(user, time.Unix(1, 0))); s.do(expire(user, time.Time{})) },
		"expired by hand":        byHand("user:"+user+":1:"+strconv.FormatInt(soon.Unix(), 10)+":", time.Minute),
		"long expired by hand":   byHand("user:"+user+":1:1:", 0),
		"disabled by hand":       byHand("user:"+user+":0:0:", 0),
		"cut out by hand":        byHand("#", 0),
		"locked by hand":         func(s *site) { s.editAndUndo("priv/shadow.cfg", name+":$", name+":!$", 0) },
	}
}

func TestWhatHasEndedStaysEnded(t *testing.T) {
	for name, end := range undoneEndings("joe") {
		t.Run(name, func(t *testing.T) {
			s, _ := openFaulty(t, people("joe ann", ""))
			ann := s.login("ann@pve")
			session, confirmed := s.login("joe@pve"), s.confirmed("joe@pve")
			require.NoError(t, s.verify(session.Ticket))
			require.NoError(t, s.VerifyCSRFToken("joe@pve", session.CSRFToken))
			end(s)
			assert.Same(t, access.ErrUnauthenticated, s.verify(session.Ticket))
			assert.Same(t, access.ErrUnauthenticated, s.VerifyCSRFToken("joe@pve", session.CSRFToken))
			_ = s.refuses(confirmed, access.ErrDenied, setPassword("joe@pve", "another password"))

			next := s.login("joe@pve")
			for _, node := range []*site{s, openOn(t, s.store)} {
				assert.NoError(t, node.verify(next.Ticket))
				assert.NoError(t, node.VerifyCSRFToken("joe@pve", next.CSRFToken))
				assert.NoError(t, node.verify(ann.Ticket))
				if !strings.HasSuffix(name, "by hand") {
					assert.Same(t, access.ErrUnauthenticated, node.verify(session.Ticket))
				}
			}
			s.doAs(s.confirmed("joe@pve"), setPassword("joe@pve", "another password"))
		})
	}
}

func TestAHalfWayTicketStaysEnded(t *testing.T) {
	for name, end := range undoneEndings("two") {
		s, _ := openFaulty(t, withTOTP("two"))
		c := s.challenge("two@pve")
		end(s)
		assert.Same(t, access.ErrUnauthenticated, s.answer(c, s.rightCode()), name)
		assert.NoError(t, s.answer(s.challenge("two@pve"), s.rightCode()), name)
	}
}

func TestAnExpiryThatIsPutOffInTimeEndsNothing(t *testing.T) {
	s := open(t, people("joe", ""))
	s.do(expire("joe@pve", epoch.Add(time.Minute)))
	ticket := s.login("joe@pve").Ticket
	s.do(expire("joe@pve", epoch.Add(time.Hour)))
	s.pass(2 * time.Minute)
	assert.NoError(t, s.verify(ticket))
}

func TestAConfirmationEndsWithAnotherNodesChangeAtOnce(t *testing.T) {
	s, store := openFaulty(t, people("joe", ""))
	confirmed := s.confirmed("joe@pve")
	openOn(t, store).do(setPassword("joe@pve", "reset by an admin"))
	_ = s.refuses(confirmed, access.ErrDenied, setPassword("joe@pve", "another password"))
}

func TestAJumpOfTheClockRevivesNoTicket(t *testing.T) {
	for name, c := range map[string]struct {
		before, ahead func(s *site, ticket string)
		everywhere    bool
	}{
		"a logout, and another that tidies up": {
			func(s *site, _ string) { s.do(logOut("joe@pve")) }, func(s *site, _ string) { s.do(logOut("ann@pve")) }, true,
		},
		"a logout, a new key and another logout": {
			func(s *site, _ string) { s.do(logOut("joe@pve")) }, func(s *site, _ string) { s.login("ann@pve"); s.do(logOut("ann@pve")) }, true,
		},
		"a new key":          {func(*site, string) {}, func(s *site, _ string) { s.login("ann@pve") }, true},
		"it was seen to end": {func(*site, string) {}, func(s *site, ticket string) { require.Error(s.t, s.verify(ticket)) }, false},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s, store := openFaulty(t, people("joe ann", ""))
				ticket := s.login("joe@pve").Ticket
				require.NoError(t, s.verify(ticket))
				c.before(s, ticket)
				s.pass(year)
				c.ahead(s, ticket)
				s.pass(-year)
				assert.Same(t, access.ErrUnauthenticated, s.verify(ticket))
				if c.everywhere {
					assert.Same(t, access.ErrUnauthenticated, openOn(t, store).verify(ticket))
				}
				next := s.login("joe@pve").Ticket
				for _, node := range []*site{s, openOn(t, store)} {
					assert.Same(t, access.ErrUnauthenticated, node.verify(ticket))
					assert.NoError(t, node.verify(next))
				}
				s.do(logOut("joe@pve"))
				assert.Same(t, access.ErrUnauthenticated, s.verify(next))
			})
		})
	}
}

func TestALogoutEndsATicketFromTheFuture(t *testing.T) {
	s := open(t, people("joe ann", ""))
	s.pass(48 * time.Hour)
	ticket := s.login("joe@pve").Ticket
	s.pass(-48 * time.Hour)
	s.do(logOut("joe@pve"))
	s.pass(48 * time.Hour)
	s.do(logOut("ann@pve"))
	assert.Same(t, access.ErrUnauthenticated, s.verify(ticket))
}

func TestAKeyFromTheFutureIsReplaced(t *testing.T) {
	secret := strings.Repeat("ab", 32)
	for ahead, stays := range map[time.Duration]bool{5 * time.Minute: true, 6 * time.Minute: false, year: false, 1 << 62: false} {
		s := open(t, plus(people("joe", ""), "priv/ticket-keys.cfg", strconv.FormatInt(epoch.Add(ahead).Unix(), 10)+" "+secret))
		assert.NoError(t, s.verify(s.login("joe@pve").Ticket), ahead)
		assert.Equal(t, stays, strings.Contains(s.file("priv/ticket-keys.cfg"), secret), ahead)
	}
}

func TestHealthTellsOfTheWantOfAKey(t *testing.T) {
	for name, prepare := range map[string]func(*site){
		"none yet":        func(*site) {},
		"retired":         func(s *site) { s.login("joe@pve"); s.pass(7 * 24 * time.Hour) },
		"from the future": func(s *site) { s.login("joe@pve"); s.pass(-year) },
	} {
		synctest.Test(t, func(t *testing.T) {
			s, store := openFaulty(t, people("joe", ""))
			prepare(s)
			require.NoError(t, s.Health().LoginErr, name)
			store.onUpdate.Store(failWith(config.ErrUnavailable))
			require.ErrorIs(t, s.loginErr("joe@pve", tfa.Answer{}), access.ErrUnavailable, name)
			time.Sleep(time.Minute)
			require.ErrorIs(t, s.Health().LoginErr, access.ErrUnavailable, name)
			require.ErrorContains(t, s.Health().LoginErr, "ticket key", name)
			store.onUpdate.Store(nil)
			time.Sleep(time.Minute)
			require.NoError(t, s.Health().LoginErr, "%s: it recovers with no login", name)
		})
	}
}

func TestHealthIsWellWhileTheOldKeySigns(t *testing.T) {
	s, store := openFaulty(t, people("joe", ""))
	s.login("joe@pve")
	store.onUpdate.Store(failWith(config.ErrUnavailable))
	s.pass(6 * 24 * time.Hour)
	s.login("joe@pve")
	require.NoError(t, s.Health().LoginErr)
	s.pass(24 * time.Hour)
	require.ErrorContains(t, s.Health().LoginErr, "ticket key")
}
