// Package database_test runs config/sqlstore on PostgreSQL and PgBouncer, and in processes that are killed.
package database_test

import (
	"context"
	"database/sql"
	"testing"
	"time"

	_ "github.com/lib/pq"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

// patience only keeps a broken Store from hanging the test.
const patience = time.Minute

// site is a database with a table of the program's own.
type site struct {
	*servers.Postgres
	name string
	db   *sql.DB
}

const projectsTable = `CREATE TABLE projects (name text NOT NULL, parent text)`

func newSite(t *testing.T, server *servers.Postgres) *site {
	s := &site{Postgres: server, name: server.NewDatabase(t)}
	s.db = openDB(t, "pgx", s.url(s.Addr))
	mustExec(t, s.db, projectsTable)
	return s
}

func (s *site) url(addr string) string { return servers.PostgresURL(addr, s.name) }

// store has a pool of its own, as another process would.
func (s *site) store(t *testing.T, addr string, options ...sqlstore.Option) config.DeltaStore {
	return sqlstore.Postgres(openDB(t, "pgx", s.url(addr)), options...).(config.DeltaStore)
}

func openDB(t testing.TB, driver, url string) *sql.DB {
	db, err := sql.Open(driver, url)
	require.NoError(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func mustExec(t testing.TB, db *sql.DB, query string) {
	t.Helper()
	_, err := db.ExecContext(t.Context(), query)
	require.NoError(t, err)
}

func projects(t testing.TB, db *sql.DB) (names []string) {
	t.Helper()
	rows, err := db.QueryContext(t.Context(), `SELECT name FROM projects`)
	require.NoError(t, err)
	defer rows.Close()
	for rows.Next() {
		var name string
		require.NoError(t, rows.Scan(&name))
		names = append(names, name)
	}
	require.NoError(t, rows.Err())
	return names
}

// execIn runs the program's own SQL in a change.
func execIn(ctx context.Context, query string, args ...any) error {
	q, err := sqlstore.Tx(ctx)
	if err == nil {
		_, err = q.ExecContext(ctx, query, args...)
	}
	return err
}

func addProject(ctx context.Context, name string) error {
	return execIn(ctx, `INSERT INTO projects (name) VALUES ($1)`, name)
}

func put(ctx context.Context, s config.Store, files config.Files) error {
	return s.Update(ctx, func(config.ReadFunc) (config.Files, error) { return files, nil })
}

func readAll(t testing.TB, s config.Store) config.Files {
	t.Helper()
	files, err := s.Read(t.Context(), "/")
	require.NoError(t, err)
	return files
}

// addMark shows by the length of a file how often it was applied.
func addMark(tx config.DeltaTx) error {
	files, err := tx.Read("marks")
	if err == nil {
		_, err = tx.Write(config.Files{"marks": []byte(string(files["marks"]) + "+")}, nil)
	}
	return err
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(end), "gave up waiting until %s", what)
	}
}
