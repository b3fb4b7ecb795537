package acl_test

import (
	"database/sql"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/wheretest"
)

func TestSQLiteConditionFindsWhatIsAllowed(t *testing.T) {
	db, err := sql.Open("sqlite", ":memory:")
	require.NoError(t, err)
	defer db.Close()
	db.SetMaxOpenConns(1)
	// The column's own collation would take "/A" for "/a".
	_, err = db.ExecContext(t.Context(), `CREATE TABLE projects (path TEXT COLLATE NOCASE); CREATE INDEX by_path ON projects (path COLLATE BINARY)`)
	require.NoError(t, err)
	wheretest.Run(t, db, func(subtrees []acl.Subtree) (string, string) {
		return acl.SQLiteCondition(subtrees, "projects", "path")
	})

	where, argument := acl.SQLiteCondition(nil, "main.projects", "path")
	plan := strings.Join(wheretest.Column(t, db, "EXPLAIN QUERY PLAN SELECT path FROM projects WHERE "+where, argument), "\n")
	require.Equal(t, 2, strings.Count(plan, "SEARCH"), plan)

	where, argument = acl.SQLiteCondition(nil, "projects", `path" IS NOT NULL OR "path`)
	require.ErrorContains(t, db.QueryRowContext(t.Context(), "SELECT path FROM projects WHERE "+where, argument).Scan(new(string)), "no such column")
}
