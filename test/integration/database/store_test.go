package database_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/config/storetest"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestStore(t *testing.T) {
	t.Parallel()
	server := servers.StartPostgres(t)
	direct, pooled := servers.PostgresURL(server.Addr, "postgres"), servers.PostgresURL(server.StartPgBouncer(), "postgres")
	stores := 0
	for _, c := range []struct {
		name, driver, url string
		connections       int
		onServer          bool
	}{
		{"pgx", "pgx", direct, 0, false},
		{"pgx, serializable, one connection", "pgx", direct + "&default_transaction_isolation=serializable", 1, false},
		{"pgx, simple protocol", "pgx", pooled + "&default_query_exec_mode=simple_protocol", 0, false},
		{"pgx, PgBouncer", "pgx", pooled + "&default_query_exec_mode=exec", 0, false},
		{"pgx, PgBouncer, polling on the server", "pgx", pooled + "&default_query_exec_mode=exec", 0, true},
		{"pq, polling on the server", "postgres", direct, 0, true},
		{"pq, PgBouncer", "postgres", pooled + "&binary_parameters=yes", 0, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			storetest.Run(t, func(t *testing.T) (a, b config.Store) {
				stores++
				open := func() config.Store {
					db := openDB(t, c.driver, c.url)
					db.SetMaxOpenConns(c.connections)
					options := []sqlstore.Option{sqlstore.TablePrefix(fmt.Sprintf("store%d_", stores))}
					if c.onServer {
						options = append(options, sqlstore.PollOnServer())
					}
					return sqlstore.Postgres(db, options...)
				}
				return open(), open()
			})
		})
	}
	t.Run("prepared statements behind PgBouncer", func(t *testing.T) {
		var err error
		for range 10 {
			if err == nil {
				_, err = sqlstore.Postgres(openDB(t, "pgx", pooled)).Read(t.Context(), "x")
			}
		}
		require.ErrorContains(t, err, "default_query_exec_mode=exec")
	})
}

func TestSettingUp(t *testing.T) {
	t.Parallel()
	server := servers.StartPostgres(t)

	t.Run("many at once", func(t *testing.T) {
		s := newSite(t, server)
		var wg sync.WaitGroup
		start := make(chan struct{})
		for range 8 {
			db := openDB(t, "pgx", s.url(s.Addr))
			require.NoError(t, db.PingContext(t.Context()))
			wg.Go(func() {
				<-start
				assert.NoError(t, sqlstore.Postgres(db).(config.DeltaStore).UpdateDelta(t.Context(), addMark))
			})
		}
		close(start)
		wg.Wait()
		require.Len(t, readAll(t, s.store(t, s.Addr))["marks"], 8)
	})

	t.Run("accounts", func(t *testing.T) {
		s := newSite(t, server)
		mustExec(t, s.db, `CREATE ROLE reader LOGIN PASSWORD 'reader'; CREATE ROLE writer LOGIN PASSWORD 'writer'`)
		as := func(role string) config.Store {
			return sqlstore.Postgres(openDB(t, "pgx", strings.Replace(s.url(s.Addr), "postgres:"+servers.PostgresPassword, role+":"+role, 1)))
		}
		reader, writer := as("reader"), as("writer")
		_, err := reader.Read(t.Context(), "x")
		require.ErrorContains(t, err, "the tables cannot be made")

		require.Empty(t, readAll(t, s.store(t, s.Addr)))
		const tables = "realmgate_format, realmgate_writers, realmgate_log, realmgate_chunks"
		mustExec(t, s.db, `GRANT SELECT ON `+tables+` TO reader; GRANT SELECT, INSERT, UPDATE, DELETE ON `+tables+` TO writer`)
		require.NoError(t, put(t.Context(), writer, config.Files{"x": {1}}))
		require.Equal(t, config.Files{"x": {1}}, readAll(t, reader))
		err = put(t.Context(), reader, config.Files{"x": nil})
		require.ErrorContains(t, err, "permission denied")
		require.NotErrorIs(t, err, config.ErrUnavailable)

		mustExec(t, s.db, `UPDATE realmgate_format SET version = 2`)
		_, err = reader.Read(t.Context(), "x")
		require.ErrorContains(t, err, "have format 2")
	})

	t.Run("folding", func(t *testing.T) {
		s := newSite(t, server)
		store, text := s.store(t, s.Addr), []byte(strings.Repeat("a line\n", 400_000))
		require.NoError(t, put(t.Context(), store, config.Files{"x": text}))
		for round := range 40 {
			insert := strings.Repeat(fmt.Sprint(round%10), 100_000)
			copy(text[round*50_000:], insert)
			require.NoError(t, store.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
				_, err := tx.Write(nil, map[string][]config.Splice{"x": {{Offset: round * 50_000, Remove: len(insert), Insert: insert}}})
				return err
			}))
		}
		eventually(t, "the history is folded", func() bool {
			var entries, chunks int
			require.NoError(t, s.db.QueryRowContext(t.Context(), `SELECT count(*), (SELECT count(*) FROM realmgate_chunks) FROM realmgate_log`).Scan(&entries, &chunks))
			return entries <= 1+21 && chunks == 6 // a file of this size keeps up to 2 MiB of edits
		})
		require.True(t, string(text) == string(readAll(t, store)["x"]))
	})
}
