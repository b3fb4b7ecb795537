package acl_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

const accounts = "user:a@pve:1:0:\ntoken:a@pve!tf:0:1:\ngroup:g:a@pve:\n"

func TestDecisions(t *testing.T) {
	const admin = "acl:1:/:a@pve:Administrator:\n"
	for name, c := range map[string]struct {
		lines, who, path string
		want             bool
	}{
		"inherited":                    {admin, "a@pve", "/vms/100", true},
		"untidy path":                  {admin + "acl:1:/vms/100:a@pve:NoAccess:", "a@pve", "vms//100/", false},
		"untidy but allowed":           {admin, "a@pve", "vms//100/", true},
		"token without its own entry":  {admin, "a@pve!tf", "/", false},
		"token whose user lacks it":    {"acl:1:/:a@pve!tf:Administrator:", "a@pve!tf", "/", false},
		"deeper role replaces":         {admin + "acl:1:/storage:a@pve:PVEDatastoreUser:", "a@pve", "/storage/x", false},
		"held without propagating":     {"acl:0:/vms/100:a@pve:Administrator:", "a@pve", "/vms/100", true},
		"later line stops propagation": {admin + "acl:0:/:a@pve:Administrator:", "a@pve", "/vms", false},
		"unknown role replaces":        {admin + "acl:1:/vms:a@pve:Typo:", "a@pve", "/vms/1", false},
		"unknown role adds nothing":    {"acl:1:/:a@pve:Administrator,Typo:", "a@pve", "/", true},
		"misspelt NoAccess denies":     {"acl:1:/:a@pve:Administrator,no_acess:", "a@pve", "/", false},
		"built-in role is not changed": {"role:NoAccess:Sys.Audit:\nacl:1:/:a@pve:NoAccess:", "a@pve", "/", false},
		"zero is a segment":            {admin + "acl:1:/x/0:a@pve:NoAccess:", "a@pve", "/x/0/y", false},
		"encoded segment":              {"acl:1:/docs/M%C3%BCller%20AG:@g:PVEAuditor:", "a@pve", "/docs/Müller AG/x", true},
		"other pool member":            {"pool:p::::/jobs/x:\nacl:1:/pool/p:@g:PVEAuditor:", "a@pve", "/jobs/x", true},
		"below a pool member":          {"pool:p::100:\nacl:1:/pool/p:@g:PVEAuditor:", "a@pve", "/vms/100/x", false},
		"root ignores entries":         {"acl:1:/:root@pam:NoAccess:", "root@pam", "/vms", true},
		"disabled root":                {"user:root@pam:0:0:", "root@pam", "/", false},
		"token of a disabled user":     {"user:root@pam:0:0:\ntoken:root@pam!tf:0:0:", "root@pam!tf", "/", false},
		"deleted user":                 {"acl:1:/:b@pve:Administrator:", "b@pve", "/", false},
		"token of a deleted user":      {"token:b@pve!tf:0:0:\nacl:1:/:b@pve,b@pve!tf:Administrator:", "b@pve!tf", "/", false},
		"a group cannot ask":           {"acl:1:/:@g:Administrator:", "@g", "/", false},
		"case matters":                 {admin, "A@pve", "/", false},
	} {
		assert.Equal(t, c.want, compile(t, accounts+c.lines).Allowed(c.who, c.path, privilege.SysAudit), name)
	}
}

func TestBadQuestionsAreDeniedEvenToRoot(t *testing.T) {
	policy := compile(t, "")
	for _, path := range []string{"", "/a/../b", "/a/./b", "/a\n", "/a\xff", "/vms/0100", "/vms/+100/x", "/vms/1e2", "/vms/100 ",
		"/vms/ 100", "/vms/１００", strings.Repeat("/a", 65), "/" + strings.Repeat("a", 4096), strings.Repeat("a", 4096)} {
		assert.False(t, policy.Allowed(config.Root, path, privilege.SysAudit), path)
		_, err := policy.Permissions(config.Root, path)
		assert.ErrorContains(t, err, "invalid path")
	}
	for _, path := range []string{"/vms/0", "/vms/web", "/x/0100", strings.Repeat("/a", 64), "/" + strings.Repeat("a", 4095)} {
		assert.True(t, policy.Allowed(config.Root, path, privilege.SysAudit), path)
	}
	assert.False(t, policy.Allowed(config.Root, "/"))
	assert.False(t, policy.Allowed(config.Root, "/", privilege.SysAudit, "No.Such"))
}

func TestZeroValuesDeny(t *testing.T) {
	for _, checker := range []*acl.Checker{nil, {}, acl.NewChecker(nil), acl.NewChecker(&acl.Policy{})} {
		assert.False(t, checker.Allowed(config.Root, "/", privilege.SysAudit))
		assert.ErrorIs(t, checker.Check(config.Root, acl.Self(), nil), acl.ErrDenied)
		assert.Empty(t, checker.Policy().AllPermissions(config.Root))
	}
	assert.ErrorIs(t, compile(t, "").Check(config.Root, acl.Rule{}, nil), acl.ErrDenied)
}

func TestSwapTakesEffectAtOnce(t *testing.T) {
	first := compile(t, accounts)
	checker := acl.NewChecker(first)
	assert.False(t, checker.Allowed("a@pve", "/", privilege.SysAudit))
	assert.Same(t, first, checker.Swap(compile(t, accounts+"acl:1:/:@g:PVEAuditor:")))
	assert.True(t, checker.Allowed("a@pve", "/", privilege.SysAudit))
}

func TestExpiryNeedsNoReload(t *testing.T) {
	var now int64
	policy := compile(t, "user:a@pve:1:200:\ntoken:a@pve!early:100:0:\ntoken:a@pve!late:300:0:\nacl:1:/:a@pve:PVEAuditor:",
		acl.WithClock(func() time.Time { return time.Unix(now, 0) }))
	for who, end := range map[string]int64{"a@pve": 200, "a@pve!early": 100, "a@pve!late": 200} {
		now = end - 1
		assert.True(t, policy.Allowed(who, "/", privilege.SysAudit), who)
		now = end
		assert.False(t, policy.Allowed(who, "/", privilege.SysAudit), who)
		assert.ErrorIs(t, policy.Check(who, acl.Perm("/", privilege.SysAudit), nil), acl.ErrDenied)
		assert.NotEmpty(t, policy.AllPermissions(who), "listings show what is configured")
	}
}

func TestFullListing(t *testing.T) {
	var paths []string
	for _, p := range compile(t, accounts+"pool:p::7:s:\nacl:1:/:a@pve:PVEPoolUser:\nacl:1:/x/y:a@pve:NoAccess:").AllPermissions("a@pve") {
		paths = append(paths, p.Path)
	}
	assert.Equal(t, strings.Fields("/ /access /access/groups /nodes /pool /sdn /storage /storage/s /vms /vms/7 /x"), paths)
}

func TestWarningsAndErrorsThatNeedTheCatalog(t *testing.T) {
	var got []string
	for _, w := range compile(t, "role:R:VM.Audit,VM.Monitor,SDN.use:\nacl:1:/:root@pam:PVEAuditer:\nacl:1:/:b@pve:R:").Warnings() {
		got = append(got, w.String())
	}
	assert.Equal(t, []string{
		`user.cfg:1: role R: the catalog pve9 has no privilege "SDN.use" (did you mean SDN.Use?)`,
		`user.cfg:1: role R: the catalog pve9 has no privilege "VM.Monitor" (it is in pve7 and pve8)`,
		`user.cfg:2: the role "PVEAuditer" does not exist, and gives no privileges (did you mean PVEAuditor?)`,
		`user.cfg:3: the entry names "b@pve", which does not exist`,
	}, got)

	users, err := config.ParseUsers([]byte("\nacl:1:/vms/0100:a@pve:NoAccess:"))
	require.NoError(t, err)
	_, err = acl.Compile(users, nil)
	assert.ErrorContains(t, err, `user.cfg:2: invalid path "/vms/0100"`)
}

func TestHundredsOfPrivileges(t *testing.T) {
	def := privilege.Definition{Roles: map[string][]privilege.Name{}}
	for i := range 500 {
		name := privilege.Name(fmt.Sprint("P.", i))
		def.Privileges = append(def.Privileges, name)
		if i%3 == 0 {
			def.Roles["third"] = append(def.Roles["third"], name)
		}
	}
	catalog, err := privilege.NewCatalog(def)
	require.NoError(t, err)
	users, err := config.ParseUsers([]byte(accounts + "acl:1:/:@g:third:"))
	require.NoError(t, err)
	policy, err := acl.Compile(users, catalog)
	require.NoError(t, err)
	for i, name := range def.Privileges {
		assert.Equal(t, i%3 == 0, policy.Allowed("a@pve", "/vms/0100", "P.0", name), name)
	}
	assert.Equal(t, privilege.NewSet(def.Roles["third"]...), policy.AllPermissions("a@pve")[0].Held)
	assert.Zero(t, testing.AllocsPerRun(10, func() { policy.Allowed("a@pve", "/x", def.Roles["third"]...) }))
}

func TestDecidingAllocatesNothing(t *testing.T) {
	checker := acl.NewChecker(compile(t, accounts+"user:e@pve:1:4102444800:\npool:p::100:\nacl:1:/:@g,a@pve!tf,e@pve:Administrator:"))
	for _, who := range []string{"a@pve", "a@pve!tf", "e@pve", "nobody"} {
		for _, path := range []string{"/vms/100", "/vms/101/x", "vms//100/", "/a/..", "/vms/01", "/ü/" + strings.Repeat("x", 4000)} {
			assert.Zero(t, testing.AllocsPerRun(10, func() { checker.Allowed(who, path, privilege.VMAudit, privilege.SysAudit) }), path)
		}
	}
	rule := acl.And(acl.Perm("/vms/{vmid}", privilege.VMAudit), acl.PermModify("/vms/{vmid}"),
		acl.Or(acl.Self(), acl.RealmAllocateUser()), acl.UserGroupUpdate(privilege.UserModify))
	values := map[string]string{"vmid": "100", "userid": "e@pve"}
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		if err := checker.Check("a@pve", rule, func(name string) string { return values[name] }); err != nil {
			t.Error(err)
		}
	}))
}

func Example() {
	users, err := config.ParseUsers([]byte(`
user:joe@pve:1:0:
group:ops:joe@pve:
acl:1:/vms:@ops:PVEVMUser:
acl:1:/vms/666:joe@pve:NoAccess:`))
	if err != nil {
		panic(err)
	}
	policy, err := acl.Compile(users, privilege.PVE9())
	if err != nil {
		panic(err)
	}
	checker := acl.NewChecker(policy)
	fmt.Println(checker.Allowed("joe@pve", "/vms/100", privilege.VMConsole))

	rule := acl.Perm("/vms/{vmid}", privilege.VMConsole)
	fmt.Println(checker.Check("joe@pve", rule, func(string) string { return "666" }))
	// Output:
	// true
	// permission denied for "joe@pve": needs VM.Console on /vms/666
}
