package sqlstore

import (
	"context"
	"database/sql"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/realmgate/realmgate/config"
)

const quick = "?_pragma=journal_mode(WAL)&_pragma=synchronous(OFF)&_pragma=foreign_keys(1)"

type splices = map[string][]config.Splice

func newFile(t testing.TB) string { return filepath.Join(t.TempDir(), "test.db") }

func openDB(t testing.TB, dsn string) *sql.DB {
	db, err := sql.Open("sqlite", dsn)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	return db
}

func on(t testing.TB, db *sql.DB, options ...Option) *store {
	s := SQLite(db, options...).(*store)
	t.Cleanup(func() { settled(s) })
	return s
}

// settled waits for the folds that have begun.
func settled(s *store) { <-s.startFolds(nil) }

const projectsTable = `CREATE TABLE projects (name TEXT PRIMARY KEY, parent TEXT REFERENCES projects DEFERRABLE INITIALLY DEFERRED)`

// newStoreWithProjects has a table of the program's own.
func newStoreWithProjects(t *testing.T) *store {
	s := on(t, openDB(t, newFile(t)+quick))
	mustExec(t, s.db, projectsTable)
	return s
}

func mustExec(t testing.TB, db *sql.DB, query string, args ...any) {
	t.Helper()
	_, err := db.ExecContext(t.Context(), query, args...)
	require.NoError(t, err)
}

func count(t testing.TB, db *sql.DB, from string) (n int) {
	t.Helper()
	require.NoError(t, db.QueryRowContext(t.Context(), `SELECT count(*) FROM `+from).Scan(&n))
	return n
}

func put(ctx context.Context, s config.Store, files config.Files) error {
	return s.Update(ctx, func(config.ReadFunc) (config.Files, error) { return files, nil })
}

func write(t testing.TB, s *store, files config.Files, list splices) (revision config.Revision) {
	t.Helper()
	require.NoError(t, s.UpdateDelta(t.Context(), func(tx config.DeltaTx) (err error) {
		revision, err = tx.Write(files, list)
		return err
	}))
	return revision
}

func readAll(t testing.TB, s config.Store) config.Files {
	t.Helper()
	files, err := s.Read(t.Context(), "/")
	require.NoError(t, err)
	return files
}

func since(t testing.TB, s *store, revision config.Revision, names ...string) config.Delta {
	t.Helper()
	d, err := s.ReadDelta(t.Context(), revision, names...)
	require.NoError(t, err)
	return d
}

// watching returns a function that waits for an event.
func watching(t *testing.T, s config.Store, names ...string) (next func() config.WatchEvent) {
	events, ended := make(chan config.WatchEvent), make(chan struct{})
	go func() {
		defer close(ended)
		s.Watch(t.Context(), names, func(e config.WatchEvent) {
			select {
			case events <- e:
			case <-t.Context().Done():
			}
		})
	}()
	t.Cleanup(func() { <-ended })
	return func() config.WatchEvent {
		select {
		case e := <-events:
			return e
		case <-time.After(30 * time.Second):
			panic("Watch is silent")
		}
	}
}
