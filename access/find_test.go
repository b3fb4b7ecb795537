package access_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/histories"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

func allPages[T any](t *testing.T, find func(access.Query) (access.Page[T], error), q access.Query) (all []T) {
	for {
		page, err := find(q)
		require.NoError(t, err)
		require.LessOrEqual(t, len(page.Items), q.Limit)
		if all, q.After = append(all, page.Items...), page.Next; q.After == "" {
			return all
		}
		require.Len(t, page.Items, q.Limit)
	}
}

// requirePages holds the pages against the items of the program's list that the actor may see.
func requirePages[T any](t *testing.T, find func(access.Query) (access.Page[T], error), q access.Query, all []T, sees func(T) bool, text func(T) string) {
	var want, got []string
	for _, item := range all {
		if sees(item) && strings.Contains(text(item), strings.ToLower(q.Text)) {
			want = append(want, text(item))
		}
	}
	for _, item := range allPages(t, find, q) {
		got = append(got, text(item))
	}
	require.Equal(t, want, got, "%+v", q)
}

func TestPagesAddUpToWhatTheActorMaySee(t *testing.T) {
	for seed := range uint64(150) {
		d := histories.NewDice(seed)
		m := histories.Open(t, config.Memory(d.Files()), histories.Catalog(t, seed%4 == 0), false)
		users, usersErr := m.Admin().Users()
		groups, groupsErr := m.Admin().Groups()
		grants, err := m.Admin().Grants()
		require.NoError(t, errors.Join(usersErr, groupsErr, err))
		for _, actor := range histories.Users[:3] {
			if m.Checker().Policy().CheckActive(actor) != nil {
				continue
			}
			a, q := m.As(actor), access.Query{Limit: 1 + d.IntN(3), Text: histories.Pick(d, "", "", "N@o", "DEV")}
			has := func(path string, anyOf ...privilege.Name) bool {
				return slices.ContainsFunc(anyOf, func(p privilege.Name) bool { return m.Checker().Allowed(actor, path, p) })
			}
			requirePages(t, a.FindUsers, q, users, func(u access.User) bool { return u.ID == actor || errOf(a.User(u.ID)) == nil },
				func(u access.User) string { return u.ID })
			requirePages(t, a.FindGroups, q, groups, func(g access.Group) bool {
				if g.ID[0] == '/' {
					return has("/vms", privilege.GroupAllocate, privilege.SysModify)
				}
				return has("/access/groups", privilege.GroupAllocate, privilege.UserModify) || has("/access/groups/"+g.ID, privilege.GroupAllocate, privilege.UserModify)
			}, func(g access.Group) string { return g.ID })
			q.Under = histories.Pick(d, "", "/vms")
			requirePages(t, a.FindGrants, q, grants, func(g access.Grant) bool {
				return strings.HasPrefix(g.Path, q.Under) && (has(g.Path, privilege.PermissionsModify) ||
					strings.HasPrefix(g.Path, "/vms/") && has(g.Path, privilege.VMAllocate) || strings.HasPrefix(g.Path, "/pool/") && has(g.Path, privilege.PoolAllocate))
			}, func(g access.Grant) string {
				return strings.ToLower(fmt.Sprint(g.Path, g.Members, g.Roles, g.NoPropagate))
			})
		}
		require.NoError(t, m.Close())
	}
}
