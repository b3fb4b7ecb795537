package access_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
)

func TestRealmSettings(t *testing.T) {
	s := open(t, proxmoxFiles(t), pve9)
	read, err := s.Admin().Realm("corp")
	require.NoError(t, err)
	edit := with((*access.Tx).ChangeRealm, "corp", access.RealmChange{
		Settings: settings{"default": "yes", "mode": "", "comment": "a:\nb"}, IfDigest: read.Digest,
	})
	s.do(edit)
	_ = s.refuses(s.Admin(), access.ErrInvalid, edit)
	assert.NotContains(t, s.file("domains.cfg"), "ldaps")
	realms, err := s.Realms()
	require.NoError(t, err)
	assert.Equal(t, []access.Realm{{ID: "ad1", Type: "ad"}, {ID: "corp", Type: "ldap", Comment: "a:\nb", Default: true, Enforced: "oath"}}, realms[:2])
}

func TestBindPasswords(t *testing.T) {
	directory := &script{}
	s := open(t, plus(office(), "priv/ldap/corp.pw", "older\nsecond line\n"), directory.plugIn)
	seen := func() string {
		s.login("jo@corp")
		password, err := directory.config.BindPassword(t.Context())
		require.NoError(t, err)
		return password
	}
	assert.Equal(t, "older", seen())
	for _, to := range []string{"#newer", ""} {
		s.do(with((*access.Tx).ChangeRealm, "corp", access.RealmChange{BindPassword: &to}))
		s.do(changeRealm("corp", settings{"comment": "it stays"}))
		assert.Equal(t, to, seen())
	}

	s.edit("priv/realm/new.pw", []byte("left over\n"))
	s.do(addRealm("new", "own", access.RealmChange{Settings: settings{"colour": "blue"}}))
	assert.Empty(t, s.mentions("left over"))
	assert.Contains(t, s.file("domains.cfg"), "own: new\n\tcolour blue\n")
}

func TestARealmsServerIsCalledOnceAndWithNoLockHeld(t *testing.T) {
	for kind, c := range map[error]change{
		access.ErrInvalid:     with((*access.Tx).ChangeRealm, "corp", access.RealmChange{Settings: settings{"port": "1"}, CheckConnection: true}),
		access.ErrUnavailable: setPassword("jo@corp", "new password"),
	} {
		directory, calls := &script{err: errors.New("down")}, 0
		s := open(t, office(), directory.plugIn)
		directory.during = func() {
			calls++
			s.do(comment("joe@pve", ""))
		}
		_, err := s.Admin().Preview(t.Context(), c)
		require.NoError(t, err)
		require.ErrorContains(t, s.refuses(s.Admin(), kind, c), "down")
		directory.err = nil
		s.do(c)
		assert.Equal(t, 2, calls)
		assert.NotEqual(t, office(), s.all())
	}
}

func TestATLSRealmSaysThatItVerifies(t *testing.T) {
	for _, c := range []struct {
		given settings
		want  string
	}{
		{settings{"mode": "ldaps"}, "1"},
		{settings{"mode": "ldap+starttls"}, "1"},
		{settings{"secure": "1"}, "1"},
		{settings{"mode": "ldaps", "verify": ""}, "1"},
		{settings{"mode": "ldaps", "verify": "0"}, "0"},
		{settings{"mode": "ldap", "secure": "1"}, ""},
		{settings{"comment": "plain"}, ""},
	} {
		s := open(t, files{"domains.cfg": corpRealm})
		s.do(changeRealm("corp", c.given))
		c.given["domain"], c.given["server1"] = "example.test", "127.0.0.1"
		s.do(addRealm("win", "ad", access.RealmChange{Settings: c.given}))
		for _, id := range []string{"corp", "win"} {
			stored, err := s.Admin().Realm(id)
			require.NoError(t, err)
			assert.Equal(t, c.want, stored.Settings["verify"], c.given)
		}
	}
	s := open(t, files{"domains.cfg": corpRealm + "\tmode ldaps\n"})
	s.do(changeRealm("corp", settings{"comment": "anything"}))
	assert.Contains(t, s.file("domains.cfg"), "\tverify 1\n")
}
