package promises

import (
	"database/sql"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/internal/testkit"
)

// testdata/sql-1 has format 1 of the tables, and is never made again either.
// test/integration/database opens its PostgreSQL dump.
func TestSQLite1OpensWhole(t *testing.T) {
	database, want := testkit.FrozenDatabase(t, "testdata", "sqlite.db")
	file := filepath.Join(t.TempDir(), "frozen.db")
	require.NoError(t, os.WriteFile(file, database, 0o600))
	db, err := sql.Open("sqlite", file)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, db.Close()) })

	store := sqlstore.SQLite(db)
	files, err := store.Read(t.Context(), "/")
	require.NoError(t, err)
	require.Equal(t, config.Files(want), files)
	checkStore1(t, openStore(t, store))
}
