package access_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/tfa"
)

// hosting has joe look after the customers of the realm pve.
func hosting() files {
	return plus(people("joe boss ann both staff auditor far@corp sys@pam", `
token:ann@pve!t1:0:1::
token:staff@pve!t1:0:1::
token:far@corp!t1:0:1::
token:boss@pve!t1:0:0::
token:root@pam!t1:0:0::
group:customers:ann@pve,both@pve,far@corp::
group:admins:both@pve,staff@pve::
pool:dev::100::
role:Own:VM.Audit:
acl:1:/:boss@pve:Administrator:
acl:1:/:auditor@pve:PVEAuditor:
acl:1:/access/realm/pve:joe@pve:PVEUserAdmin:
acl:1:/access/groups/customers:joe@pve:PVEUserAdmin:
acl:1:/vms/100:ann@pve:PVEVMAdmin:
acl:1:/nodes:@admins:PVEAuditor:
`), "domains.cfg", corpRealm)
}

// changesOf is every kind of change to a user who has the token t1.
func changesOf(user string) []change {
	return []change{
		comment(user, "x"), logOut(user), unlock(nil, user), setKeys(user, totpSecret), addRecovery(nil, user),
		with((*access.Tx).DeleteFactor, user, "recovery"), on((*access.Tx).DeleteFactors, user), addToken(nil, user+"!t2", separated),
		changeToken(user+"!t1", separated), regenerate(nil, user+"!t1"), deleteToken(user + "!t1"), enable(user, false), deleteUser(user),
	}
}

func TestADelegateManagesOneGroupOfOneRealm(t *testing.T) {
	s := open(t, hosting())
	joe := s.confirmed("joe@pve")
	for _, other := range []string{"staff@pve", "far@corp", "nobody@pve", "root@pam"} {
		for _, c := range append(changesOf(other), setPassword(other, password), setGroups(other, "customers")) {
			_ = s.refuses(joe, access.ErrDenied, c)
		}
	}
	for _, c := range []change{
		addUser("new@pve"), addUser("new@corp", "customers"), addUser("new@pve", "admins"), addUser("new@pve", "customers", "admins"),
		setGroups("ann@pve", "customers", "admins"), changeUser("ann@pve", access.UserChange{AddGroups: []string{"admins"}}),
		setGroups("both@pve", "customers"), setGroups("both@pve"), setGroups("joe@pve", "customers"),
		each(setGroups("ann@pve"), comment("ann@pve", "no longer his")),
	} {
		_ = s.refuses(joe, access.ErrDenied, c)
	}
	s.doAs(joe, each(addUser("new@pve", "customers"), comment("both@pve", "present membership is enough")))
	for _, c := range changesOf("ann@pve") {
		s.doAs(joe, c)
	}
	assert.Empty(t, s.mentions("ann"))
}

func TestEachChangeNeedsItsPrivilege(t *testing.T) {
	type need struct {
		path      string
		privilege privilege.Name
	}
	for n, changes := range map[need][]change{
		{"/access/groups", privilege.GroupAllocate}: {
			addGroup("new"), with((*access.Tx).ChangeGroup, "admins", access.GroupChange{}), on((*access.Tx).DeleteGroup, "admins"),
		},
		{"/access", privilege.SysModify}:      {addRole("New"), with((*access.Tx).ChangeRole, "Own", access.RoleChange{}), on((*access.Tx).DeleteRole, "Own")},
		{"/pool/new", privilege.PoolAllocate}: {addPool("new"), changePool("new", access.PoolChange{}), on((*access.Tx).DeletePool, "new")},
		{"/access/realm", privilege.RealmAllocate}: {
			addRealm("new", "ad", access.RealmChange{Settings: settings{"domain": "x", "server1": "127.0.0.1"}}),
			changeRealm("new", nil), on((*access.Tx).DeleteRealm, "new"),
		},
		{"/nodes", privilege.PermissionsModify}: {grant("/nodes", "ann@pve", "NoAccess"), revoke("/nodes", "ann@pve", "NoAccess")},
	} {
		s := open(t, hosting())
		s.do(each(addRole("Just", n.privilege), grantHere(n.path, "staff@pve", "Just")))
		for _, c := range changes {
			for _, actor := range []string{"auditor@pve", "joe@pve", "staff@pve!t1", "nobody@pve", "", "(program)"} {
				s.denies(actor, c)
			}
			s.doAs(s.As("staff@pve"), c)
		}
	}
}

func TestOnlyRootChangesRoot(t *testing.T) {
	s := open(t, hosting(), new(script).plugIn)
	for _, c := range append(changesOf("root@pam"), setPassword("root@pam", password), setGroups("root@pam", "admins")) {
		_ = s.refuses(s.confirmed("boss@pve"), access.ErrDenied, c)
		s.denies("root@pam!t1", c)
	}
	own := changesOf("root@pam")
	s.doAs(s.As("root@pam"), each(own[:len(own)-1]...))
	s.denies("root@pam", addGroup("new")) // now disabled
}

func TestUsersLookAfterTheirOwn(t *testing.T) {
	s := open(t, hosting())
	s.doAs(s.As("ann@pve"), each(addToken(nil, "ann@pve!t2", full), deleteToken("ann@pve!t1"), logOut("ann@pve")))
	for _, c := range []change{changeUser("ann@pve", access.UserChange{Expire: &time.Time{}}), setGroups("ann@pve"), unlock(nil, "ann@pve"), deleteUser("ann@pve")} {
		_ = s.refuses(s.confirmed("ann@pve"), access.ErrDenied, c)
	}
	s.denies("ann@pve!t2", addToken(nil, "ann@pve!t3", separated))
	s.denies("ann@pve!t2", regenerate(nil, "ann@pve!t2"))
}

func TestPasswordsAndFactorsNeedTheActorsPassword(t *testing.T) {
	s := open(t, hosting())
	s.do(addRecovery(nil, "ann@pve"))
	stale := s.confirmed("boss@pve")
	s.pass(5*time.Minute + time.Second)
	for _, c := range []change{
		setPassword("ann@pve", password), addRecovery(nil, "ann@pve"), on((*access.Tx).DeleteFactors, "ann@pve"), setKeys("ann@pve", totpSecret),
		with((*access.Tx).DeleteFactor, "ann@pve", "recovery"), with((*access.Tx).AddUser, "new@pve", access.UserChange{Keys: new(totpSecret)}),
		keep(nil, func(tx *access.Tx, user string) (access.Registration, error) { return tx.BeginSecurityKey(user, "") }, "ann@pve"),
		func(tx *access.Tx) error {
			return tx.ChangeFactor("ann@pve", "recovery", access.FactorChange{Enabled: new(false)})
		},
	} {
		for _, actor := range []string{"ann@pve", "boss@pve", "boss@pve!t1", "root@pam!t1"} {
			s.denies(actor, c)
		}
		_ = s.refuses(stale, access.ErrDenied, c)
	}
	_, err := s.As("boss@pve").Confirm(t.Context(), "wrong", "")
	require.Equal(t, access.ErrUnauthenticated, err)
	_, err = s.As("boss@pve!t1").Confirm(t.Context(), password, "")
	require.ErrorIs(t, err, access.ErrDenied)

	s.doAs(s.As("boss@pve!t1"), each(setKeys("ann@pve", "x"), setKeys("ann@pve", ""), addUser("new@pve"), setPassword("new@pve", "first password")))
	assert.True(t, s.user("ann@pve").HasKeys)
	_, err = s.try("new@pve", "first password", tfa.Answer{})
	require.NoError(t, err)
}

func TestOnlyRootSetsAnotherSystemPassword(t *testing.T) {
	pam := &script{}
	s := open(t, hosting(), pam.plugIn)
	boss := s.confirmed("boss@pve")
	_ = s.refuses(boss, access.ErrDenied, setPassword("sys@pam", "new password"))
	_ = s.refuses(boss, access.ErrDenied, each(addUser("daemon@pam"), setPassword("daemon@pam", "new password")))
	assert.Empty(t, pam.set)
	s.doAs(s.confirmed("sys@pam"), setPassword("sys@pam", "new password"))
	s.doAs(s.As("root@pam"), setPassword("sys@pam", "new password"))
	assert.Len(t, pam.set, 2)
}
