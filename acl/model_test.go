package acl_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/testkit"
	"github.com/realmgate/realmgate/privilege"
)

// The names in generated installations.
var (
	someUsers  = []string{"a@pve", "b@pve", "root@pam"}
	someTokens = []string{"a@pve!t1", "b@pve!t1", "root@pam!t1"}
	someRoles  = []string{"PVEAuditor", "PVEVMUser", "PVEPoolAdmin", "Administrator", "NoAccess", "NoAcess", "Unknown", "custom"}
	somePools  = []string{"p", "p/a", "p/b", "q", "r", "s"}
	somePaths  = []string{"/", "/vms", "/vms/100", "/vms/100/disk", "/vms/10", "/storage", "/storage/s", "/pool",
		"/pool/p", "/pool/p/a", "/pool/p/b", "/pool/q", "/pool/r", "/a/b/c/d/e"}
)

func subset(t *rapid.T, of []string, least, most int) string {
	return strings.Join(rapid.SliceOfN(rapid.SampledFrom(of), least, most).Draw(t, "subset"), ",")
}

// installation generates the lines of a user.cfg.
func installation(t *rapid.T) []string {
	flag := func() int { return rapid.IntRange(0, 1).Draw(t, "flag") }
	lines := []string{"user:a@pve:1:0:", "user:b@pve:1:0:", "role:custom:Sys.Modify:", "role:custom:VM.Audit:",
		"pool:" + subset(t, somePools, 1, 1) + "::100:"}
	for _, token := range someTokens {
		lines = append(lines, fmt.Sprintf("token:%s:0:%d:", token, flag()))
	}
	for _, group := range []string{"g", "h", "g"} {
		lines = append(lines, "group:"+group+":"+subset(t, someUsers, 0, 2)+":")
	}
	for _, pool := range somePools {
		lines = append(lines, "pool:"+pool+":::"+subset(t, []string{"s"}, 0, 3)+":")
	}
	members := slices.Concat(someUsers, someTokens, []string{"@g", "@h", "gone@pve"})
	for range rapid.IntRange(0, 25).Draw(t, "entries") {
		lines = append(lines, fmt.Sprintf("acl:%d:%s:%s:%s:", flag(), subset(t, somePaths, 1, 1), subset(t, members, 1, 3), subset(t, someRoles, 1, 2)))
	}
	return lines
}

// model states the rules as the manual does, with no regard for speed.
type model struct{ *config.Users }

// roles walks down to path, and returns whether each role propagates.
func (m model) roles(who, path string) map[string]bool {
	var groups []string
	for name, group := range m.Groups {
		if slices.Contains(group.Members, who) {
			groups = append(groups, "@"+name)
		}
	}
	roles := map[string]bool{}
	for end := range len(path) + 1 {
		if end < len(path) && path[end] != '/' {
			continue
		}
		level := path[:max(end, 1)]
		for _, members := range [][]string{groups, {who}} {
			found := map[string]bool{}
			for _, member := range members {
				given := map[string]bool{}
				for _, e := range m.Entries {
					if e.Path == level && slices.Contains(e.Members, member) {
						for _, role := range e.Roles {
							given[role] = e.Propagate
						}
					}
				}
				for role, propagates := range given {
					if propagates || level == path {
						found[role] = found[role] || propagates
					}
				}
			}
			if len(found) > 0 {
				roles = found
			}
		}
	}
	return roles
}

func (m model) privileges(catalog *privilege.Catalog, who, path string) map[privilege.Name]bool {
	roles := m.roles(who, path)
	for id, pool := range m.Pools {
		if slices.Contains(pool.Members, path) {
			for role := range m.roles(who, "/pool/"+id) {
				roles[role] = roles[role] || false
			}
		}
	}
	if who == config.Root {
		roles = map[string]bool{"Administrator": true}
	}
	held := map[privilege.Name]bool{}
	for role, propagates := range roles {
		if role == "NoAccess" || role == "NoAcess" {
			return nil
		}
		builtin, _ := catalog.Role(role)
		for name := range builtin.Union(m.Roles[role].Privileges).All() {
			held[name] = held[name] || propagates
		}
	}
	return held
}

func (m model) held(catalog *privilege.Catalog, who, path string) string {
	user, _, isToken := strings.Cut(who, "!")
	ofUser := m.privileges(catalog, user, path)
	ofToken := ofUser
	if isToken && !m.Tokens[who].Full {
		ofToken = m.privileges(catalog, who, path)
	}
	var names []string
	for name := range catalog.Privileges().All() {
		first, inUser := ofUser[name]
		if second, inToken := ofToken[name]; inUser && inToken {
			names = append(names, string(name)+map[bool]string{true: "*"}[first && second])
		}
	}
	return strings.Join(names, ",")
}

// answers lists what everyone holds everywhere.
func answers(t *testing.T, lines []string) map[[2]string]string {
	policy, all := compile(t, strings.Join(lines, "\n")), map[[2]string]string{}
	for _, who := range slices.Concat(someUsers, someTokens) {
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
	catalog := privilege.PVE9()
	testkit.Property(t, func(r *rapid.T) {
		lines := installation(r)
		users, err := config.ParseUsers([]byte(strings.Join(lines, "\n")))
		require.NoError(r, err)
		got := answers(t, lines)
		for key, held := range got {
			require.Equal(r, model{users}.held(catalog, key[0], key[1]), held, key)
		}
		require.Equal(r, got, answers(t, []string{string(users.Format())}), "after a rewrite")
	})
}

func TestTokenNeverHoldsMoreThanItsUser(t *testing.T) {
	testkit.Property(t, func(r *rapid.T) {
		policy := compile(t, strings.Join(installation(r), "\n"))
		for i, token := range someTokens {
			for _, listed := range policy.AllPermissions(token) {
				require.True(r, policy.Allowed(someUsers[i], listed.Path, slices.Collect(listed.Held.All())...))
			}
		}
	})
}

func TestLineOrderChangesNothingButPropagation(t *testing.T) {
	testkit.Property(t, func(r *rapid.T) {
		// Leave out lines that disagree with an earlier one about propagation.
		var lines []string
		propagation := map[[3]string]string{}
		for _, line := range installation(r) {
			agrees := true
			if f := strings.Split(line, ":"); f[0] == "acl" {
				for member := range strings.SplitSeq(f[3], ",") {
					for role := range strings.SplitSeq(f[4], ",") {
						key := [3]string{f[2], member, role}
						if propagation[key] == "" {
							propagation[key] = f[1]
						}
						agrees = agrees && propagation[key] == f[1]
					}
				}
			}
			if agrees {
				lines = append(lines, line)
			}
		}
		require.Equal(r, answers(t, lines), answers(t, rapid.Permutation(lines).Draw(r, "order")))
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
					lines = append(lines, fmt.Sprintf("acl:%d:%s:@g%d:r%[3]d:", random.IntN(2), path, i))
				}
			}
		}
		users, err := config.ParseUsers([]byte(strings.Join(lines, "\n")))
		require.NoError(r, err)
		policy := compile(t, strings.Join(lines, "\n"))
		for _, path := range []string{"/", "/vms", "/vms/100"} {
			got, err := policy.Permissions("a@pve", path)
			require.NoError(r, err)
			require.Equal(r, model{users}.held(catalog, "a@pve", path), marked(got), path)
		}
	})
}
