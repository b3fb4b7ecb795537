package acl_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/testkit"
	"github.com/realmgate/realmgate/privilege"
)

func TestWhoCanAgreesWithAllowed(t *testing.T) {
	everyone, paths := slices.Sorted(slices.Values(everybody)), everyPath()
	testkit.Property(t, func(r *rapid.T) {
		policy := somePolicy(r)
		priv := rapid.SampledFrom(somePrivileges).Draw(r, "priv")
		for _, path := range paths {
			holders, err := policy.WhoCan(path, priv)
			require.NoError(r, err)
			got := []string{}
			for _, holder := range holders {
				got = append(got, holder.User)
				if !strings.HasPrefix(holder.User, config.Root) {
					require.NotEmpty(r, holder.Sources, holder.User)
				}
			}
			require.Equal(r, slices.DeleteFunc(slices.Clone(everyone), func(who string) bool { return !policy.Allowed(who, path, priv) }), got)
		}
	})
}

func includes(s acl.Subtree, path string) bool {
	if path == s.Path {
		return s.Itself
	}
	return s.Below && aclpath.Within(path, s.Path) && !slices.ContainsFunc(s.Except, func(top string) bool { return aclpath.Within(path, top) })
}

func TestFilterAndWhereAgreeWithAllowed(t *testing.T) {
	paths := everyPath()
	testkit.Property(t, func(r *rapid.T) {
		policy := somePolicy(r)
		privs := rapid.SliceOfN(rapid.SampledFrom(somePrivileges), 1, 2).Draw(r, "privs")
		for _, who := range everybody {
			var allowed, found []string
			subtrees := policy.Where(who, privs...)
			for _, path := range paths {
				if policy.Allowed(who, path, privs...) {
					allowed = append(allowed, path)
				}
				for _, subtree := range subtrees {
					if includes(subtree, path) {
						found = append(found, path) // twice, if subtrees overlap
					}
				}
			}
			require.Equal(r, allowed, found, who)
			require.Equal(r, allowed, policy.Filter(who, paths, privs...), who)
		}
	})
}

func TestBadQueriesFindNothing(t *testing.T) {
	policy := compile(t, "")
	_, err := policy.WhoCan("/vms/0100", privilege.VMAudit)
	assert.ErrorContains(t, err, "invalid path")
	_, err = policy.WhoCan("/", "SDN.use")
	assert.ErrorContains(t, err, "did you mean SDN.Use?")
	assert.Equal(t, []string{"vms//1"}, policy.Filter(config.Root, []string{"", "/a/..", "vms//1", "/vms/01"}, privilege.VMAudit))
	assert.Empty(t, policy.Filter(config.Root, []string{"/"}))
	assert.Empty(t, policy.Where(config.Root))
	assert.Empty(t, policy.Where(config.Root, "No.Such"))

	policy = nil
	holders, err := policy.WhoCan("/", privilege.VMAudit)
	assert.NoError(t, err)
	assert.Empty(t, holders)
	assert.Empty(t, policy.Filter(config.Root, []string{"/"}, privilege.VMAudit))
	assert.Empty(t, policy.Where(config.Root, privilege.VMAudit))
}

func TestQueriesShareAPolicy(t *testing.T) {
	policy := mustCompile(exampleFile)
	var all sync.WaitGroup
	for range 4 { // the first of them builds what the others read
		all.Go(func() {
			assert.Len(t, policy.Where("joe@pve", privilege.VMAudit), 1)
			assert.Empty(t, acl.Diff(policy, policy))
		})
	}
	all.Wait()
}

const exampleFile = `user:joe@pve:1:0:
token:joe@pve!ci:0:1:
group:ops:joe@pve:
acl:1:/vms:@ops:PVEVMUser,PVEPoolUser:
acl:1:/vms/666:joe@pve:NoAccess:
acl:0:/vms/100:joe@pve!ci:PVEVMAdmin:`

func ExamplePolicy_WhoCan() {
	holders, err := mustCompile(exampleFile).WhoCan("/vms/100", privilege.VMConsole)
	if err != nil {
		panic(err)
	}
	for _, holder := range holders {
		fmt.Println(holder.User)
		for _, source := range holder.Sources {
			fmt.Println("-", source)
		}
	}
	// Output:
	// joe@pve
	// - line 4 gives the group ops PVEVMUser on /vms
	// joe@pve!ci
	// - line 4 gives the group ops PVEVMUser on /vms
	// - line 6 gives joe@pve!ci PVEVMAdmin on /vms/100
	// root@pam
}

func ExamplePolicy_Filter() {
	fmt.Println(mustCompile(exampleFile).Filter("joe@pve", []string{"/vms/100", "/vms/666", "/storage/nfs"}, privilege.VMAudit))
	// Output: [/vms/100]
}

func ExamplePolicy_Where() {
	fmt.Printf("%+v\n", mustCompile(exampleFile).Where("joe@pve", privilege.VMAudit))
	// Output: [{Path:/vms Itself:true Below:true Except:[/vms/666]}]
}
