package access_test

import (
	"net/url"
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

func TestATicketLastsTwoHoursAndRenews(t *testing.T) {
	s := open(t, people("joe ann", ""))
	first := s.login("joe@pve")
	assert.Regexp(t, `^PVE:joe@pve:6B49D200::[A-Za-z0-9+/=]+$`, first.Ticket)
	assert.Equal(t, epoch.Add(2*time.Hour), first.Expires)
	require.NoError(t, s.VerifyCSRFToken("joe@pve", first.CSRFToken))
	for _, err := range []error{
		s.VerifyCSRFToken("ann@pve", first.CSRFToken), s.VerifyCSRFToken("joe@pve", first.Ticket), s.VerifyCSRFToken("joe@pve", ""),
		s.verify(first.CSRFToken), s.verify(strings.Replace(first.Ticket, "joe", "ann", 1)), s.verify(""),
		s.verify(open(t, people("joe", "")).login("joe@pve").Ticket),
	} {
		assert.Same(t, access.ErrUnauthenticated, err)
	}

	s.pass(2*time.Hour - time.Second)
	second, err := s.Renew(t.Context(), first.Ticket)
	require.NoError(t, err)
	s.pass(time.Second)
	assert.Same(t, access.ErrUnauthenticated, errOf(s.Renew(t.Context(), first.Ticket)))
	assert.Same(t, access.ErrUnauthenticated, s.VerifyCSRFToken("joe@pve", first.CSRFToken))
	assert.NoError(t, s.verify(second.Ticket))
	s.pass(-6 * time.Minute)
	assert.Same(t, access.ErrUnauthenticated, s.verify(second.Ticket), "from the future")
}

func TestATicketThatHasVerifiedStillEndsWithTime(t *testing.T) {
	s := open(t, people("joe ann", ""))
	s.do(changeUser("ann@pve", access.UserChange{Expire: new(epoch.Add(time.Hour))}))
	joe, ann := s.login("joe@pve"), s.login("ann@pve")
	for range 2 {
		require.NoError(t, s.verify(joe.Ticket))
		require.NoError(t, s.verify(ann.Ticket))
		require.NoError(t, s.VerifyCSRFToken("joe@pve", joe.CSRFToken))
	}
	assert.Error(t, s.verify(joe.CSRFToken))
	assert.Error(t, s.VerifyCSRFToken("joe@pve", joe.Ticket))
	s.pass(time.Hour)
	assert.NoError(t, s.verify(joe.Ticket))
	assert.Error(t, s.verify(ann.Ticket))
	s.pass(time.Hour)
	assert.Error(t, s.verify(joe.Ticket))
}

func TestTicketsOfOddNames(t *testing.T) {
	names := "jürgen a%41 aA a+b !tfa!x a=b!c"
	s := open(t, people(names, ""))
	for name := range strings.FieldsSeq(names) {
		ticket := s.login(name + "@pve").Ticket
		for _, spelling := range []string{ticket, url.QueryEscape(ticket), url.PathEscape(ticket)} {
			user, err := s.VerifyTicket(t.Context(), spelling)
			require.NoError(t, err, spelling)
			assert.Equal(t, name+"@pve", user)
		}
	}
}

func TestWhatEndsATicket(t *testing.T) {
	for _, user := range []string{"joe@pve", "jo@corp"} {
		for name, end := range map[string]func(*site){
			"logged out":         func(s *site) { s.do(logOut(user)) },
			"disabled":           func(s *site) { s.do(enable(user, false)) },
			"enabled again":      func(s *site) { s.do(enable(user, false)); s.do(enable(user, true)) },
			"expired":            func(s *site) { s.do(changeUser(user, access.UserChange{Expire: new(epoch.Add(1e9))})); s.pass(1e9) },
			"deleted":            func(s *site) { s.do(deleteUser(user)) },
			"made anew":          func(s *site) { s.do(each(deleteUser(user), addUser(user))) },
			"cut out by hand":    func(s *site) { s.edit("user.cfg", []byte(withoutLine(s.file("user.cfg"), "user:"+user))) },
			"the keys are wiped": func(s *site) { s.edit("priv/ticket-keys.cfg", nil) },
			"another password": func(s *site) {
				if user == "joe@pve" {
					s.edit("priv/shadow.cfg", []byte("joe:!:\n"))
				} else {
					s.do(setPassword(user, "new password"))
				}
			},
		} {
			synctest.Test(t, func(t *testing.T) {
				s := open(t, office(), new(script).plugIn)
				s.do(logOut(user))
				ticket := s.login(user).Ticket
				s.do(each(comment(user, "harmless"), logOut("ann@pve")))
				require.NoError(t, s.verify(ticket))
				end(s)
				assert.Same(t, access.ErrUnauthenticated, s.verify(ticket), "%s: %s", user, name)
				assert.Same(t, access.ErrUnauthenticated, errOf(s.Renew(t.Context(), ticket)), "%s: %s", user, name)
			})
		}
	}
}

func TestALogoutDuringALoginEndsItsTicket(t *testing.T) {
	directory := &script{}
	s := open(t, office(), directory.plugIn)
	directory.during = func() { s.do(logOut("jo@corp")) }
	assert.Same(t, access.ErrUnauthenticated, s.verify(s.login("jo@corp").Ticket))
}

func TestOldLogoutsAreForgottenSafely(t *testing.T) {
	s := open(t, people("joe ann", ""))
	s.do(logOut("joe@pve"))
	s.pass(25 * time.Hour)
	ticket := s.login("joe@pve").Ticket
	s.do(logOut("ann@pve"))
	assert.Equal(t, 1, strings.Count(s.file("priv/logouts.cfg"), "\n"))
	require.NoError(t, s.verify(ticket))
	s.do(logOut("joe@pve"))
	assert.Same(t, access.ErrUnauthenticated, s.verify(ticket))
}

func TestTheKeyRotatesDaily(t *testing.T) {
	s, store := openFaulty(t, people("joe", ""))
	keys := func() []string { return strings.Fields(s.file("priv/ticket-keys.cfg")) }
	s.login("joe@pve")
	first := keys()
	s.pass(24*time.Hour - time.Second)
	late := s.login("joe@pve")
	require.Equal(t, first, keys())
	s.pass(time.Second)
	require.NoError(t, s.verify(s.login("joe@pve").Ticket))
	require.NoError(t, s.verify(late.Ticket))
	require.Len(t, keys(), 4)
	s.pass(24 * time.Hour)
	s.login("joe@pve")
	require.NotContains(t, keys(), first[1])

	store.onUpdate.Store(failWith(config.ErrUnavailable))
	s.pass(6 * 24 * time.Hour)
	require.NoError(t, s.verify(s.login("joe@pve").Ticket), "a Store that cannot be written stops no login for a week")
	s.pass(24 * time.Hour)
	require.ErrorIs(t, s.loginErr("joe@pve", tfa.Answer{}), access.ErrUnavailable)
}

func TestATicketIsGoodOnAnotherNodeAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := newDir(t, people("joe", ""))
		one, other := openOn(t, config.Dir(path)), openOn(t, config.Dir(path))
		synctest.Wait()
		session := one.login("joe@pve")
		require.NoError(t, other.verify(session.Ticket))
		require.NoError(t, other.VerifyCSRFToken("joe@pve", session.CSRFToken))
		one.do(logOut("joe@pve"))
		time.Sleep(time.Second)
		require.Same(t, access.ErrUnauthenticated, other.verify(session.Ticket))
	})
}

func FuzzTicket(f *testing.F) {
	fixture := plus(withTOTP("two"), "priv/ticket-keys.cfg", "1800000000 "+strings.Repeat("ab", 32))
	s := open(f, plus(fixture, "authkey.pub", proxmoxFiles(f)["authkey.pub"]), quiet, pve9, func(o *access.Options) { o.ProxmoxTickets = true })
	session := s.login("joe@pve")
	for _, seed := range []string{session.Ticket, url.QueryEscape(session.Ticket), session.CSRFToken, s.challenge("two@pve").Ticket} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		unescaped, _ := url.PathUnescape(value)
		user, err := s.VerifyTicket(t.Context(), value)
		if unescaped == session.Ticket {
			require.Equal(t, "joe@pve", user)
		} else {
			require.Same(t, access.ErrUnauthenticated, err)
			require.Empty(t, user)
		}
	})
}
