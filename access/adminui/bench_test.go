package adminui_test

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
)

// crowded adds 100,000 users to the tests' installation, in a folder. Each has an
// entry of their own, and is in the group everybody and in one of 2,000 teams.
// Each team has an entry and a pool.
func crowded(b *testing.B) *site {
	const users, teams = 100_000, 2000
	files := maps.Clone(open(b).files())
	text := bytes.NewBuffer(bytes.Clone(files[storename.Users]))
	everybody, members := []string{}, make([][]string, teams)
	for i := range users {
		id := fmt.Sprintf("user%d@pve", i)
		everybody, members[i%teams] = append(everybody, id), append(members[i%teams], id)
		fmt.Fprintf(text, "user:%s:1:0:First%d:Last%d:user%[2]d@example.com:::\n", id, i, i)
		fmt.Fprintf(text, "acl:1:/orgs/org%d/project%d:%s:Writer:\n", i%teams, i, id)
	}
	for i, team := range members {
		fmt.Fprintf(text, "group:team%d:%s::\npool:pool%[1]d::::\nacl:1:/orgs/org%[1]d:@team%[1]d:Reader:\n", i, strings.Join(team, ","))
	}
	fmt.Fprintf(text, "group:everybody:%s::\nacl:1:/public:@everybody:Reader:\n", strings.Join(everybody, ","))
	files[storename.Users] = text.Bytes()
	store := config.Dir(b.TempDir())
	require.NoError(b, store.Update(b.Context(), func(config.ReadFunc) (config.Files, error) { return files, nil }))
	s := openOn(b, store)
	time.Sleep(3 * time.Second) // for so long, Dir compares the contents of new files
	return s
}

// BenchmarkPages opens every page and form as each person who may.
func BenchmarkPages(b *testing.B) {
	s := crowded(b)
	visits := append(append([]visit{
		{address: "/users?q=user99999", who: everybody},
		{address: "/users?q=nothing", who: "admin"},
		{address: "/groups?q=team1999", who: "admin"},
		{address: "/groups/show?id=everybody", who: "auditor admin"},
		{address: "/groups/delete?id=team7", who: "admin"},
		{address: "/users/show?id=user7@pve", who: "admin"},
		{address: "/permissions?q=user99999", who: "admin tenant"},
		{address: "/permissions?path=/orgs/org1999", who: "admin"},
		{address: "/who?path=/public&privilege=Project.Read", who: "admin"},
		{address: "/suggest?kind=@group,user,token&q=user99999", who: "admin delegate"},
		{address: "/login", who: "plain"},
	}, pageVisits...), formVisits()...)
	for _, name := range people {
		visitor := s.logIn(name)
		for _, v := range visits {
			if !v.allows(name) {
				continue
			}
			b.Run(name+"/"+strings.ReplaceAll(v.address[1:], "/", "_"), func(b *testing.B) {
				for b.Loop() {
					require.Equal(b, http.StatusOK, visitor.request(http.MethodGet, prefix+v.address, nil).Code)
				}
			})
		}
	}
}
