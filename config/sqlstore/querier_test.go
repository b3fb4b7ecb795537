package sqlstore

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
	driver "modernc.org/sqlite"

	"github.com/realmgate/realmgate/config"
)

// withSQL is a change that writes a file, and then has the transaction.
func withSQL(file string, work func(ctx context.Context, q *Querier) error) func(config.DeltaTx) error {
	return func(tx config.DeltaTx) error {
		if _, err := tx.Write(config.Files{file: {}}, nil); err != nil {
			return err
		}
		q, err := Tx(tx.Context())
		if err != nil {
			return err
		}
		return work(tx.Context(), q)
	}
}

func addProject(ctx context.Context, q *Querier, name string) error {
	_, err := q.ExecContext(ctx, `INSERT INTO projects (name) VALUES (?)`, name)
	return err
}

func TestBothLandOrNeither(t *testing.T) {
	s := newStoreWithProjects(t)
	s.db.SetMaxOpenConns(1)
	add := func(ctx context.Context, q *Querier) error { return addProject(ctx, q, "web") }
	refusal := errors.New("refused")
	require.Same(t, refusal, s.UpdateDelta(t.Context(), withSQL("no", func(ctx context.Context, q *Querier) error {
		require.NoError(t, add(ctx, q))
		return refusal
	})))
	require.ErrorContains(t, s.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
		q, err := Tx(tx.Context())
		_, _ = tx.Write(config.Files{"../bad": {}}, nil)
		return errors.Join(err, add(tx.Context(), q))
	}), "invalid file name")
	require.Zero(t, count(t, s.db, "projects"))

	require.NoError(t, s.UpdateDelta(t.Context(), withSQL("yes", add)))
	require.IsType(t, &driver.Error{}, s.UpdateDelta(t.Context(), withSQL("twice", add)))
	require.Equal(t, config.Files{"yes": {}}, readAll(t, s))
	require.Equal(t, 1, count(t, s.db, "projects"))

	require.NoError(t, s.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
		q, err := Tx(tx.Context())
		return errors.Join(err, addProject(tx.Context(), q, "without a file"))
	}))
	require.Equal(t, 2, count(t, s.db, "projects"))
}

func TestQueriesOfEachKind(t *testing.T) {
	s := newStoreWithProjects(t)
	require.NoError(t, s.UpdateDelta(t.Context(), withSQL("x", func(ctx context.Context, q *Querier) error {
		insert, err := q.PrepareContext(ctx, `INSERT INTO projects (name) VALUES (?)`)
		require.NoError(t, err)
		_, err = insert.ExecContext(ctx, "a")
		require.NoError(t, err)
		require.Error(t, addProject(ctx, q, "a"), "an error that the program deals with")
		for _, query := range []string{`SAVEPOINT mine`, `INSERT INTO projects (name) VALUES ('undone')`, `ROLLBACK TO mine`} {
			_, err = q.ExecContext(ctx, query)
			require.NoError(t, err)
		}
		var name string
		require.NoError(t, q.QueryRowContext(ctx, `INSERT INTO projects (name) VALUES ('b') RETURNING name`).Scan(&name))
		q.QueryRowContext(ctx, `SELECT name FROM projects`)
		_, err = q.QueryContext(ctx, `INSERT INTO projects (name) VALUES ('c') RETURNING name`) // left open
		return err
	})))
	require.Equal(t, 3, count(t, s.db, "projects"))
}

func TestNoTransaction(t *testing.T) {
	_, err := Tx(t.Context())
	require.ErrorIs(t, err, ErrNoTx)

	s := newStoreWithProjects(t)
	var late func()
	require.NoError(t, s.UpdateDelta(t.Context(), withSQL("x", func(ctx context.Context, q *Querier) error {
		require.ErrorContains(t, put(ctx, s, nil), "within an update")
		for _, query := range []string{"COMMIT", " rollback;", "Rollback transaction", "END", "begin"} {
			_, err := q.ExecContext(ctx, query)
			require.ErrorContains(t, err, "cannot begin or end")
		}
		late = func() {
			_, err := Tx(ctx)
			require.ErrorIs(t, err, ErrNoTx)
			require.ErrorIs(t, addProject(ctx, q, "late"), ErrNoTx)
			require.ErrorIs(t, q.QueryRowContext(ctx, `SELECT 1`).Scan(new(int)), ErrNoTx)
			require.NoError(t, put(ctx, s, nil))
		}
		return nil
	})))
	late()
}
