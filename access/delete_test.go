package access_test

import (
	"maps"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/tfa"
)

func (s *site) mentions(text string) (names []string) {
	for name, content := range s.all() {
		if strings.Contains(content, text) {
			names = append(names, name)
		}
	}
	return names
}

func (s *site) loginState() files {
	state := s.all()
	maps.DeleteFunc(state, func(name, _ string) bool { return !strings.HasPrefix(name, "priv/login/") })
	return state
}

func withoutLine(text, start string) string {
	return regexp.MustCompile("(?m)^"+regexp.QuoteMeta(start)+".*\n").ReplaceAllString(text, "")
}

func TestNothingOfADeletedUserComesBack(t *testing.T) {
	for name, remove := range map[string]func(*site){
		"deleted": func(s *site) {
			s.do(deleteUser("joe@pve"))
			assert.Empty(t, s.mentions("joe"))
		},
		"cut out by hand": func(s *site) { s.edit("user.cfg", []byte(withoutLine(s.file("user.cfg"), "user:joe@pve:"))) },
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t, office())
			ticket := s.login("joe@pve").Ticket
			s.do(addRecovery(nil, "joe@pve"))
			require.Error(t, s.answer(s.challenge("joe@pve"), wrongCode))
			require.Len(t, s.loginState(), 1)

			remove(s)
			s.do(addUser("joe@pve"))
			assert.Equal(t, []string{"user.cfg"}, s.mentions("joe"))
			assert.Empty(t, s.loginState())
			assert.Equal(t, access.User{ID: "joe@pve", Enabled: true}, s.user("joe@pve"))
			assert.Empty(t, s.Checker().Policy().AllPermissions("joe@pve"))
			assert.Equal(t, access.ErrUnauthenticated, s.loginErr("joe@pve", tfa.Answer{}))

			s.edit("priv/shadow.cfg", []byte(office()["priv/shadow.cfg"]))
			s.do(addToken(nil, "joe@pve!t1", separated))
			assert.ErrorIs(t, s.verify(ticket), access.ErrUnauthenticated, "even with the same password")
			assert.ErrorIs(t, s.verifyToken("joe@pve!t1", tokenSecret), access.ErrUnauthenticated)
			assert.NoError(t, s.verify(s.login("joe@pve").Ticket))
			assert.True(t, s.Checker().Allowed("ann@pve", "/vms", privilege.VMPowerMgmt))
		})
	}
}

func TestDeletingTakesOnlyItsOwn(t *testing.T) {
	for gone, c := range map[string]change{
		"ops":     on((*access.Tx).DeleteGroup, "ops"),
		"Power":   on((*access.Tx).DeleteRole, "Power"),
		"!t1":     deleteToken("joe@pve!t1"),
		"dev/web": on((*access.Tx).DeletePool, "dev/web"),
	} {
		s := open(t, office())
		s.do(c)
		assert.Empty(t, s.mentions(gone))
		assert.True(t, s.joeAudits(), gone)
		s.login("joe@pve")
	}
}

func TestAUserOfAnotherRealmTakesNoPasswordAlong(t *testing.T) {
	s := open(t, office())
	s.do(each(addUser("joe@corp"), deleteUser("joe@corp")))
	assert.Equal(t, office(), s.all())
}

func TestEntriesOnAGroupsPathOutliveIt(t *testing.T) {
	s := open(t, plus(office(), "user.cfg", "acl:1:/access/groups/ops:ann@pve:NoAccess:\n"))
	s.do(on((*access.Tx).DeleteGroup, "ops"))
	assert.Contains(t, s.file("user.cfg"), "acl:1:/access/groups/ops:ann@pve:NoAccess:\n")
}

func TestCreatingDropsLeftovers(t *testing.T) {
	for leftover, c := range map[string]change{
		"@old:Administrator":        addGroup("old"),
		"joe@pve:Old":               addRole("Old", privilege.VMAudit),
		"joe@pve!old:Administrator": addToken(nil, "joe@pve!old", separated),
		"old@pve!t1:Administrator":  addUser("old@pve"),
	} {
		s := open(t, people("joe", "acl:1:/nodes:"+leftover+":\n"))
		s.do(addGroup("other"))
		require.NotEmpty(t, s.mentions("/nodes"), "a rewrite keeps it")
		s.do(c)
		assert.Empty(t, s.mentions("/nodes"), leftover)
	}
	s := open(t, people("joe", "acl:1:/nodes:old@pve:Old:\n"))
	s.do(revoke("/nodes", "old@pve", "Old"))
	assert.Empty(t, s.mentions("/nodes"))
}

func TestForget(t *testing.T) {
	s := open(t, people("joe", "pool:dev::100,1000::\nacl:1:/:joe@pve:Administrator:\n"+
		"acl:1:/vms/100:joe@pve:NoAccess:\nacl:1:/vms/100/disk:joe@pve:NoAccess:\nacl:1:/vms/1000:joe@pve:NoAccess:\n"))
	forget := on((*access.Tx).Forget, "/vms/100/")
	s.denies("joe@pve", forget)
	s.do(forget)
	assert.True(t, s.joeAudits())
	assert.Empty(t, s.mentions("disk"))
	assert.Contains(t, s.file("user.cfg"), "pool:dev::1000::\n")
	assert.False(t, s.Checker().Allowed("joe@pve", "/vms/1000", privilege.VMAudit))
}

func TestDeletingARealm(t *testing.T) {
	f := people("joe", "group:corp:::\nacl:1:/vms:joe@pve,@corp,gone@corp,gone@corp!t1:PVEAuditor:\n")
	f["domains.cfg"], f["priv/realm/corp.pw"], f["priv/ldap/corp.pw"] = corpRealm, "bind-pw\n", "bind-pw\n"
	s := open(t, f)
	s.do(on((*access.Tx).DeleteRealm, "corp"))
	assert.Empty(t, s.mentions("bind-pw"))
	assert.Equal(t, []string{"user.cfg"}, s.mentions("corp"))
	assert.Contains(t, s.file("user.cfg"), "acl:1:/vms:@corp,joe@pve:PVEAuditor:\n")
}
