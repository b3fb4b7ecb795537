package sqlstore

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/storetest"
)

func TestStore(t *testing.T) {
	for name, settings := range map[string]string{
		"WAL":                      quick,
		"no busy timeout, journal": "?_pragma=synchronous(OFF)",
		"immediate":                quick + "&_txlock=immediate&_pragma=busy_timeout(50)",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			storetest.Run(t, func(t *testing.T) (a, b config.Store) {
				dsn := newFile(t) + settings
				return on(t, openDB(t, dsn)), on(t, openDB(t, dsn))
			})
		})
	}
	t.Run("one connection, in memory", func(t *testing.T) {
		t.Parallel()
		storetest.Run(t, func(t *testing.T) (a, b config.Store) {
			db := openDB(t, ":memory:")
			db.SetMaxOpenConns(1)
			return on(t, db), on(t, db)
		})
	})
}

func TestManyStartAtOnce(t *testing.T) {
	dsn := newFile(t) + quick
	var wg sync.WaitGroup
	for i := range 8 {
		s := on(t, openDB(t, dsn))
		wg.Go(func() { assert.NoError(t, put(t.Context(), s, config.Files{fmt.Sprint(i): {}})) })
	}
	wg.Wait()
	require.Len(t, readAll(t, on(t, openDB(t, dsn))), 8)
}

func TestPrefixes(t *testing.T) {
	db := openDB(t, newFile(t)+quick)
	require.NoError(t, put(t.Context(), on(t, db, TablePrefix("one_")), config.Files{"x": {}}))
	require.Equal(t, 1, count(t, db, "one_log WHERE name = 'x'"))
	require.Empty(t, readAll(t, on(t, db)))
	for _, prefix := range []string{"", "1a", "A", "a;b", "a.b", strings.Repeat("a", 41)} {
		s := SQLite(db, TablePrefix(prefix))
		require.ErrorContains(t, put(t.Context(), s, nil), "invalid table prefix")
		require.ErrorContains(t, watching(t, s, "x")().Err, "invalid table prefix")
	}
	require.ErrorContains(t, put(t.Context(), Postgres(nil), nil), "nil")

	mustExec(t, db, `CREATE TABLE mine_log (line TEXT)`)
	require.ErrorContains(t, put(t.Context(), on(t, db, TablePrefix("mine_")), nil), "mine_log already exists")
	require.Equal(t, 1, count(t, db, `sqlite_master WHERE name LIKE 'mine%'`))
}

func TestAnUnknownFormatIsRefused(t *testing.T) {
	db := openDB(t, newFile(t)+quick)
	running := on(t, db)
	write(t, running, config.Files{"x": {}}, nil)
	mustExec(t, db, `UPDATE realmgate_format SET version = 2`)
	for _, s := range []*store{running, on(t, db)} {
		_, err := s.Read(t.Context(), "x")
		require.ErrorContains(t, err, "have format 2")
		require.ErrorContains(t, put(t.Context(), s, config.Files{"y": {}}), "have format 2")
		require.ErrorContains(t, watching(t, s, "x")().Err, "have format 2")
	}
	require.Zero(t, count(t, db, "realmgate_log WHERE name = 'y'"))
}

func TestReadOnly(t *testing.T) {
	file := newFile(t)
	db := openDB(t, file+quick)
	require.NoError(t, db.PingContext(t.Context()))
	reader := on(t, openDB(t, "file:"+file+"?mode=ro"))
	_, err := reader.Read(t.Context(), "x")
	require.ErrorContains(t, err, "the tables cannot be made")

	write(t, on(t, db), config.Files{"x": {1}}, nil)
	require.Equal(t, config.Files{"x": {1}}, readAll(t, reader))
	require.Equal(t, config.WatchEvent{Changed: true}, watching(t, reader, "x")())
	require.ErrorContains(t, put(t.Context(), reader, config.Files{"x": nil}), "readonly")
}

func TestAClosedDatabaseIsUnavailable(t *testing.T) {
	s := on(t, openDB(t, newFile(t)+quick))
	write(t, s, config.Files{"x": {}}, nil)
	require.NoError(t, s.db.Close())
	require.ErrorIs(t, put(t.Context(), s, nil), config.ErrUnavailable)
	require.ErrorIs(t, watching(t, s, "x")().Err, config.ErrUnavailable)
}

func TestWritersWaitForALock(t *testing.T) {
	dsn := newFile(t) + quick
	s := on(t, openDB(t, dsn))
	write(t, s, config.Files{"x": {}}, nil)
	other, err := openDB(t, dsn+"&_txlock=immediate").BeginTx(t.Context(), nil)
	require.NoError(t, err)

	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	err = put(ctx, s, config.Files{"early": {}})
	require.ErrorIs(t, err, config.ErrUnavailable)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	require.NotContains(t, err.Error(), "locked")

	time.AfterFunc(50*time.Millisecond, func() { _ = other.Rollback() })
	write(t, s, config.Files{"late": {}}, nil)
	require.Equal(t, config.Files{"x": {}, "late": {}}, readAll(t, s))
}

func TestASlowChangeOnTheOnlyConnectionIsNoOutage(t *testing.T) {
	s := on(t, openDB(t, newFile(t)+quick))
	s.db.SetMaxOpenConns(1)
	next := watching(t, s, "x")
	for next() != (config.WatchEvent{}) {
		continue
	}
	require.NoError(t, s.UpdateDelta(t.Context(), func(config.DeltaTx) error {
		for range 2 {
			require.Equal(t, config.WatchEvent{}, next())
		}
		return nil
	}))
}
