package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/realmgate/realmgate/config"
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

// exec needs a transaction.
func (q *session) exec(query string, args ...any) (err error) {
	q.expectAnswer()
	if statement := q.statement(query); statement != nil {
		_, err = statement.ExecContext(q.ctx, args...)
	} else {
		_, err = q.tx.ExecContext(q.ctx, query, args...)
	}
	return q.answered(err)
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

// head is the newest revision, and what is known about an earlier one.
type head struct {
	config.Revision
	// reached is the last number of the earlier one's writer, or 0 if the earlier
	// one is not in this database's history.
	reached int64
}

func (q *session) head(earlier config.Revision) (h head, err error) {
	var version int64
	if _, err := q.row(q.s.sql.head, []any{earlier.Number, earlier.Mark}, &h.Number, &h.Mark, &h.reached, &version); err != nil {
		return h, err
	}
	return h, q.s.checkHead(h, version)
}

func (s *store) checkHead(h head, version int64) error {
	if h.Number == 0 {
		return s.damaged(s.prefix + "writers is empty")
	}
	return s.checkFormat(version)
}

// longestSilence is how long a writer that has vanished holds up the others.
const longestSilence = 20 * time.Second

// lockAll starts a transaction that no other writer runs beside. ctx bounds only the
// wait, since others may come to share the transaction. slow is how long its
// holder is known to work without a statement.
func (s *store) lockAll(ctx context.Context, earlier config.Revision, slow time.Duration) (*session, head, error) {
	q, lock := s.session(context.Background(), patience), s.sql.lock
	if slow > longestSilence/4 {
		lock = s.expand(s.lock(4 * slow))
	}
	stop := context.AfterFunc(ctx, q.abort)
	err := q.begin()
	if err == nil {
		err = q.exec(lock)
	}
	if !s.remote {
		q.ctx = context.Background() // watching a context costs the drivers a goroutine for each statement
	}
	var h head
	if err == nil {
		h, err = q.head(earlier)
	}
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		q.close()
		return nil, h, err
	}
	return q, h, nil
}
