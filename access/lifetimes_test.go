package access_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/tfa"
)

func TestMaxSessionStopsRenewals(t *testing.T) {
	s := open(t, people("joe", ""), func(o *access.Options) { o.MaxSession = 3 * time.Hour })
	session := s.login("joe@pve")
	for range 2 {
		s.pass(90*time.Minute - time.Second)
		var err error
		session, err = s.Renew(t.Context(), session.Ticket)
		require.NoError(t, err)
	}
	s.pass(2 * time.Second)
	require.ErrorIs(t, errOf(s.Renew(t.Context(), session.Ticket)), access.ErrUnauthenticated)
	require.NoError(t, s.verify(session.Ticket))
}

func TestOneLoginIsLoggedOutAlone(t *testing.T) {
	s := open(t, people("joe", ""))
	first, second := s.login("joe@pve"), s.login("joe@pve")
	require.NotEqual(t, first.Ticket, second.Ticket)
	s.pass(time.Minute)
	renewed, err := s.Renew(t.Context(), first.Ticket)
	require.NoError(t, err)
	require.NoError(t, s.verify(renewed.Ticket))
	require.NoError(t, s.LogOut(t.Context(), first.Ticket))
	for _, node := range []*site{s, openOn(t, s.store)} {
		assert.ErrorIs(t, node.verify(first.Ticket), access.ErrUnauthenticated)
		assert.ErrorIs(t, node.verify(renewed.Ticket), access.ErrUnauthenticated)
		assert.ErrorIs(t, node.VerifyCSRFToken("joe@pve", first.CSRFToken), access.ErrUnauthenticated)
		assert.NoError(t, node.verify(second.Ticket))
	}
	for range 100 {
		require.NoError(t, s.LogOut(t.Context(), s.login("joe@pve").Ticket))
	}
	assert.Less(t, len(s.file("priv/logouts.cfg")), 100, "too many become a logout of all")
	assert.ErrorIs(t, s.verify(second.Ticket), access.ErrUnauthenticated)
}

func invite(secret *string, user string) change {
	return keep(secret, func(tx *access.Tx, user string) (string, error) { return tx.Invite(user, 72*time.Hour) }, user)
}

func TestAnInvitationSetsOnePasswordAndSkipsNoFactor(t *testing.T) {
	s := open(t, hosting())
	var secret string
	s.do(each(addRecovery(nil, "ann@pve"), invite(&secret, "ann@pve")))
	assert.NotContains(t, s.log.String()+s.file("priv/logouts.cfg"), secret[len(secret)-20:])
	s.pass(71 * time.Hour)
	s.do(logOut("joe@pve")) // which prunes
	require.ErrorIs(t, errOf(s.Redeem(t.Context(), secret, "short")), access.ErrInvalid)
	user, err := s.Redeem(t.Context(), secret, "chosen by her")
	require.NoError(t, err)
	assert.Equal(t, "ann@pve", user)
	var challenge *access.Challenge
	require.ErrorAs(t, errOf(s.try("ann@pve", "chosen by her", tfa.Answer{})), &challenge)
	require.ErrorIs(t, errOf(s.Redeem(t.Context(), secret, "chosen again")), access.ErrUnauthenticated)

	_ = s.refuses(s.As("joe@pve"), access.ErrUnconfirmed, invite(nil, "ann@pve"))
	_ = s.refuses(s.Admin(), access.ErrInvalid, invite(nil, "far@corp"))
	s.doAs(s.As("joe@pve"), each(addUser("new@pve", "customers"), invite(nil, "new@pve")))
}

func TestWhatEndsAnInvitation(t *testing.T) {
	for name, end := range map[string]func(*site, *string){
		"time":            func(s *site, _ *string) { s.pass(72 * time.Hour) },
		"another":         func(s *site, _ *string) { s.do(invite(nil, "joe@pve")) },
		"a logout":        func(s *site, _ *string) { s.do(logOut("joe@pve")) },
		"a pause":         func(s *site, _ *string) { s.do(each(enable("joe@pve", false), enable("joe@pve", true))) },
		"a new user":      func(s *site, _ *string) { s.do(each(deleteUser("joe@pve"), addUser("joe@pve"))) },
		"an edit by hand": func(s *site, _ *string) { s.edit("priv/shadow.cfg", []byte("joe:"+cheapHash+":\n")) },
		"a pause by hand": func(s *site, _ *string) {
			before := s.file("user.cfg")
			s.edit("user.cfg", []byte("user:joe@pve:0:0:\n"))
			s.edit("user.cfg", []byte(before))
		},
		"a wrong secret": func(_ *site, secret *string) { *secret += "A" },
		"another's name": func(_ *site, secret *string) { *secret = "YW5uQHB2ZQ" + (*secret)[len("am9lQHB2ZQ"):] },
	} {
		s, secret := open(t, files{"user.cfg": people("joe ann", "")["user.cfg"]}), ""
		s.do(invite(&secret, "joe@pve"))
		end(s, &secret)
		require.ErrorIs(t, errOf(s.Redeem(t.Context(), secret, password)), access.ErrUnauthenticated, name)
	}
}
