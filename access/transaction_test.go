package access_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// office has one of everything, in a hand that Format would not keep.
func office() files {
	f := people("joe ann jo@corp", `# by hand
token:joe@pve!t1:0:1::
group:ops:joe@pve,ann@pve::
pool:dev::100::
pool:dev/web::::
pool:top/sub::::
role:Power:VM.PowerMgmt:
acl:1:/vms:joe@pve,ann@pve,@ops,joe@pve!t1:Power,PVEAuditor:
acl:1:/pool/dev/web:@ops:Power:
`)
	f["domains.cfg"], f["priv/token.cfg"] = corpRealm, "joe@pve!t1 "+tokenSecret+"\n"
	return f
}

func TestATransactionLandsWholeOrNotAtAll(t *testing.T) {
	path := newDir(t, office())
	s := openOn(t, config.Dir(path))
	var secret string
	many := each(addGroup("new"), addUser("bob@pve", "new"), addToken(&secret, "bob@pve!ci", full), addRecovery(nil, "bob@pve"),
		grant("/nodes", "@new", "PVEAuditor"), deleteUser("joe@pve"),
		with((*access.Tx).ChangeRealm, "corp", access.RealmChange{BindPassword: new("bind-pw")}))
	own := errors.New("the caller's own")
	assert.Same(t, own, s.refuses(s.Admin(), own, each(many, func(*access.Tx) error { return own })))
	assert.False(t, s.Checker().Allowed("bob@pve", "/nodes", privilege.SysAudit))
	assert.NotContains(t, s.log.String(), "msg=change")

	s.do(many)
	assert.True(t, s.Checker().Allowed("bob@pve!ci", "/nodes", privilege.SysAudit))
	require.NoError(t, s.verifyToken("bob@pve!ci", secret))
	for name, mode := range map[string]fs.FileMode{"priv": 0o700, "priv/token.cfg": 0o600, "priv/tfa.cfg": 0o600, "priv/realm/corp.pw": 0o600} {
		info, err := os.Stat(filepath.Join(path, name))
		require.NoError(t, err)
		assert.Equal(t, mode, info.Mode().Perm(), name)
	}
}

func TestAFailedWriteIsNotInForce(t *testing.T) {
	s, store := openFaulty(t, people("joe", ""))
	store.onUpdate.Store(failWith(errors.New("disk full")))
	_ = s.refuses(s.Admin(), access.ErrUnavailable, grant("/vms", "joe@pve", "PVEAuditor"))
	assert.False(t, s.joeAudits())
}

func TestAChangeBuildsOnTheStoreAndNotOnMemory(t *testing.T) {
	s, _ := openFaulty(t, people("joe", "acl:1:/:joe@pve:Administrator:\n"))
	put(t, s.store, asBytes(people("joe ann", "")))
	s.denies("joe@pve", addGroup("ops"))
	s.do(comment("ann@pve", ""))
	assert.False(t, s.joeAudits(), "what a change has read is in force, too")
}

func TestRefusals(t *testing.T) {
	user := func(fields access.UserChange) change { return changeUser("joe@pve", fields) }
	ldap := func(s settings) change { return changeRealm("corp", s) }
	for kind, changes := range map[error][]change{
		access.ErrExists: {
			addUser("joe@pve"), addUser("root@pam"), addGroup("ops"), addRole("Power"), addRole("PVEAdmin"), addPool("dev"), addPool("top"),
			addToken(nil, "joe@pve!t1", full), addRealm("corp", "ad", access.RealmChange{}), addRealm("pve", "ad", access.RealmChange{}),
		},
		access.ErrNotFound: {
			addUser("bob@nowhere"), addUser("bob@pve", "ops", "none"), setGroups("joe@pve", "none"), comment("bob@pve", ""), deleteUser("bob@pve"),
			setPassword("bob@pve", password), logOut("bob@pve"), addToken(nil, "bob@pve!t1", full), deleteToken("joe@pve!t2"),
			regenerate(nil, "joe@pve!t2"), changeToken("joe@pve!t2", full), changePool("none", access.PoolChange{}), changeRealm("none", nil),
			on((*access.Tx).DeleteGroup, "none"), on((*access.Tx).DeleteRole, "None"), on((*access.Tx).DeletePool, "none"),
			grant("/", "bob@pve", "Power"), grant("/", "@none", "Power"), grant("/", "joe@pve!t2", "Power"), grant("/", "joe@pve", "None"),
			revoke("/vms", "jeo@pve", "Power"), revoke("/vms", "joe@pve", "Powr"), with((*access.Tx).DeleteFactor, "joe@pve", "none"),
		},
		access.ErrInvalid: {
			addGroup("a:b"), addGroup(""), addRole("a b"), addPool("a/b/c/d"), addPool(".."), addUser("x,bob@corp"), addUser("bob"), addUser("#bob@pve"),
			addUser("bob@pve!t1"), addUser("bob@pve", "ops,x"), addToken(nil, "joe@pve", full), addToken(nil, "joe@pve!a b", full),
			user(access.UserChange{Email: new("a@b\nacl:1:/:joe@pve:Administrator")}), user(access.UserChange{Email: new("joe")}),
			user(access.UserChange{Expire: new(time.Unix(0, 0))}), comment("joe@pve", "\xff"), setKeys("joe@pve", "short"),
			setKeys("joe@pve", totpSecret+"\n"+totpSecret), setPassword("joe@pve", "1234567"), setPassword("joe@pve", "密码密码"),
			setPassword("joe@pve", strings.Repeat("x", 1025)), setPassword("joe@pve", "12345678\x00"),
			deleteUser("root@pam"), on((*access.Tx).DeleteRole, "PVEAdmin"), with((*access.Tx).ChangeRole, "NoAccess", access.RoleChange{}),
			on((*access.Tx).DeleteRealm, "pve"), on((*access.Tx).DeleteRealm, "pam"), on((*access.Tx).DeleteRealm, "corp"),
			on((*access.Tx).DeletePool, "dev"), on((*access.Tx).DeletePool, "top"), on((*access.Tx).Forget, "/"), addRole("New", "VM.Audti"),
			addPool("a/new", "/vms/100"), addPool("new", "/vms/0101"), addPool("new", "/pool/dev"),
			grant("/vms/../x", "joe@pve", "Power"), grant("", "joe@pve", "Power"), grant("/vms/0100", "joe@pve", "Power"), grant("/", "joe", "Power"),
			func(tx *access.Tx) error { return tx.Grant(access.Grant{Path: "/", Roles: []string{"Power"}}) },
			ldap(settings{"filter": "a\n\tverify 0"}), ldap(settings{"server1": ""}), ldap(settings{"sever2": "b"}), ldap(settings{"port": "x", "default": "1"}),
			ldap(settings{"tfa": "type=sms"}), addRealm("new", "pam", access.RealmChange{}), addRealm("new", "pve", access.RealmChange{}),
			addRealm("new", "ad", access.RealmChange{}), addRealm("../x", "ad", access.RealmChange{}),
			with((*access.Tx).ChangeRealm, "corp", access.RealmChange{BindPassword: new("a\nb")}),
		},
	} {
		s := open(t, office())
		s.do(addGroup("other"))
		after := s.all()
		for i, c := range changes {
			s := open(t, office())
			t.Log(kind, i)
			_ = s.refuses(s.Admin(), kind, c)
			// A caller may ignore the error and go on.
			s.do(each(func(tx *access.Tx) error { _ = c(tx); return nil }, addGroup("other")))
			require.Equal(t, after, s.all())
		}
	}
}

func TestErrorsNameTheFieldAndTheFix(t *testing.T) {
	s := open(t, office())
	var field *access.FieldError
	require.ErrorAs(t, s.refuses(s.Admin(), access.ErrInvalid, addRole("New", "SDN.audit")), &field)
	assert.Equal(t, "privs", field.Field)
	assert.ErrorContains(t, field, "SDN.Audit")
	assert.ErrorContains(t, s.refuses(s.Admin(), access.ErrNotFound, grant("/", "joe@pve", "PVEAuditer")), "PVEAuditor")
}

func TestWhatIsAlreadySoChangesNoByte(t *testing.T) {
	s := open(t, office())
	s.do(each(grant("/vms/", "joe@pve", "Power"), revoke("/nodes", "joe@pve", "Power"), revoke("/vms", "joe@pve", "NoAccess"),
		setGroups("joe@pve", "ops"), comment("joe@pve", ""), changeToken("joe@pve!t1", separated), changeRealm("corp", settings{"port": ""}),
		changePool("dev", access.PoolChange{Add: []string{"/vms/100"}, Remove: []string{"/vms/101"}}), on((*access.Tx).Forget, "/vms/999")))
	assert.Equal(t, office(), s.all())
	assert.NotContains(t, s.log.String(), "msg=change")
}

func TestNotGivenIsNotEmpty(t *testing.T) {
	s := open(t, office())
	const hostile = "a:b%3A\nacl:1:/:joe@pve:Administrator: ü"
	expire := epoch.Add(time.Hour)
	s.do(changeUser("ann@pve", access.UserChange{FirstName: new(hostile), Comment: new(hostile), Email: new("a@example.org"), Expire: &expire}))
	s.do(comment("ann@pve", ""))
	want := access.User{ID: "ann@pve", Enabled: true, FirstName: hostile, Email: "a@example.org", Expire: expire, Groups: []string{"ops"}}
	assert.Equal(t, want, s.user("ann@pve"))

	s.do(each(addGroup("new"), changeUser("ann@pve", access.UserChange{Expire: &time.Time{}, AddGroups: []string{"new"}})))
	want.Expire, want.Groups = time.Time{}, []string{"new", "ops"}
	assert.Equal(t, want, s.user("ann@pve"))
	s.do(setGroups("ann@pve"))
	assert.Empty(t, s.user("ann@pve").Groups)
	assert.Contains(t, s.file("user.cfg"), "# by hand\n")
}

func TestRolesGroupsAndPools(t *testing.T) {
	s := open(t, office())
	role := func(fields access.RoleChange) change { return with((*access.Tx).ChangeRole, "Power", fields) }
	s.do(role(access.RoleChange{AddPrivileges: []privilege.Name{privilege.VMConsole}}))
	assert.Contains(t, s.file("user.cfg"), "role:Power:VM.Console,VM.PowerMgmt:\n")
	s.do(each(role(access.RoleChange{Privileges: &[]privilege.Name{}}), addRole("PVE_Power-only", privilege.VMPowerMgmt),
		with((*access.Tx).ChangeGroup, "ops", access.GroupChange{Comment: new("Ops")}), addPool("a/b", "/storage/local", "/jobs/x"),
		changePool("top", access.PoolChange{Add: []string{"/vms/100", "/storage/local"}, Move: true}),
		revoke("/vms", "ann@pve", "PVEAuditor"), grantHere("/vms", "joe@pve", "PVEAuditor")))
	for _, line := range []string{
		"role:Power::", "role:PVE_Power-only:VM.PowerMgmt:", "group:ops:ann@pve,joe@pve:Ops:", "pool:a::::", "pool:a/b:::local:/jobs/x:",
		"pool:dev::::", "pool:top::100:local:", "acl:0:/vms:joe@pve:PVEAuditor:", "acl:1:/vms:ann@pve,joe@pve:Power:",
	} {
		assert.Contains(t, s.file("user.cfg"), line+"\n")
	}
}

func TestPreviewWritesNothing(t *testing.T) {
	s := open(t, office())
	changes, err := s.Admin().Preview(t.Context(), grantHere("/nodes", "ann@pve", "Power"))
	require.NoError(t, err)
	require.Len(t, changes, 1)
	assert.Equal(t, "ann@pve gains VM.PowerMgmt on /nodes", changes[0].String())
	_, err = s.As("ann@pve").Preview(t.Context(), addGroup("new"))
	require.ErrorIs(t, err, access.ErrDenied)
	assert.Equal(t, office(), s.all())
}

func TestAChangeRecordsTheCatalog(t *testing.T) {
	s := open(t, nil)
	s.do(addGroup("ops"))
	assert.NotContains(t, s.all(), "catalog.json")
	openOn(t, s.store, pve9).do(addGroup("dev"))
	assert.Equal(t, privilege.PVE9().Format(), openOn(t, s.store).Catalog().Format())
}

func TestRecordCatalogNeedsNoOtherChange(t *testing.T) {
	s := open(t, people("joe", ""), pve9)
	s.do(func(*access.Tx) error { return nil })
	assert.NotContains(t, s.all(), "catalog.json")
	s.denies("joe@pve", (*access.Tx).RecordCatalog)
	s.do((*access.Tx).RecordCatalog)
	assert.Equal(t, privilege.PVE9().Format(), openOn(t, s.store).Catalog().Format())
}
