package access_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

func TestOnlyTheLogTellsFailuresApart(t *testing.T) {
	f := people("joe off old locked", "user:none@pve:1:0:\ntoken:joe@pve!t1:0:0:\n")
	f["user.cfg"] = strings.NewReplacer("off@pve:1", "off@pve:0", "old@pve:1:0", "old@pve:1:1800000000").Replace(f["user.cfg"])
	f["priv/shadow.cfg"] = strings.Replace(f["priv/shadow.cfg"], "locked:", "locked:!", 1) + "ghost:" + cheapHash + ":\n"
	for _, c := range []struct{ user, password, cause string }{
		{"joe@pve", "wrong", "wrong password"},
		{"joe@pve", cheapHash, "wrong password"},
		{"joe@pve", "", "empty"},
		{"joe@pve", password + "\x00x", "NUL"},
		{"joe@pve", strings.Repeat("x", 1025), "too long"},
		{"Joe@pve", password, "unknown user"},
		{"ghost@pve", password, "unknown user"},
		{"off@pve", password, "disabled"},
		{"old@pve", password, "expired"},
		{"none@pve", password, "no password"},
		{"locked@pve", password, "locked"},
	} {
		s := open(t, f)
		session, err := s.try(c.user, c.password, tfa.Answer{})
		assert.Nil(t, session)
		assert.Same(t, access.ErrUnauthenticated, err, c)
		assert.Regexp(t, "login refused.*cause=.*"+c.cause, s.log.String())
	}
}

func TestNamesFindTheirRealm(t *testing.T) {
	directory := &script{}
	f := people("joe Jo@corp jo@example.org@corp twin@corp Twin@corp", "token:Jo@corp!t1:0:0:\n")
	s := open(t, plus(f, "domains.cfg", corpRealm+"\tdefault 1\n\tcase-sensitive 0\n"), directory.plugIn)
	for typed, user := range map[string]string{"Jo": "Jo@corp", "JO@corp": "Jo@corp", "jo@example.org": "jo@example.org@corp", "joe@pve": "joe@pve"} {
		assert.Equal(t, user, s.login(typed).User)
	}
	directory.asked = nil
	for _, typed := range []string{"joe", "JOE@pve", "twin", "TWIN", "Jo@corp!t1", "Jo@CORP", "", "@corp"} {
		assert.Same(t, access.ErrUnauthenticated, s.loginErr(typed, tfa.Answer{}), typed)
	}
	_, err := s.try("Jo", "", tfa.Answer{})
	assert.Same(t, access.ErrUnauthenticated, err)
	assert.Empty(t, directory.asked)
	_ = s.refuses(s.Admin(), access.ErrExists, addUser("JO@corp"))

	_, err = s.Login(t.Context(), access.Credentials{User: "jo", Password: password, ClientAddr: "[::1]:4711"})
	require.NoError(t, err)
	assert.Equal(t, []realm.Credentials{{Name: "Jo", Password: password, ClientAddr: "::1"}}, directory.asked)
	require.Error(t, errOf(s.Answer(t.Context(), access.Reply{User: "jo", Answer: wrongCode, ClientAddr: "[::1]:4711"})))
	assert.Equal(t, 2, strings.Count(s.log.String(), "client=::1"))
}

func TestWithNoDefaultRealmABareNameIsInPAMIfThatIsPluggedIn(t *testing.T) {
	f := people("joe joe@pam", "")
	assert.Equal(t, "joe@pve", open(t, f).login("joe").User)
	assert.Equal(t, "joe@pam", open(t, f, new(script).plugIn).login("joe").User)
}

func TestARealmThatCannotTellLetsNobodyIn(t *testing.T) {
	f := plus(people("jo@corp", ""), "domains.cfg", corpRealm)
	for user, cause := range map[string]string{"jo@corp": "realm/ldap", "nobody@corp": "realm/ldap", "root@pam": "realm/pam"} {
		err := open(t, f).loginErr(user, tfa.Answer{})
		assert.ErrorIs(t, err, access.ErrUnavailable)
		assert.ErrorContains(t, err, cause)
	}
	empty := func(o *access.Options) {
		o.Realms = []realm.Type{{Name: "ldap", Open: func(realm.Config) (realm.Realm, error) { return nil, nil }}}
	}
	for _, opt := range []option{(&script{err: errors.New("down")}).plugIn, empty} {
		err := open(t, f, opt).loginErr("jo@corp", tfa.Answer{})
		assert.ErrorIs(t, err, access.ErrUnavailable)
		assert.NotErrorIs(t, err, access.ErrUnauthenticated)
	}
}

func TestABrokenFileRefusesWhatNeedsIt(t *testing.T) {
	for name, refused := range map[string]string{
		"domains.cfg": "login", "priv/tfa.cfg": "login", "priv/token.cfg": "token",
		"priv/shadow.cfg": "login ticket", "priv/ticket-keys.cfg": "login ticket", "priv/logouts.cfg": "login ticket",
	} {
		s := open(t, office())
		ticket := s.login("joe@pve").Ticket
		s.edit(name, []byte("hunter2\n"+s.file(name)))
		for what, err := range map[string]error{
			"login": s.loginErr("joe@pve", tfa.Answer{}), "ticket": s.verify(ticket), "token": s.verifyToken("joe@pve!t1", tokenSecret),
		} {
			if strings.Contains(refused, what) {
				assert.ErrorIs(t, err, access.ErrUnavailable, "%s: %s", name, what)
			} else {
				assert.NoError(t, err, "%s: %s", name, what)
			}
		}
		assert.ErrorContains(t, s.Health().LoginErr, name+":1: ")
		assert.NotContains(t, s.log.String(), "hunter2")
		assert.True(t, s.joeAudits())
	}
}

func TestChangingOnesPassword(t *testing.T) {
	for prefix, yescrypt := range map[string]bool{"$5$rounds=": false, "$y$": true} {
		s := open(t, people("joe ann", ""), func(o *access.Options) { o.Yescrypt = yescrypt })
		own, other := s.login("joe@pve"), s.login("ann@pve")
		s.doAs(s.confirmed("joe@pve"), setPassword("joe@pve", "pässwörd"))
		assert.Contains(t, s.file("priv/shadow.cfg"), "joe:"+prefix)
		assert.ErrorIs(t, s.verify(own.Ticket), access.ErrUnauthenticated)
		assert.NoError(t, s.verify(other.Ticket))
		session, err := s.try("joe@pve", "pässwörd", tfa.Answer{})
		require.NoError(t, err)
		assert.NoError(t, s.verify(session.Ticket))
		assert.NotContains(t, s.log.String(), "pässwörd")
	}
}

func TestFailuresAreSlowedPerUserAndClient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		directory := &script{}
		s := open(t, plus(people("jo@corp", ""), "domains.cfg", corpRealm+"\tdefault 1\n"), directory.plugIn)
		port := 1000
		waited := func(user, password, host string) time.Duration {
			start := time.Now()
			port++
			_, _ = s.Login(t.Context(), access.Credentials{User: user, Password: password, ClientAddr: fmt.Sprint(host, ":", port)})
			return time.Since(start)
		}
		for _, user := range []string{"jo", "nobody"} {
			for i, want := range []time.Duration{0, 0, 0, 250, 500, 1000} {
				assert.Equal(t, want*time.Millisecond, waited(user+[]string{"", "@corp"}[i%2], "wrong", "192.0.2.1"))
			}
			assert.Zero(t, waited(user, password, "192.0.2.2"), "a stranger slows nobody else")
		}
		directory.err = errors.New("down")
		waited("jo", "wrong", "192.0.2.1")
		directory.err = nil
		waited("jo", "wrong", "192.0.2.1")
		assert.Equal(t, 4*time.Second, waited("jo", password, "192.0.2.1"), "an outage forgives nothing")
		assert.Zero(t, waited("jo", password, "192.0.2.1"))
	})
}

func TestAFloodOfLoginsIsTurnedAway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		directory := &script{during: func() { time.Sleep(time.Second) }}
		s := open(t, plus(people("jo@corp", ""), "domains.cfg", corpRealm), directory.plugIn)
		ctx, hangUp := context.WithCancel(t.Context())
		var flood sync.WaitGroup
		for range 100 {
			flood.Go(func() { _, _ = s.Login(ctx, access.Credentials{User: "jo@corp", Password: "wrong"}) })
		}
		synctest.Wait()
		assert.ErrorIs(t, s.loginErr("jo@corp", tfa.Answer{}), access.ErrThrottled)
		hangUp()
		flood.Wait()
	})
}

func TestBusyHashingHoldsUpLoginsAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := open(t, people("joe", joeAudits))
		s.OccupyHashing()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := s.Login(ctx, access.Credentials{User: "joe@pve", Password: password})
		require.ErrorIs(t, err, context.DeadlineExceeded)
		assert.True(t, s.joeAudits())
		s.do(setPassword("joe@pve", "new password"))
	})
}
