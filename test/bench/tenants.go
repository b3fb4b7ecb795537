package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

const (
	orgSize     = 20 // users, and projects
	teamsPerOrg = 4
)

// tenants is a service with n users and n projects, in an additive catalog. Each
// organisation has an owner and teams. Each project is shared with one team and one
// user; one in ten is public, and one in ten of the shares ends.
type tenants struct {
	users, projects []string
	file            []byte
	requests        []request
}

var tenantCatalog = must(privilege.NewCatalog(privilege.Definition{
	Additive:   true,
	Privileges: []privilege.Name{"Project.Read", "Project.Build", "Project.Delete"},
	Roles: map[string][]privilege.Name{
		"Viewer": {"Project.Read"}, "Developer": {"Project.Read", "Project.Build"},
		"Owner": {"Project.Read", "Project.Build", "Project.Delete"},
	},
}))

func newTenants(n int) *tenants {
	random, t, guests := rand.New(rand.NewPCG(3, uint64(n))), &tenants{}, make([]int, n)
	uuid := func() string {
		return fmt.Sprintf("%08x-%04x-4%03x-8%03x-%012x", random.Uint32(), random.IntN(1<<16), random.IntN(1<<12), random.IntN(1<<12), random.Int64N(1<<48))
	}
	var file bytes.Buffer
	for i := range n {
		t.users = append(t.users, fmt.Sprintf("first.last%d@company%d.example@sso", i, i/orgSize))
		fmt.Fprintf(&file, "user:%s:1:0:\n", t.users[i])
	}
	fmt.Fprintf(&file, "group:staff:%s:\nacl:1:/:@staff:Administrator:\n", t.users[0])
	var org string
	for i, user := range t.users {
		if i%orgSize == 0 {
			org = "/orgs/" + uuid()
			fmt.Fprintf(&file, "acl:1:%s:%s:Owner:\n", org, user)
		}
		team, project := config.ScopedID(org, fmt.Sprint("team", i%teamsPerOrg)), org+"/projects/"+uuid()
		t.projects, guests[i] = append(t.projects, project), random.IntN(n)
		fmt.Fprintf(&file, "group:%s:%s:\nacl:1:%s:@%[1]s:Developer:\n", team, user, project)
		fmt.Fprintf(&file, "acl:1:%s:%s:Viewer:%s\n", project, t.users[guests[i]], when(i%10 == 1, fmt.Sprint(4102444800+i)))
		file.WriteString(when(i%10 == 0, "acl:1:"+project+":@+anyone:Viewer:\n"))
	}
	t.file = file.Bytes()
	for range n { // as many as there are projects, so that they do not all stay in a cache
		project, level := random.IntN(n), random.IntN(3)
		owner := project - project%orgSize
		user := []int{owner + random.IntN(orgSize), owner + random.IntN(orgSize), guests[project], random.IntN(n)}[random.IntN(4)]
		onTeam := user/orgSize == project/orgSize && user%teamsPerOrg == project%teamsPerOrg
		t.requests = append(t.requests, request{
			user: strings.Clone(t.users[user]), path: strings.Clone(t.projects[project]),
			privilege: strings.Clone([]string{"Project.Read", "Project.Build", "Project.Delete"}[level]),
			allowed:   user == 0 || user == owner || onTeam && level <= 1 || level == 0 && (user == guests[project] || project%10 == 0),
		})
	}
	return t
}

// trials returns the floor, and realmgate.
func (t *tenants) trials() []trial {
	policy := must(acl.Compile(must(config.ParseUsers(t.file)), tenantCatalog))
	return []trial{
		floorOf(t.users, t.projects, tenantCatalog, t.requests),
		{name: "realmgate", requests: t.requests, decide: allowedBy(acl.NewChecker(policy))},
	}
}

func printTenants() {
	heading("An additive catalog, with UUIDs and e-mail addresses", "n", "floor", "realmgate", "realmgate ÷ floor", "allocations")
	for _, n := range sizes {
		trials := newTenants(n).trials()
		check(trials[1].verify())
		best := race(trials...)
		row(count(n), duration(best[0]), duration(best[1]), times(best[1]/best[0]), perRequest(trials[1].allocations()))
	}
}
