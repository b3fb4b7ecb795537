package acl_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

func TestSharingTakesNothingAwayInAnAdditiveCatalog(t *testing.T) {
	lines := []string{accounts, "acl:1:/:@g:Administrator:", "acl:1:/a:a@pve:PVEAuditor:", "acl:1:/b:@g:NoAccess:", "acl:1:/b/c:a@pve:Administrator:"}
	for _, catalog := range someCatalogs {
		policy, m := compileAt(t, lines, catalog, now)
		assert.Equal(t, m.additive, policy.Allowed("a@pve", "/a", privilege.SysModify))
		assert.Equal(t, !m.additive, policy.Allowed("a@pve", "/b/c", privilege.SysModify))
	}
}

func TestWhoIsInTheBuiltInGroups(t *testing.T) {
	policy := compile(t, accounts+"user:off@pve:0:0:\ntoken:a@pve!full:0:0:\nacl:1:/in:@+users:PVEAuditor:\nacl:1:/out:@+anyone:PVEAuditor:")
	assert.Empty(t, policy.Warnings())
	for who, want := range map[string][]string{
		"a@pve": {"/in", "/out"}, "a@pve!full": {"/in", "/out"}, config.Anyone: {"/out"},
		"a@pve!tf": nil, "off@pve": nil, "nobody@pve": nil, config.AllUsers: nil, "@+anyone": nil, "": nil,
	} {
		assert.Equal(t, want, policy.Filter(who, []string{"/in", "/out"}, audit), who)
	}
}

func TestTheAnonymousCallerNeverAdministers(t *testing.T) {
	policy := compile(t, accounts+"acl:1:/:@+anyone:Administrator:")
	require.NoError(t, policy.Check(config.Anyone, acl.Perm("/vms/1", privilege.VMAllocate), nil))
	assert.Error(t, policy.CheckActive(config.Anyone))
	for _, rule := range []acl.Rule{
		acl.PermModify("/vms/1"), acl.Self(), acl.RealmAllocateUser(), acl.UserGroup(privilege.SysAudit), acl.Perm("/", privilege.UserModify),
	} {
		for _, userid := range []string{"a@pve", config.Anyone} {
			got := policy.ExplainRule(config.Anyone, rule, params(map[string]string{"userid": userid}))
			assert.Equal(t, acl.ReasonAnonymous, got.Reason, "%v: %v", rule, got)
		}
	}
	assert.Error(t, policy.Check("a@pve", acl.UserGroup(privilege.UserModify), params(map[string]string{"userid": config.Anyone})), "it is no user")
}

func TestValuesCannotPutTheAnonymousCallerInAGroup(t *testing.T) {
	users := &config.Users{
		Groups:  map[string]config.Group{"g": {Members: []string{config.Anyone}}},
		Entries: []config.Entry{{Path: "/", Members: []string{"@g", config.Anyone}, Roles: []string{privilege.Administrator}}},
	}
	policy, err := acl.Compile(users, nil)
	require.NoError(t, err)
	assert.False(t, policy.Allowed(config.Anyone, "/", audit))
	users.Groups[config.AllUsers] = config.Group{}
	_, err = acl.Compile(users, nil)
	assert.ErrorContains(t, err, "built in")
}

func TestInvitingSomebodyGivesNoPowerOverThem(t *testing.T) {
	// Each path is one that the id of a group would come to, if it were joined to /access/groups.
	policy := compile(t, accounts+`user:boss@pve:1:0:
group:/acme~devs:boss@pve:
acl:1:/acme:a@pve:Administrator:
acl:1:/access/groups/acme%7Edevs:a@pve:Administrator:
acl:1:/access/groups/%2Busers:a@pve:Administrator:
acl:1:/access/groups/%2Banyone:a@pve:Administrator:
acl:1:/access/groups/g:a@pve:Administrator:
acl:1:/:@+users:PVEVMUser:`)
	assert.Error(t, policy.Check("a@pve", acl.UserGroup(privilege.UserModify), params(map[string]string{"userid": "boss@pve"})))
	for group, passes := range map[string]bool{"g": true, "/acme~devs": false, "g,/acme~devs": false, config.AllUsers: false} {
		err := policy.Check("a@pve", acl.UserGroupCreate(privilege.UserModify), params(map[string]string{"groups": group}))
		assert.Equal(t, passes, err == nil, group)
	}
}

func TestAnEntryEndsAtItsSecond(t *testing.T) {
	second := int64(now - 1)
	policy := compile(t, accounts+"acl:1:/:a@pve:PVEAuditor:\nacl:1:/:a@pve:PVEVMUser:1000:", acl.WithClock(func() time.Time { return time.Unix(second, 999_999_999) }))
	assert.True(t, policy.Allowed("a@pve", "/vms/1", privilege.VMConsole))
	assert.Zero(t, testing.AllocsPerRun(10, func() { policy.Allowed("a@pve", "/vms/1", privilege.VMConsole) }))
	second++
	assert.False(t, policy.Allowed("a@pve", "/vms/1", privilege.VMConsole))
	assert.True(t, policy.Allowed("a@pve", "/vms/1", audit))
}

// At no instant is this allowed, but it would be to one who read the clock twice.
func TestADecisionIsMadeAtOneInstant(t *testing.T) {
	var second int64
	ticking := acl.WithClock(func() time.Time {
		second++
		return time.Unix(second, 0)
	})
	policy := compile(t, accounts+"pool:p::1:\nacl:1:/vms:a@pve:PVEAuditor:1000:\nacl:1:/pool/p:a@pve:NoAccess:1000:\nacl:1:/:a@pve:PVEVMUser:1:", ticking)
	for name, allowed := range map[string]func() bool{
		"Allowed": func() bool { return policy.Allowed("a@pve", "/vms/1", audit) },
		"Explain": func() bool { return policy.Explain("a@pve", "/vms/1", audit).Allowed },
		"Check":   func() bool { return policy.Check("a@pve", acl.Perm("/vms/1", audit), nil) == nil },
	} {
		for start := int64(now - 4); start <= now; start++ {
			second = start
			assert.False(t, allowed(), name)
		}
	}
}

func TestEntriesOutsideAPathDrawWarnings(t *testing.T) {
	policy := compile(t, accounts+"group:/a~devs:a@pve:\nrole:/a~Dev:VM.Audit:\nacl:1:/a/x:@/a~devs:/a~Dev:\nacl:1:/ab:@/a~devs:PVEAuditor:\nacl:1:/:a@pve:/a~Dev:")
	assert.Equal(t, `[user.cfg:7: the group /a~devs belongs to another path, so the entry gives it no privileges `+
		`user.cfg:8: the role /a~Dev belongs to another path, so it gives "a@pve" no privileges here]`, fmt.Sprint(policy.Warnings()))
	assert.Equal(t, []string{"/a/x"}, policy.Filter("a@pve", []string{"/", "/a", "/a/x", "/ab"}, audit))
}
