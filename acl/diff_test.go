package acl_test

import (
	"fmt"
	"slices"
	"strings"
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

// everyPath has each generated path, its ancestors, and a child of each of those.
func everyPath() (paths []string) {
	for _, path := range append([]string{"/pool/s"}, somePaths...) {
		for ; path != ""; path = aclpath.Parent(path) {
			paths = append(paths, path, strings.TrimSuffix(path, "/")+"/other")
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// withStandings disables some accounts, and lets some expire.
func withStandings(t *rapid.T, lines []string) []string {
	lines = slices.Clone(lines)
	for i, line := range lines {
		if f := strings.Split(line, ":"); f[0] == "user" {
			lines[i] = "user:" + f[1] + rapid.SampledFrom([]string{":1:0:", ":1:0:", ":1:4102444800:", ":0:0:", ":1:1:"}).Draw(t, "user")
		} else if f[0] == "token" && rapid.IntRange(0, 7).Draw(t, "token") == 7 {
			lines[i] = "token:" + f[1] + ":1:" + f[3] + ":"
		}
	}
	return lines
}

// edited replaces or drops a few lines, so that most of the file stays the same.
func edited(t *rapid.T, lines []string) []string {
	lines, other := slices.Clone(lines), withStandings(t, installation(t))
	for range rapid.IntRange(1, 4).Draw(t, "edits") {
		i := rapid.IntRange(0, max(len(lines), len(other))-1).Draw(t, "line")
		switch {
		case i >= len(lines):
			lines = append(lines, other[i])
		case i >= len(other) || rapid.IntRange(0, 2).Draw(t, "drop") == 0:
			lines[i] = ""
		default:
			lines[i] = other[i]
		}
	}
	return lines
}

func allowedSet(policy *acl.Policy, who, path string) privilege.Set {
	var held []privilege.Name
	for name := range policy.Catalog().Privileges().All() {
		if policy.Allowed(who, path, name) {
			held = append(held, name)
		}
	}
	return privilege.NewSet(held...)
}

// changeAt reads a diff as its documentation says to.
func changeAt(changes []acl.Change, who, path string) acl.Change {
	for below := false; path != ""; path, below = aclpath.Parent(path), true {
		for _, c := range changes {
			if c.User == who && c.Path == path && c.Below == below {
				return c
			}
		}
	}
	return acl.Change{}
}

func TestDiffIsExactlyWhereAllowedDiffers(t *testing.T) {
	paths := everyPath()
	testkit.Property(t, func(r *rapid.T) {
		lines := withStandings(r, installation(r))
		catalog := someCatalog(r)
		before, _ := compileAt(r, lines, catalog, now)
		same, _ := compileAt(r, lines, catalog, now)
		require.Empty(r, acl.Diff(before, same))
		for range 4 {
			other := rapid.SampledFrom([]*privilege.Catalog{catalog, catalog, catalog, someCatalog(r), privilege.PVE7()}).Draw(r, "catalog")
			after, _ := compileAt(r, edited(r, lines), other, rapid.Int64Range(now-1, now+1).Draw(r, "second"))
			before := before
			if rapid.Bool().Draw(r, "undo") { // so that accounts also appear
				before, after = after, before
			}
			changes := acl.Diff(before, after)
			for _, who := range everybody {
				for _, path := range paths {
					was, is, got := allowedSet(before, who, path), allowedSet(after, who, path), changeAt(changes, who, path)
					require.Equal(r, [2]privilege.Set{is.Without(was), was.Without(is)}, [2]privilege.Set{got.Gained, got.Lost}, "%s on %s", who, path)
				}
			}
		}
	})
}

func diffLines(before, after *acl.Policy) (lines []string) {
	for _, change := range acl.Diff(before, after) {
		lines = append(lines, change.String())
	}
	return lines
}

func TestDiffOfEachKindOfChange(t *testing.T) {
	const base = "user:a@pve:1:0:\ntoken:a@pve!tf:0:1:\ngroup:g:a@pve:\nrole:R:VM.Audit:\npool:p::100:\nacl:0:/pool/p:@g:R:\n"
	lost := []string{"a@pve loses VM.Audit on /pool/p", "a@pve loses VM.Audit on /vms/100"}
	for _, c := range []struct {
		old, next string
		want      []string
	}{
		{"a@pve:1:0", "a@pve:0:0", lost},
		{"a@pve:1:0", "a@pve:1:1", lost},
		{"a@pve:1:0", "a@pve:1:4102444800", nil},
		{"g:a@pve", "g:", lost},
		{"user:a@pve:1:0:", "", lost},
		{"::100", "::101", []string{"a@pve loses VM.Audit on /vms/100", "a@pve gains VM.Audit on /vms/101"}},
		{"tf:0:1", "tf:0:0", []string{"a@pve!tf gains VM.Audit on /pool/p", "a@pve!tf gains VM.Audit on /vms/100"}},
		{"acl:0", "acl:1", []string{"a@pve gains VM.Audit below /pool/p"}},
		{"R:VM.Audit", "R:VM.Clone", []string{"a@pve gains VM.Clone and loses VM.Audit on /pool/p", "a@pve gains VM.Clone and loses VM.Audit on /vms/100"}},
	} {
		assert.Equal(t, c.want, diffLines(compile(t, base), compile(t, strings.Replace(base, c.old, c.next, 1))), c.next)
	}
}

func TestDiffFollowsWhatPoolsInherit(t *testing.T) {
	const base = "user:a@pve:1:0:\nrole:R:VM.Audit:\nrole:None::\npool:p::100:\n"
	const fromPools, fromRoot = base + "acl:1:/pool:a@pve:R:\n", base + "acl:1:/:a@pve:R:\n"
	assert.Equal(t, []string{"a@pve gains VM.Audit on /vms/101"}, diffLines(compile(t, fromPools), compile(t, fromPools+"pool:p::101:")))
	assert.Equal(t, []string{"a@pve loses VM.Audit on /vms", "a@pve loses VM.Audit below /vms", "a@pve sees no change on /vms/100"},
		diffLines(compile(t, fromRoot), compile(t, fromRoot+"acl:1:/vms:a@pve:None:")))

	// The path joins a pool just as an idle entry above it goes.
	const cutOff = fromRoot + "acl:1:/a:a@pve:None:\n"
	assert.Equal(t, []string{"a@pve gains VM.Audit on /a/b/c"},
		diffLines(compile(t, cutOff+"acl:1:/a/b:a@pve:None:"), compile(t, cutOff+"pool:p::::/a/b/c:")))
}

func TestDiffOfANewUser(t *testing.T) {
	const base = "group:g:b@pve:\nrole:R:VM.Audit:\nacl:0:/vms:@g:R:\n"
	assert.Equal(t, []string{"b@pve gains VM.Audit on /vms", "b@pve!tf gains VM.Audit on /vms"},
		diffLines(compile(t, base), compile(t, base+"user:b@pve:1:0:\ntoken:b@pve!tf:0:0:")))
}

func TestDiffWithNoPolicy(t *testing.T) {
	policy := compile(t, "")
	all := policy.Catalog().Privileges()
	assert.Equal(t, []acl.Change{{User: config.Root, Path: "/", Gained: all}, {User: config.Root, Path: "/", Below: true, Gained: all}}, acl.Diff(nil, policy))
	assert.Equal(t, all, acl.Diff(policy, &acl.Policy{})[0].Lost)
	assert.Empty(t, acl.Diff(nil, nil))
}

func ExampleDiff() {
	const file = `
user:joe@pve:1:0:
role:Watcher:VM.Audit:
acl:1:/vms/666:joe@pve:NoAccess:
`
	for _, change := range acl.Diff(mustCompile(file), mustCompile(file+"acl:1:/vms:joe@pve:Watcher:")) {
		fmt.Println(change)
	}
	// Output:
	// joe@pve gains VM.Audit on /vms
	// joe@pve gains VM.Audit below /vms
	// joe@pve sees no change on /vms/666
	// joe@pve sees no change below /vms/666
}

func mustCompile(file string) *acl.Policy {
	users, err := config.ParseUsers([]byte(file))
	if err != nil {
		panic(err)
	}
	policy, err := acl.Compile(users, privilege.PVE9())
	if err != nil {
		panic(err)
	}
	return policy
}
