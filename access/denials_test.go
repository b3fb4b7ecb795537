package access_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

func members(group string, add, remove []string) change {
	return func(tx *access.Tx) error { return tx.ChangeMembers(group, add, remove) }
}

func grantUntil(path, member, role string, end time.Time) change {
	g := entry(path, member, role)
	g.Expire = end
	return func(tx *access.Tx) error { return tx.Grant(g) }
}

func TestADenialOnAGroupKeepsADelegateOutOfIt(t *testing.T) {
	s := open(t, people("joe ann", `group:admins:ann@pve,ghost@pve::
group:ops:::
acl:1:/:@admins:Administrator:
acl:1:/access:joe@pve:PVEUserAdmin:
acl:1:/access/groups/admins:joe@pve:NoAccess:
`))
	for _, c := range []change{
		setGroups("joe@pve", "admins"), addUser("new@pve", "admins"), addUser("ghost@pve", "admins"), setGroups("ann@pve"),
		members("admins", []string{"joe@pve"}, nil), on((*access.Tx).DeleteGroup, "admins"),
	} {
		s.denies("joe@pve", c)
	}
	s.doAs(s.As("joe@pve"), each(setGroups("joe@pve", "ops"), setGroups("ann@pve", "admins", "ops")))
}

func TestADenialDoesNotGoWithItsPoolGroupOrRole(t *testing.T) {
	s := open(t, people("joe ann", `group:banned:::
pool:team::::
acl:1:/pool:joe@pve:PVEPoolAdmin,PVEVMAdmin:
acl:1:/pool/team/secret:joe@pve:NoAccess:
role:Roles:Sys.Modify:
acl:1:/access:joe@pve:PVEUserAdmin,Roles:
acl:1:/nodes:@banned,@gone:NoAccess:
acl:1:/storage:ann@pve:NoAcess:
`))
	for _, c := range []change{on((*access.Tx).DeletePool, "team"), on((*access.Tx).DeleteGroup, "banned"), addGroup("gone"), addRole("NoAcess")} {
		s.denies("joe@pve", c)
	}
	s.do(revoke("/pool/team/secret", "joe@pve", "NoAccess"))
	s.doAs(s.As("joe@pve"), each(on((*access.Tx).DeletePool, "team"), deleteUser("ann@pve")))
}

func TestASharerLiftsNoDenialInAnyOrder(t *testing.T) {
	s := open(t, people("joe ann bob", `group:banned:bob@pve::
pool:dev::100::
acl:1:/:joe@pve:PVEPoolAdmin,PVEVMAdmin:
acl:1:/pool/dev:ann@pve:NoAccess:
acl:1:/vms/101:@banned:NoAccess:
`))
	takeOut := changePool("dev", access.PoolChange{Remove: []string{"/vms/100"}})
	s.denies("joe@pve", takeOut)
	s.denies("joe@pve", each(grant("/vms/100", "ann@pve", "PVEVMUser"), takeOut))
	s.denies("joe@pve", grant("/vms/101", "bob@pve", "PVEVMUser"))
	s.denies("joe@pve", grant("/vms/101/disk", "@+users", "PVEVMUser"))
	s.doAs(s.As("joe@pve"), grant("/vms/101", "ann@pve", "PVEVMUser"))
}

func TestATokenIsMeasuredByAllThatItCouldHold(t *testing.T) {
	const actor = "boss@pve!users"
	s := open(t, people("boss admin ann", `token:boss@pve!users:0:1::
group:frozen:::
acl:1:/:boss@pve,@admins:Administrator:
acl:1:/:@frozen:NoAccess:
acl:1:/access:boss@pve!users:PVEUserAdmin:
group:admins:admin@pve::
`))
	s.doAs(s.As(actor), changeUser("admin@pve", access.UserChange{AddGroups: []string{"frozen"}}))
	s.denies(actor, addToken(nil, "admin@pve!later", full))
	end := epoch.Add(time.Hour)
	s.do(changeUser("boss@pve", access.UserChange{Expire: &end}))
	s.denies(actor, addToken(nil, "ann@pve!forever", full))
	s.denies(actor, changeUser("boss@pve", access.UserChange{Expire: &time.Time{}}))
	s.doAs(s.As(actor), addToken(nil, "ann@pve!short", access.TokenChange{Full: new(true), Expire: &end}))
}

func TestNobodyLiftsTheirOwnExpiryOrLockWithoutTheRealm(t *testing.T) {
	s := open(t, people("", "user:joe@pve:1:1800003600:\ngroup:own:joe@pve::\nacl:1:/access/groups/own:joe@pve:PVEUserAdmin:\n"))
	s.denies("joe@pve", changeUser("joe@pve", access.UserChange{Expire: &time.Time{}}))
	s.denies("joe@pve", unlock(nil, "joe@pve"))
	s.doAs(s.As("joe@pve"), changeUser("joe@pve", access.UserChange{Expire: new(epoch.Add(time.Minute)), Comment: new("mine")}))
}

func TestOnlyTheMembershipsThatChangeNeedARight(t *testing.T) {
	s := open(t, hosting())
	s.doAs(s.As("joe@pve"), each(setGroups("both@pve", "admins", "customers"), setGroups("both@pve", "admins")))
	assert.Equal(t, []string{"admins"}, s.user("both@pve").Groups)
}

func TestTemporaryAccessIsNotMadeToLast(t *testing.T) {
	s := open(t, people("joe ann", ""))
	end := epoch.Add(time.Hour)
	s.do(grantUntil("/vms/100", "joe@pve", "PVEVMAdmin", end))
	s.denies("joe@pve", grant("/vms/100", "joe@pve", "PVEVMAdmin"))
	s.denies("joe@pve", grantUntil("/vms/100", "ann@pve", "PVEVMUser", end.Add(time.Second)))
	s.doAs(s.As("joe@pve"), grantUntil("/vms/100", "ann@pve", "PVEVMUser", end))
	s.pass(time.Hour - time.Second)
	assert.True(t, s.Checker().Allowed("ann@pve", "/vms/100", privilege.VMAudit))
	s.pass(time.Second)
	assert.False(t, s.Checker().Allowed("ann@pve", "/vms/100", privilege.VMAudit))
}

func TestATokenGetsNoStrongerOneThatHasExpired(t *testing.T) {
	s := open(t, people("joe adm", "token:joe@pve!weak:0:1:\ntoken:adm@pve!old:1000:0:\nacl:1:/:adm@pve:Administrator:\nacl:1:/access:joe@pve,joe@pve!weak:PVEUserAdmin:\n"))
	s.denies("joe@pve!weak", regenerate(nil, "adm@pve!old"))
	s.denies("joe@pve!weak", addToken(nil, "adm@pve!new", access.TokenChange{Full: new(true), Expire: new(time.Unix(1000, 0))}))
}

func TestDenialsThatAreEasyToMiss(t *testing.T) {
	s := open(t, people("joe ann", `group:jail:joe@pve::
pool:team::::
acl:1:/:joe@pve:PVEVMAdmin,PVEPoolAdmin,PVEUserAdmin:
acl:1:/vms:ann@pve:NoAccess:
acl:1:/vms/101:@jail:NoAcess:
acl:1:/pool/team:away@pve:NoAccess:
`))
	s.doAs(s.As("joe@pve"), each(addGroup("/vms/100~g"), grant("/vms/100", "@/vms/100~g", "PVEVMUser")))
	for _, c := range []change{members("/vms/100~g", []string{"ann@pve"}, nil), setGroups("joe@pve"), on((*access.Tx).DeletePool, "team")} {
		s.denies("joe@pve", c)
	}
}

func TestLimits(t *testing.T) {
	long, name := strings.Repeat("x", 4097), strings.Repeat("n", 256)
	s := open(t, plus(people("joe", "user:ann@pve:1:0::::"+long+"::\ntoken:joe@pve!old:0:1:"+long+":\ngroup:"+name+":ann@pve::\n"), "domains.cfg", corpRealm))
	for _, c := range []change{
		comment("joe@pve", long), comment("ann@pve", long+"y"), changeUser("joe@pve", access.UserChange{Email: new(long + "@x")}),
		func(tx *access.Tx) error { return tx.SetName("joe@pve", long, "") }, setKeys("joe@pve", strings.Repeat(totpSecret+" ", 200)+totpSecret),
		addToken(nil, "joe@pve!t1", access.TokenChange{Comment: &long}), addToken(nil, "joe@pve!"+name, separated),
		addGroup(name + "2"), addGroup("/vms~" + name), addRole(name), addPool(name), with((*access.Tx).AddPool, "dev", access.PoolChange{Comment: &long}),
		changeRealm("corp", settings{"comment": long}), changeRealm("corp", settings{"filter": strings.Repeat(long, 16)}),
		with((*access.Tx).ChangeRealm, "corp", access.RealmChange{BindPassword: &long}),
	} {
		err := s.refuses(s.Admin(), access.ErrInvalid, c)
		require.ErrorContains(t, err, "the limit is")
		require.Less(t, len(err.Error()), 200)
	}
	s.do(each(comment("joe@pve", long[1:]), addGroup(name[1:]), changeUser("ann@pve", access.UserChange{Comment: &long, Enabled: new(false)}),
		changeToken("joe@pve!old", full), deleteToken("joe@pve!old"), setGroups("ann@pve"), on((*access.Tx).DeleteGroup, name)))
}
