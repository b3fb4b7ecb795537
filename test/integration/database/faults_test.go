package database_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestACommitThatIsCutIsFoundOut(t *testing.T) {
	t.Parallel()
	server := servers.StartPostgres(t)
	for _, driver := range []string{"pgx", "postgres"} {
		for fate, wantRuns := range map[int32]int{isLost: 2, losesReply: 1, comesLate: 1} {
			t.Run(fmt.Sprint(driver, fate), func(t *testing.T) {
				s := newSite(t, server)
				var next atomic.Int32
				c := startCutter(t, s.Addr, func() int32 { return next.Swap(passes) })
				store := sqlstore.Postgres(openDB(t, driver, s.url(c.addr))).(config.DeltaStore)
				require.Empty(t, readAll(t, store))
				for _, change := range []func(config.DeltaTx) error{addMark, func(tx config.DeltaTx) error { return addProject(tx.Context(), "web") }} {
					runs := 0
					next.Store(fate)
					require.NoError(t, store.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
						runs++
						return change(tx)
					}))
					require.Equal(t, wantRuns, runs)
				}
				require.EqualValues(t, 2, c.cuts.Load())
				require.Equal(t, config.Files{"marks": []byte("+")}, readAll(t, store))
				require.Equal(t, []string{"web"}, projects(t, s.db))
			})
		}
	}
}

func TestALinkThatFallsSilent(t *testing.T) {
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	link := servers.StartRelay(t, s.Addr)
	cutOff, other := s.store(t, link.Addrs[0]), s.store(t, s.Addr)
	require.NoError(t, cutOff.UpdateDelta(t.Context(), addMark))

	// The writer vanishes with the lock, and the server takes that back.
	err := cutOff.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
		defer link.Cut()
		return addMark(tx)
	})
	require.ErrorIs(t, err, config.ErrUnavailable)
	require.NotContains(t, err.Error(), "may or may not", "it never sent its commit")
	var wg sync.WaitGroup
	for range 20 { // one after the other, these would outlast the context
		wg.Go(func() {
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			assert.ErrorIs(t, cutOff.UpdateDelta(ctx, addMark), config.ErrUnavailable)
			assert.NoError(t, ctx.Err())
		})
	}
	require.NoError(t, other.UpdateDelta(t.Context(), addMark))
	wg.Wait()
	link.Restore()
	require.NoError(t, cutOff.UpdateDelta(t.Context(), addMark))
	require.Equal(t, config.Files{"marks": []byte("+++")}, readAll(t, other))
}

func TestAnOutcomeThatCannotBeLearned(t *testing.T) {
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	require.Empty(t, readAll(t, s.store(t, s.Addr)))
	var link atomic.Pointer[servers.Relay]
	c := startCutter(t, s.Addr, func() int32 {
		link.Load().Cut()
		return losesReply
	})
	link.Store(servers.StartRelay(t, c.addr))
	for i, limit := range []time.Duration{3 * time.Second, patience} {
		store := s.store(t, link.Load().Addrs[0])
		require.Len(t, readAll(t, store)["marks"], i)
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		defer cancel()
		err := store.UpdateDelta(ctx, addMark)
		require.ErrorIs(t, err, config.ErrUnavailable)
		require.ErrorContains(t, err, "the change may or may not have been made")
		link.Load().Restore()
	}
	require.Len(t, readAll(t, s.store(t, s.Addr))["marks"], 2)
}

func TestOneChangeDoesNotHarmAnother(t *testing.T) {
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	mustExec(t, s.db, `CREATE TABLE late (n int UNIQUE DEFERRABLE INITIALLY DEFERRED); CREATE ROLE nobody`)
	hasState := func(want string) func(error) bool {
		return func(err error) bool {
			server, ok := errors.AsType[*pgconn.PgError](err)
			return ok && server.Code == want
		}
	}
	harms := []struct {
		work func(ctx context.Context, cancel func()) error
		is   func(error) bool
	}{
		{func(ctx context.Context, _ func()) error { return execIn(ctx, `SELECT 1/0`) }, hasState("22012")},
		{func(ctx context.Context, _ func()) error { _ = execIn(ctx, `SELECT 1/0`); return nil }, hasState("25P02")},
		{func(ctx context.Context, _ func()) error { return execIn(ctx, `INSERT INTO late VALUES (1), (1)`) }, hasState("23505")},
		{func(ctx context.Context, _ func()) error { return execIn(ctx, `SET LOCAL ROLE nobody`) }, hasState("42501")},
		{func(ctx context.Context, cancel func()) error {
			time.AfterFunc(10*time.Millisecond, cancel)
			return execIn(ctx, `SELECT pg_sleep(0.2)`)
		}, func(err error) bool { return errors.Is(err, context.Canceled) }},
	}
	store, shared, done := s.store(t, s.Addr), 0, make(chan struct{})
	var made atomic.Int64
	var wg sync.WaitGroup
	for range 3 {
		wg.Go(func() {
			for {
				select {
				case <-done:
					return
				default:
					assert.NoError(t, store.UpdateDelta(t.Context(), addMark))
					made.Add(1)
				}
			}
		})
	}
	for _, harm := range harms {
		for goal, end := shared+2, time.Now().Add(patience); shared < goal && assert.True(t, time.Now().Before(end), "no commit is shared"); {
			ctx, cancel := context.WithCancel(t.Context())
			err := store.UpdateDelta(ctx, func(tx config.DeltaTx) error {
				if committed, err := store.ReadDelta(t.Context(), config.Revision{}); err == nil && committed.Revision != tx.Revision() {
					shared++
				}
				if err := errors.Join(addMark(tx), addProject(tx.Context(), "never")); err != nil {
					return err
				}
				return harm.work(tx.Context(), cancel)
			})
			cancel()
			assert.True(t, harm.is(err), "%v", err)
		}
	}
	close(done)
	wg.Wait()
	require.Len(t, readAll(t, store)["marks"], int(made.Load()))
	require.Empty(t, projects(t, s.db))

	require.NoError(t, store.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
		q, err := sqlstore.Tx(tx.Context())
		if err == nil {
			_, err = q.QueryContext(tx.Context(), `SELECT generate_series(1, 10000)`) // left open
		}
		if err == nil {
			_, err = tx.Write(config.Files{"large": make([]byte, 10_000)}, nil) // which has to ask the server
		}
		return err
	}))
}
