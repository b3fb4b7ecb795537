// Package wheretest holds a real database's answers to acl's SQL conditions against
// those of the policy.
package wheretest

import (
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// awkward are paths that a pattern, a collation or an encoding would mix up.
var awkward = []string{
	"/", "/a", "/A", "/a/b", "/a/B", "/A/b", "/a/b/c", "/a/b/c/d", "/a/b-c", "/a/b0", "/a/b c", "/a/b ", "/a/ ", "/a-b", "/a0", "/a.b", "/ab",
	"/a%", "/a%/x", "/a_", "/a_/x", "/ab/x", `/q'"\`, `/q'"\/x`, "/ü", "/ü/😀", "/ü/～", "/u", "/u/x", "/a/b/c-d", "/~",
}

// Run fills the empty table "projects", which has an indexed column "path", and queries it.
func Run(t *testing.T, db *sql.DB, condition func([]acl.Subtree) (condition, argument string)) {
	const subtrees = 10_000
	file := "user:all@pve:1:0:\nuser:none@pve:1:0:\nuser:many@pve:1:0:\nuser:most@pve:1:0:\nacl:1:/:all@pve,most@pve:Administrator:\n"
	users, paths := []string{"all@pve", "none@pve", "many@pve", "most@pve"}, slices.Clone(awkward)
	lines := []string{file}
	for i := range subtrees {
		paths = append(paths, fmt.Sprint("/orgs/", i), fmt.Sprint("/orgs/", i, "/p"), fmt.Sprint("/orgs/", i, "x"))
		lines = append(lines, fmt.Sprintf("acl:1:/orgs/%d:many@pve:Administrator:\nacl:1:/orgs/%[1]d:most@pve:NoAccess:", i))
	}
	for i := range 2 * len(awkward) {
		user := fmt.Sprintf("u%d@pve", i)
		users, lines = append(users, user), append(lines, "user:"+user+":1:0:")
		for j, role := range []string{"Administrator", "NoAccess", "Administrator"} {
			if path := awkward[(i+j*(1+i/7))%len(awkward)]; path != "/" {
				lines = append(lines, fmt.Sprintf("acl:%d:%s:%s:%s:", min(1, (i+j)%4), names.EscapePath(path), user, role))
			}
		}
	}
	parsed, err := config.ParseUsers([]byte(strings.Join(lines, "\n")))
	require.NoError(t, err)
	policy, err := acl.Compile(parsed, nil)
	require.NoError(t, err)
	require.Len(t, policy.Where("many@pve", privilege.SysAudit), subtrees)

	slices.Sort(paths)
	values := make([]string, len(paths))
	for i, path := range paths {
		values[i] = "('" + strings.ReplaceAll(path, "'", "''") + "')"
	}
	_, err = db.ExecContext(t.Context(), "INSERT INTO projects (path) VALUES "+strings.Join(values, ",")+"; ANALYZE projects")
	require.NoError(t, err)
	for _, user := range users {
		where, argument := condition(policy.Where(user, privilege.SysAudit))
		want, got := policy.Filter(user, paths, privilege.SysAudit), Column(t, db, "SELECT path FROM projects WHERE "+where, argument)
		slices.Sort(got)
		require.True(t, slices.Equal(want, got), "%s: wanted %d rows, and got %d", user, len(want), len(got))
	}
}

// Column returns the last column of a query with one parameter.
func Column(t *testing.T, db *sql.DB, query, argument string) (all []string) {
	rows, err := db.QueryContext(t.Context(), query, argument)
	require.NoError(t, err)
	defer rows.Close()
	columns, err := rows.Columns()
	require.NoError(t, err)
	var last string
	for rows.Next() {
		require.NoError(t, rows.Scan(slices.Repeat([]any{&last}, len(columns))...))
		all = append(all, last)
	}
	require.NoError(t, rows.Err())
	return all
}
