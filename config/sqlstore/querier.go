package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
)

// ErrNoTx is the error of [Tx] outside a change of a Store from this package,
// and of a [Querier] whose change has returned.
var ErrNoTx = errors.New("no SQL transaction")

// Tx returns the SQL transaction of a change, given the Context of its access.Tx
// or config.DeltaTx. What the program writes there lands together with the
// change, or not at all. As with all else that it does, the change may have to
// do it again in another run.
//
// A preview has no transaction, and neither has a change of another kind of Store.
func Tx(ctx context.Context) (*Querier, error) {
	r, ok := ctx.Value(runKey{}).(*run)
	if !ok {
		return nil, fmt.Errorf("%w: the context is not that of a change in a SQL Store; a preview has none", ErrNoTx)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ended.Load() {
		return nil, errReturned
	}
	if r.lent == nil {
		// The changes before this one are outside the savepoint, and none comes after
		// it, which could meet its SET LOCAL, its temporary tables or its locks.
		if err := r.ask(r.b.flush); err != nil {
			return nil, err
		}
		if err := r.ask(func() error { return r.b.exec(`SAVEPOINT realmgate_change`) }); err != nil {
			return nil, err
		}
		r.lent = &Querier{r: r}
	}
	return r.lent, nil
}

var errReturned = fmt.Errorf("%w: the change has returned", ErrNoTx)

// Querier is a *sql.Tx without Commit and Rollback: the change's result decides.
// It is what sqlc calls DBTX. Rows that are still open are closed when the change
// returns, or calls Write on its config.DeltaTx.
type Querier struct {
	r      *run
	used   bool
	lost   error // why the transaction is over too early
	closes []func() error
}

// ExecContext is that of a *sql.Tx.
func (q *Querier) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	q.r.mu.Lock()
	defer q.r.mu.Unlock()
	if err := q.check(query); err != nil {
		return nil, err
	}
	return q.r.b.tx.ExecContext(ctx, query, args...)
}

// QueryContext is that of a *sql.Tx.
func (q *Querier) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	q.r.mu.Lock()
	defer q.r.mu.Unlock()
	if err := q.check(query); err != nil {
		return nil, err
	}
	rows, err := q.r.b.tx.QueryContext(ctx, query, args...)
	if err == nil {
		q.closes = append(q.closes, rows.Close)
	}
	return rows, err
}

// QueryRowContext is that of a *sql.Tx.
func (q *Querier) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	q.r.mu.Lock()
	defer q.r.mu.Unlock()
	if err := q.check(query); err != nil {
		return q.r.b.tx.QueryRowContext(failed{ctx, err}, query)
	}
	row := q.r.b.tx.QueryRowContext(ctx, query, args...)
	q.closes = append(q.closes, func() error { return row.Scan() }) // the only way to close it
	return row
}

// PrepareContext is that of a *sql.Tx.
func (q *Querier) PrepareContext(ctx context.Context, query string) (*sql.Stmt, error) {
	q.r.mu.Lock()
	defer q.r.mu.Unlock()
	if err := q.check(query); err != nil {
		return nil, err
	}
	return q.r.b.tx.PrepareContext(ctx, query)
}

// failed is a context that has ended with an error, which is the only way to get one into a *sql.Row.
type failed struct {
	context.Context
	err error
}

var closed = func() chan struct{} { c := make(chan struct{}); close(c); return c }()

func (failed) Done() <-chan struct{} { return closed }
func (f failed) Err() error          { return f.err }

// endsTx catches a habit. It is no parser; end notices what gets past it.
var endsTx = regexp.MustCompile(`(?i)^\s*((BEGIN|COMMIT|END|ABORT)\b|ROLLBACK(\s+(WORK|TRANSACTION))?\s*(;|$))`)

func (q *Querier) check(query string) error {
	switch b := q.r.b; {
	case q.r.ended.Load():
		return errReturned
	case b.broken != nil:
		return b.broken
	case endsTx.MatchString(query):
		return errors.New("a change cannot begin or end the transaction: it returns nil to commit, or an error to roll back")
	case q.used && q.lost == nil && !b.s.remote && b.exec(`BEGIN`) == nil:
		// Some errors make SQLite roll back, and then commit each further statement by itself.
		q.lost = errors.New("an earlier statement of the change has ended the transaction")
	}
	q.used = true
	return q.lost
}

// closeRows frees the connection for the Store's own statements.
func (q *Querier) closeRows() {
	for _, closeIt := range q.closes {
		_ = closeIt() // it is usually closed already
	}
	q.closes = nil
}

// end keeps or undoes what the program did, and finds out whether the transaction has survived it.
func (q *Querier) end() {
	q.closeRows()
	r, b := q.r, q.r.b
	if b.broken != nil {
		return
	}
	var failure error
	if r.err == nil {
		if failure = b.exec(`RELEASE SAVEPOINT realmgate_change`); failure == nil {
			return
		}
		if b.s.faultOf(failure) != refusal {
			b.broken, r.fault = failure, failure
			return
		}
		r.err = fmt.Errorf("the change returned nil, but its SQL has failed or ended the transaction: %w", failure)
	}
	if err := b.exec(`ROLLBACK TO SAVEPOINT realmgate_change`); err != nil {
		b.broken, b.escaped, r.final = errAgain, true, true
	}
}
