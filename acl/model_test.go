package acl_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/testkit"
	"github.com/realmgate/realmgate/privilege"
)

// The names in generated installations.
var (
	someUsers  = []string{"a@pve", "b@pve", "root@pam"}
	someTokens = []string{"a@pve!t1", "b@pve!t1", "root@pam!t1"}
	everybody  = slices.Concat(someUsers, someTokens, []string{config.Anyone})
	someRoles  = []string{"/vms~own", "/pool/p~NoAcess", "PVEAuditor", "PVEVMUser", "PVEPoolAdmin", "Administrator", "NoAccess", "NoAcess", "Unknown", "custom"}
	somePools  = []string{"p", "p/a", "p/b", "q", "r", "s"}
	somePaths  = []string{"/", "/vms", "/vms/100", "/vms/100/disk", "/vms/10", "/storage", "/storage/s", "/pool",
		"/pool/p", "/pool/p/a", "/pool/p/b", "/pool/q", "/pool/r", "/a/b/c/d/e"}
)

// Every generated policy is compiled with this clock, and one of these catalogs.
const now = 1000

var someCatalogs = []*privilege.Catalog{privilege.PVE9(), additive(privilege.PVE9())}

func additive(catalog *privilege.Catalog) *privilege.Catalog {
	catalog, err := catalog.Extend(privilege.Definition{Additive: true})
	if err != nil {
		panic(err)
	}
	return catalog
}

func clockAt(second int64) acl.Option {
	return acl.WithClock(func() time.Time { return time.Unix(second, 0) })
}

func compileAt(t require.TestingT, lines []string, catalog *privilege.Catalog, second int64) (*acl.Policy, model) {
	users, err := config.ParseUsers([]byte(strings.Join(lines, "\n")))
	require.NoError(t, err)
	policy, err := acl.Compile(users, catalog, clockAt(second))
	require.NoError(t, err)
	return policy, model{users, catalog, catalog.Definition().Additive}
}

func someCatalog(t *rapid.T) *privilege.Catalog {
	return rapid.SampledFrom(someCatalogs).Draw(t, "catalog")
}

func somePolicy(t *rapid.T) *acl.Policy {
	policy, _ := compileAt(t, withStandings(t, installation(t)), someCatalog(t), now)
	return policy
}

func subset(t *rapid.T, of []string, least, most int) string {
	return strings.Join(rapid.SliceOfN(rapid.SampledFrom(of), least, most).Draw(t, "subset"), ",")
}

// installation generates the lines of a user.cfg.
func installation(t *rapid.T) []string {
	flag := func() int { return rapid.IntRange(0, 1).Draw(t, "flag") }
	lines := []string{"user:a@pve:1:0:", "user:b@pve:1:0:", "role:custom:Sys.Modify:", "role:custom:VM.Audit:", "role:/vms~own:VM.Console,Pool.Allocate:",
		"pool:" + subset(t, somePools, 1, 1) + "::100:"}
	for _, token := range someTokens {
		lines = append(lines, fmt.Sprintf("token:%s:0:%d:", token, flag()))
	}
	for _, group := range []string{"g", "h", "g", "/vms/100~g", "/pool~g"} {
		lines = append(lines, "group:"+group+":"+subset(t, someUsers, 0, 2)+":")
	}
	for _, pool := range somePools {
		lines = append(lines, "pool:"+pool+":::"+subset(t, []string{"s"}, 0, 3)+":")
	}
	members := slices.Concat(someUsers, someTokens, []string{"@g", "@h", "gone@pve"})
	roles, ends := someRoles[2:], []string{""}
	if flag() == 1 { // the other half has only what Proxmox VE has
		members = append(members, "@+users", "@+anyone", "@/vms/100~g", "@/pool~g")
		roles, ends = someRoles, []string{"", "", fmt.Sprint(now), fmt.Sprint(now + 1)}
	}
	for range rapid.IntRange(0, 25).Draw(t, "entries") {
		lines = append(lines, fmt.Sprintf("acl:%d:%s:%s:%s:%s", flag(), subset(t, somePaths, 1, 1), subset(t, members, 1, 3), subset(t, roles, 1, 2), subset(t, ends, 1, 1)))
	}
	return lines
}

// answers lists what everyone holds everywhere.
func answers(t *rapid.T, lines []string, catalog *privilege.Catalog) map[[2]string]string {
	policy, _ := compileAt(t, lines, catalog, now)
	all := map[[2]string]string{}
	for _, who := range everybody {
		for _, path := range append([]string{"/a/b", "/a/b/c/d/e/f/g", "/storage/s/x"}, somePaths...) {
			got, err := policy.Permissions(who, path)
			require.NoError(t, err)
			all[[2]string{who, path}] = marked(got)
			for _, name := range []privilege.Name{privilege.VMAudit, privilege.SysModify, privilege.PoolAllocate} {
				require.Equal(t, got.Held.Has(name), policy.Allowed(who, path, name))
			}
		}
	}
	return all
}

func TestPolicyAgreesWithThePlainRules(t *testing.T) {
	testkit.Property(t, func(r *rapid.T) {
		lines, catalog := installation(r), someCatalog(r)
		_, m := compileAt(r, lines, catalog, now)
		got := answers(r, lines, catalog)
		for key, held := range got {
			require.Equal(r, m.held(key[0], key[1]), held, key)
		}
		require.Equal(r, got, answers(r, []string{string(m.Format())}, catalog), "after a rewrite")
	})
}

func TestTokenNeverHoldsMoreThanItsUser(t *testing.T) {
	testkit.Property(t, func(r *rapid.T) {
		policy, _ := compileAt(r, installation(r), someCatalog(r), now)
		for i, token := range someTokens {
			for _, listed := range policy.AllPermissions(token) {
				require.True(r, policy.Allowed(someUsers[i], listed.Path, slices.Collect(listed.Held.All())...))
			}
		}
	})
}

func TestLineOrderChangesNothingButTerms(t *testing.T) {
	testkit.Property(t, func(r *rapid.T) {
		// Leave out lines that disagree with an earlier one about propagation or expiry.
		var lines []string
		propagation := map[[3]string]string{}
		for _, line := range installation(r) {
			agrees := true
			if f := strings.Split(line, ":"); f[0] == "acl" {
				for member := range strings.SplitSeq(f[3], ",") {
					for role := range strings.SplitSeq(f[4], ",") {
						key := [3]string{f[2], member, role}
						if propagation[key] == "" {
							propagation[key] = f[1] + f[5]
						}
						agrees = agrees && propagation[key] == f[1]+f[5]
					}
				}
			}
			if agrees {
				lines = append(lines, line)
			}
		}
		catalog := someCatalog(r)
		require.Equal(r, answers(r, lines, catalog), answers(r, rapid.Permutation(lines).Draw(r, "order"), catalog))
	})
}

// Long lists of groups and entries are stored and searched in other ways.
func TestCrowdedPathsAgreeWithThePlainRules(t *testing.T) {
	catalog := privilege.PVE9()
	testkit.Property(t, func(r *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		oneIn := func(choices ...int) func() bool {
			n := choices[random.IntN(len(choices))]
			return func() bool { return random.IntN(n) == 0 }
		}
		lines, joins, named := []string{"user:a@pve:1:0:"}, oneIn(1, 3, 40, 100), oneIn(1, 2, 5, 60)
		for i := range 200 {
			member := ""
			if joins() {
				member = "a@pve"
			}
			lines = append(lines, fmt.Sprintf("group:g%d:%s:\nrole:r%[1]d:%[3]s:", i, member, slices.Collect(catalog.Privileges().All())[i%40]))
			for _, path := range []string{"/", "/vms"} {
				if named() {
					lines = append(lines, fmt.Sprintf("acl:%d:%s:@g%d:r%d:%d:", random.IntN(2), path, i, i%50, []int{0, 0, 0, now, now + 1}[random.IntN(5)]))
				}
			}
		}
		for i, member := range []string{"a@pve", "@+users", "@+anyone"} {
			if random.IntN(3) == 0 {
				lines = append(lines, fmt.Sprintf("acl:1:/vms:%s:r%d:%d:", member, i, now+random.IntN(2)))
			}
		}
		policy, m := compileAt(r, lines, someCatalog(r), now)
		for _, path := range []string{"/", "/vms", "/vms/100"} {
			got, err := policy.Permissions("a@pve", path)
			require.NoError(r, err)
			require.Equal(r, m.held("a@pve", path), marked(got), path)
		}
	})
}
