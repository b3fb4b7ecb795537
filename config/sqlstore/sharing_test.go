package sqlstore

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

// behind appends to the file "first", and hands its transaction to the change that
// next makes. No clock decides whether they share it.
func behind(ctx context.Context, t *testing.T, s *store, next func()) (firstErr error) {
	write(t, s, config.Files{"first": {}}, nil)
	var wg sync.WaitGroup
	defer wg.Wait()
	var once sync.Once
	return s.UpdateDelta(ctx, func(tx config.DeltaTx) error {
		once.Do(func() {
			wg.Go(next)
			for waiting := 0; waiting == 0; time.Sleep(time.Millisecond) {
				s.turns.mu.Lock()
				waiting = len(s.turns.queue)
				s.turns.mu.Unlock()
			}
			tx.(*run).b.began = time.Now().Add(time.Hour)
		})
		_, err := tx.Write(nil, splices{"first": {{Insert: "+"}}})
		return err
	})
}

func TestOneChangeDoesNotHarmAnother(t *testing.T) {
	const endless = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) INSERT INTO projects (name) SELECT i FROM n WHERE i < 0`
	run := func(query string) func(context.Context, *Querier, func()) error {
		return func(ctx context.Context, q *Querier, _ func()) error {
			_, err := q.ExecContext(ctx, query)
			return err
		}
	}
	for name, c := range map[string]struct {
		work func(ctx context.Context, q *Querier, cancel func()) error
		want string
	}{
		"an error":               {run(`INSERT INTO projects (name) VALUES ('mine')`), "UNIQUE"},
		"an error at the commit": {run(`INSERT INTO projects VALUES ('child', 'nobody')`), "FOREIGN KEY"},
		"an error that ends all": {run(`INSERT OR ROLLBACK INTO projects (name) VALUES ('mine')`), "UNIQUE"},
		"a hidden rollback":      {run(`SELECT 1; ROLLBACK`), "ended the transaction"},
		"a panic":                {func(context.Context, *Querier, func()) error { panic("boom") }, "panic: boom"},
		"an exit":                {func(context.Context, *Querier, func()) error { runtime.Goexit(); return nil }, "panic: <nil>"},
		"a cancelled context":    {func(_ context.Context, _ *Querier, cancel func()) error { cancel(); return nil }, "context canceled"},
		"an interrupted statement": {func(ctx context.Context, q *Querier, cancel func()) error {
			time.AfterFunc(20*time.Millisecond, cancel)
			return run(endless)(ctx, q, nil)
		}, "context canceled"},
		"going on after the end": {func(ctx context.Context, q *Querier, _ func()) error {
			_ = run(`INSERT OR ROLLBACK INTO projects (name) VALUES ('mine')`)(ctx, q, nil)
			_ = addProject(ctx, q, "by itself")
			return nil
		}, "ended the transaction"},
	} {
		t.Run(name, func(t *testing.T) {
			s, shared := newStoreWithProjects(t), false
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			var err error
			require.NoError(t, behind(t.Context(), t, s, func() {
				defer func() {
					if value := recover(); err == nil {
						err = fmt.Errorf("panic: %v", value)
					}
				}()
				err = s.UpdateDelta(ctx, withSQL("second", func(ctx context.Context, q *Querier) error {
					shared = shared || q.r.b.runs > 1
					assert.NoError(t, addProject(ctx, q, "mine"))
					return c.work(ctx, q, cancel)
				}))
			}))
			require.True(t, shared)
			require.ErrorContains(t, err, c.want)
			require.Equal(t, config.Files{"first": []byte("+")}, readAll(t, s))
			require.Zero(t, count(t, s.db, "projects"))
		})
	}
}

func TestAHiddenCommitDoesNotDoubleAnotherChange(t *testing.T) {
	s := newStoreWithProjects(t)
	require.NoError(t, behind(t.Context(), t, s, func() {
		assert.ErrorContains(t, s.UpdateDelta(t.Context(), withSQL("second", func(ctx context.Context, q *Querier) error {
			_, err := q.ExecContext(ctx, `SELECT 1; COMMIT`)
			return err
		})), "ended the transaction")
	}))
	require.Equal(t, config.Files{"first": []byte("+")}, readAll(t, s))
}

func TestAHiddenCommitMakesNoRevision(t *testing.T) {
	s := newStoreWithProjects(t)
	before := write(t, s, config.Files{"first": {}}, nil)
	require.Error(t, s.UpdateDelta(t.Context(), withSQL("second", func(ctx context.Context, q *Querier) error {
		_, err := q.ExecContext(ctx, `SELECT 1; COMMIT`)
		return err
	})))
	require.Equal(t, config.Delta{Revision: before, Files: config.Files{}, Splices: splices{}}, since(t, s, before, "second"))
}

func TestACallerLeavesASharedCommit(t *testing.T) {
	s := newStoreWithProjects(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []string
	require.ErrorIs(t, behind(ctx, t, s, func() {
		assert.NoError(t, s.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
			files, err := tx.Read("first")
			if seen = append(seen, string(files["first"])); len(seen) == 1 {
				for cancel(); tx.(*run).b.fate.Load() != doomed; {
					time.Sleep(10 * time.Millisecond)
				}
				return errors.New("a refusal that rests on what is then rolled back")
			}
			return err
		}))
	}), context.Canceled)
	require.Equal(t, []string{"+", ""}, seen)
	require.Equal(t, config.Files{"first": {}}, readAll(t, s))
}
