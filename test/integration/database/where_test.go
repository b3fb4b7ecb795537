package database_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/wheretest"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestPostgresConditionFindsWhatIsAllowed(t *testing.T) {
	server := servers.StartPostgres(t)
	for driver, table := range map[string]string{
		"pgx":      `CREATE TABLE projects (path text COLLATE "C" UNIQUE)`,
		"postgres": `CREATE TABLE projects (path text); CREATE INDEX ON projects (path COLLATE "C")`, // the server's locale ignores slashes
	} {
		t.Run(driver, func(t *testing.T) {
			db := openDB(t, driver, servers.PostgresURL(server.Addr, server.NewDatabase(t)))
			mustExec(t, db, table)
			condition := func(subtrees []acl.Subtree) (string, string) {
				return acl.PostgresCondition(subtrees, "public.projects", "path", 1)
			}
			wheretest.Run(t, db, condition)

			where, argument := condition([]acl.Subtree{{Path: "/a", Below: true}})
			plan := strings.Join(wheretest.Column(t, db, "EXPLAIN SELECT path FROM projects WHERE "+where, argument), "\n")
			require.NotContains(t, plan, "Seq Scan")
		})
	}
}
