package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// session runs the Store's own statements: on the pool, or after begin in a
// transaction. It gives up on a server that falls silent.
type session struct {
	s      *store
	tx     *sql.Tx
	life   context.Context
	ctx    context.Context // of statements
	cancel context.CancelCauseFunc

	watchdog *time.Timer // nil unless the database is remote
	limit    time.Duration
}

func (s *store) session(ctx context.Context, limit time.Duration) *session {
	q := &session{s: s, limit: limit}
	q.life, q.cancel = context.WithCancelCause(ctx)
	q.ctx = q.life
	if s.remote {
		q.watchdog = time.AfterFunc(limit, func() { q.cancel(errNoAnswer) })
	}
	return q
}

func (q *session) abort() { q.cancel(context.Canceled) }

// close rolls back what is not committed.
func (q *session) close() {
	if q.tx != nil {
		q.expectAnswer()
		_ = q.tx.Rollback() // a connection that cannot is dropped, which does the same
	}
	_ = q.answered(nil)
	q.abort()
}

func (q *session) expectAnswer() {
	if q.watchdog != nil {
		q.watchdog.Reset(q.limit)
	}
}

func (q *session) answered(err error) error {
	if q.watchdog != nil {
		q.watchdog.Stop()
	}
	if err == nil {
		return nil
	}
	if cause := context.Cause(q.life); errors.Is(cause, errNoAnswer) {
		err = cause
	}
	return &dbError{q.s.name, err}
}

func (q *session) begin() (err error) {
	q.expectAnswer()
	q.tx, err = q.s.db.BeginTx(q.life, nil)
	return q.answered(err)
}

func (q *session) commit() error {
	q.expectAnswer()
	return q.answered(q.tx.Commit())
}

func (q *session) statement(query string) *sql.Stmt {
	prepared := q.s.prepared.Load()
	if prepared == nil {
		return nil
	}
	statement := (*prepared)[query]
	if statement != nil && q.tx != nil {
		return q.tx.StmtContext(q.ctx, statement)
	}
	return statement
}

func (q *session) exec(query string, args ...any) error {
	_, err := q.result(query, args...)
	return err
}

func (q *session) result(query string, args ...any) (result sql.Result, err error) {
	q.expectAnswer()
	if statement := q.statement(query); statement != nil {
		result, err = statement.ExecContext(q.ctx, args...)
	} else if q.tx != nil {
		result, err = q.tx.ExecContext(q.ctx, query, args...)
	} else {
		result, err = q.s.db.ExecContext(q.ctx, query, args...)
	}
	return result, q.answered(err)
}

func (q *session) query(query string, args []any, each func(*sql.Rows) error) (err error) {
	q.expectAnswer()
	var rows *sql.Rows
	if statement := q.statement(query); statement != nil {
		rows, err = statement.QueryContext(q.ctx, args...)
	} else if q.tx != nil {
		rows, err = q.tx.QueryContext(q.ctx, query, args...)
	} else {
		rows, err = q.s.db.QueryContext(q.ctx, query, args...)
	}
	if err != nil {
		return q.answered(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := each(rows); err != nil {
			if q.life.Err() != nil {
				return q.answered(err)
			}
			return errors.Join(err, q.answered(nil))
		}
		q.expectAnswer()
	}
	return q.answered(rows.Err())
}

// row is for a query that has one at most.
func (q *session) row(query string, args []any, into ...any) (found bool, err error) {
	err = q.query(query, args, func(rows *sql.Rows) error {
		found = true
		return rows.Scan(into...)
	})
	return found, err
}
