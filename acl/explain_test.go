package acl_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/testkit"
	"github.com/realmgate/realmgate/privilege"
)

var somePrivileges = []privilege.Name{privilege.VMAudit, privilege.VMConsole, privilege.SysModify, privilege.PoolAllocate}

func TestExplanations(t *testing.T) {
	for _, c := range []struct {
		lines, who, path string
		reason           acl.Reason
		text             string
	}{
		{"acl:1:/:a@pve:Administrator:", "a@pve!tf", "/", acl.ReasonTokenLacks, `Denied: a@pve!tf lacks Sys.Audit on /.
The token has privilege separation, so it needs its own entry for Sys.Audit.
Line 4 gives a@pve Administrator on /.
No entry for a@pve!tf applies there.`},
		{"acl:1:/:a@pve!tf:Administrator:", "a@pve!tf", "/", acl.ReasonUserLacks, `Denied: a@pve!tf lacks Sys.Audit on /.
A token never holds more than its user, and its user a@pve lacks Sys.Audit.
No entry for a@pve applies there.
Line 4 gives a@pve!tf Administrator on /.`},
		{"", "a@pve!tf", "/", acl.ReasonUserLacks, `Denied: a@pve!tf lacks Sys.Audit on /.
The token has privilege separation, so it needs its own entry for Sys.Audit; and its user a@pve lacks Sys.Audit too.
No entry for a@pve applies there.
No entry for a@pve!tf applies there.`},
		{"acl:1:/:a@pve:Administrator:\nacl:1:/storage:a@pve:PVEDatastoreUser:", "a@pve", "/storage/x", acl.ReasonReplaced, `Denied: a@pve lacks Sys.Audit on /storage/x.
Line 5 gives a@pve PVEDatastoreUser on /storage.
That replaces line 4, which gives a@pve Administrator on /.`},
		{"acl:1:/:@g:Administrator:\nacl:1:/:a@pve:PVEVMUser:", "a@pve", "/", acl.ReasonReplaced, `Denied: a@pve lacks Sys.Audit on /.
Line 5 gives a@pve PVEVMUser on /.
That replaces line 4, which gives the group g Administrator on /.`},
		{"acl:0:/vms:@g:PVEAuditor:", "a@pve", "vms//100", acl.ReasonNotPropagated, `Denied: a@pve lacks Sys.Audit on /vms/100.
No entry for a@pve applies there.
Line 4 gives the group g PVEAuditor on /vms, but that does not propagate.`},
		{"acl:1:/:a@pve:PVEAuditor,PVEVMUser:\nacl:0:/:a@pve:PVEAuditor:", "a@pve", "/vms", acl.ReasonNotPropagated, `Denied: a@pve lacks Sys.Audit on /vms.
Line 4 gives a@pve PVEVMUser on /.
Line 4 gives a@pve PVEAuditor on /, but that does not propagate.
Line 5 gives a@pve PVEAuditor on /, but that does not propagate.`},
		{"pool:dev/web::100:\nacl:1:/vms:a@pve:PVEAuditor:\nacl:1:/pool/dev:@g:NoAccess:", "a@pve", "/vms/100", acl.ReasonNoAccess, `Denied: a@pve lacks Sys.Audit on /vms/100.
Line 5 gives a@pve PVEAuditor on /vms.
Line 6 gives the group g NoAccess on /pool/dev (through the pool dev/web).
NoAccess cancels every role that applies along with it.`},
		{"token:a@pve!full:0:0:\nacl:0:/vms/100:a@pve:Administrator:", "a@pve!full", "/vms/100", acl.ReasonGranted, `Allowed: a@pve!full holds Sys.Audit on /vms/100.
The token holds what its user a@pve holds.
Line 5 gives a@pve Administrator on /vms/100.`},
		{"acl:1:/nodes:a@pve:PVEAuditor:", "a@pve", "/node/n1", acl.ReasonMissingPrivilege, `Denied: a@pve lacks Sys.Audit on /node/n1.
No entry for a@pve applies there.
The path may be misspelt (did you mean /nodes/n1?).`},
		{"acl:1:/:a@pve:PVEAuditor:86400:", "a@pve", "/vms", acl.ReasonEntryExpired, `Denied: a@pve lacks Sys.Audit on /vms.
No entry for a@pve applies there.
Line 4 gives a@pve PVEAuditor on / until 1970-01-02T00:00:00Z, which has passed.`},
		{"group:/a~devs:a@pve:\nacl:1:/b:@/a~devs:PVEAuditor:", "a@pve", "/b", acl.ReasonMissingPrivilege, `Denied: a@pve lacks Sys.Audit on /b.
Line 5 gives the group /a~devs PVEAuditor on /b, but the group or role belongs to another path, so that gives no privileges.`},
		{"acl:1:/:@+anyone:PVEAuditor:4102444800:", "+anyone", "/", acl.ReasonGranted, `Allowed: +anyone holds Sys.Audit on /.
Line 4 gives the group +anyone PVEAuditor on / until 2100-01-01T00:00:00Z.`},
		{"", "root@pam", "/", acl.ReasonRoot, "Allowed: root@pam holds Sys.Audit on /.\nroot@pam holds every privilege everywhere."},
		{"", "a@pve", "/a/..", acl.ReasonInvalidPath, `Denied: invalid path "/a/..": "." and ".." are not allowed.`},
		{"", "b\x1b[2J", "/", acl.ReasonUnknownUser, `Denied: there is no user or token "b\x1b[2J".`},
		{"user:b!x@pve:0:0:", "b!x@pve", "/", acl.ReasonUserDisabled, "Denied: b!x@pve is disabled."},
		{"user:b@pve:1:1:\ntoken:b@pve!tf:0:0:", "b@pve!tf", "/", acl.ReasonUserExpired, "Denied: the user of b@pve!tf has expired."},
		{"token:a@pve!old:1:0:", "a@pve!old", "/", acl.ReasonTokenExpired, "Denied: the token a@pve!old has expired."},
	} {
		got := compile(t, accounts+c.lines).Explain(c.who, c.path, privilege.SysAudit)
		assert.Equal(t, c.reason, got.Reason, c.lines)
		assert.Equal(t, c.text, got.String())
	}
}

func TestExplainingBadQuestions(t *testing.T) {
	policy := compile(t, "")
	for name, hint := range map[privilege.Name]string{"SDN.use": "did you mean SDN.Use?", "VM.Config": "did you mean VM.Config.", "VM.Monitor": "pve7 and pve8"} {
		got := policy.Explain(config.Root, "/", privilege.SysAudit, name)
		assert.Equal(t, acl.ReasonUnknownPrivilege, got.Reason)
		assert.False(t, got.Allowed)
		assert.Contains(t, got.String(), hint)
	}
	assert.Equal(t, "Denied: no privilege was asked for.", policy.Explain(config.Root, "/").String())
	assert.Equal(t, acl.ReasonInvalidRule, policy.ExplainRule(config.Root, acl.Rule{}, nil).Reason)
	assert.Equal(t, "Allowed: root@pam passes every check.", policy.ExplainRule(config.Root, acl.Self(), nil).String())
	policy = nil
	assert.Equal(t, "Denied: no policy is in force.", policy.Explain(config.Root, "/", privilege.SysAudit).String())
	assert.Equal(t, acl.ReasonNoPolicy, policy.ExplainRule(config.Root, acl.Self(), nil).Reason)
}

// A trace is right if its lines are those of the file, and if the roles that it
// says apply are those that the plain rules arrive at.
func requireTrueTrace(t *rapid.T, m model, lines []string, trace acl.Trace, path string) {
	want, got := map[given]bool{}, map[given]bool{}
	for g := range m.withPools(trace.User, path) {
		want[given{g.role, g.void && !denies(g.role)}] = true
	}
	for _, g := range trace.Sources {
		fields := strings.Split(lines[g.Line-1], ":")
		require.Equal(t, fields[2], g.Path)
		require.Contains(t, strings.Split(fields[3], ","), g.Member)
		require.Subset(t, strings.Split(fields[4], ","), g.Roles)
		require.False(t, m.additive && g.Effect == acl.EffectReplaced)
		for _, role := range g.Roles {
			if g.Effect == acl.EffectApplies || g.Effect == acl.EffectOutOfScope {
				got[given{role, g.Effect == acl.EffectOutOfScope}] = true
			}
		}
	}
	if trace.User != config.Root {
		require.Equal(t, want, got)
	}
}

func TestExplainAgreesWithAllowed(t *testing.T) {
	paths := everyPath()
	testkit.Property(t, func(r *rapid.T) {
		lines := withStandings(r, installation(r))
		policy, m := compileAt(r, lines, someCatalog(r), now)
		privs := rapid.SliceOfN(rapid.SampledFrom(somePrivileges), 1, 2).Draw(r, "privs")
		for _, who := range everybody {
			for _, path := range paths {
				got := policy.Explain(who, path, privs...)
				require.Equal(r, policy.Allowed(who, path, privs...), got.Allowed, got)
				require.Equal(r, got.Allowed, got.Reason == acl.ReasonGranted || got.Reason == acl.ReasonRoot)
				for _, finding := range got.Findings {
					for _, trace := range finding.Traces {
						requireTrueTrace(r, m, lines, trace, path)
					}
				}
			}
		}
	})
}

func someRule(t *rapid.T, depth int) acl.Rule {
	path := rapid.SampledFrom(append([]string{"/vms/{vmid}", "/vms/{absent}"}, somePaths...)).Draw(t, "path")
	privs := rapid.SliceOfN(rapid.SampledFrom(somePrivileges), 1, 2).Draw(t, "privs")
	rules := []acl.Rule{acl.Perm(path, privs...), acl.PermAny(path, privs...), acl.PermModify(path), acl.Self(),
		acl.RealmAllocateUser(), acl.UserGroup(privs...), acl.UserGroupUpdate(privs...)}
	if depth > 0 {
		a, b := someRule(t, depth-1), someRule(t, depth-1)
		rules = []acl.Rule{acl.And(a, b), acl.Or(a, b), a}
	}
	return rapid.SampledFrom(rules).Draw(t, "rule")
}

func TestExplainRuleAgreesWithCheck(t *testing.T) {
	values := params(map[string]string{"vmid": "100", "userid": "a@pve", "groups": "g"})
	testkit.Property(t, func(r *rapid.T) {
		policy, rule := somePolicy(r), someRule(r, 3)
		for _, who := range everybody {
			got := policy.ExplainRule(who, rule, values)
			require.Equal(r, policy.Check(who, rule, values) == nil, got.Allowed, got)
			require.Equal(r, who == config.Anyone || who != config.Root && policy.CheckActive(who) == nil, len(got.Findings) > 0)
			for _, finding := range got.Findings {
				for name := range finding.Privileges.All() {
					require.Equal(r, got.Allowed, policy.Allowed(who, finding.Path, name), got)
				}
			}
		}
	})
}

func TestExplainRuleKeepsOnlyTheTestsThatDecide(t *testing.T) {
	policy := compile(t, accounts+"acl:1:/vms:@g:PVEAuditor:")
	held, lacking := acl.Perm("/vms/1", audit), acl.Perm("/x", audit)
	self := params(map[string]string{"userid": "a@pve"})
	assert.Equal(t, []acl.Finding{{Reason: acl.ReasonSelf, Detail: `the parameter "userid" names the caller`}},
		policy.ExplainRule("a@pve", acl.Or(acl.And(held, lacking), acl.Self()), self).Findings)
	assert.Equal(t, `Denied: a@pve lacks VM.Audit on /x.
No entry for a@pve applies there.
The parameter "id" is missing.`, policy.ExplainRule("a@pve", acl.Or(acl.And(held, lacking), acl.Perm("/{id}", audit)), self).String())
}

func ExamplePolicy_Explain() {
	policy := mustCompile(`user:joe@pve:1:0:
group:ops:joe@pve:
acl:1:/:@ops:Administrator:
acl:1:/storage:@ops:PVEDatastoreUser:`)

	why := policy.Explain("joe@pve", "/storage/nfs", privilege.SysAudit)
	fmt.Println(why.Reason)
	fmt.Println(why)
	// Output:
	// replaced
	// Denied: joe@pve lacks Sys.Audit on /storage/nfs.
	// Line 4 gives the group ops PVEDatastoreUser on /storage.
	// That replaces line 3, which gives the group ops Administrator on /.
}

func ExamplePolicy_ExplainRule() {
	policy := mustCompile(`user:joe@pve:1:0:
pool:dev::100:
acl:1:/pool/dev:joe@pve:PVEVMUser:`)

	rule := acl.Or(acl.Perm("/", privilege.SysModify), acl.Perm("/vms/{vmid}", privilege.VMConsole))
	fmt.Println(policy.ExplainRule("joe@pve", rule, func(string) string { return "100" }))
	// Output:
	// Allowed: joe@pve holds VM.Console on /vms/100.
	// Line 3 gives joe@pve PVEVMUser on /pool/dev (through the pool dev).
}
