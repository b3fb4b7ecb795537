package sqlstore

import (
	"context"
	"time"

	"github.com/realmgate/realmgate/config"
)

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

// lockAll starts a transaction that no other writer runs beside, and finds the head.
func (s *store) lockAll(ctx context.Context, earlier config.Revision) (q *session, h head, err error) {
	q, err = s.transact(ctx, func(q *session) (err error) {
		h, err = q.lock(earlier, 0)
		return err
	})
	return q, h, err
}

// transact starts a transaction with lock. ctx bounds only that, since others may
// come to share the transaction.
func (s *store) transact(ctx context.Context, lock func(*session) error) (*session, error) {
	q := s.session(context.Background(), patience)
	stop := context.AfterFunc(ctx, q.abort)
	err := q.begin()
	if err == nil {
		err = lock(q)
	}
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		q.close()
		return nil, err
	}
	if !s.remote {
		q.ctx = context.Background() // watching a context costs some drivers a goroutine for each statement
	}
	return q, nil
}

// lock waits for the other writers. slow is how long its holder is known to work
// without a statement.
func (q *session) lock(earlier config.Revision, slow time.Duration) (head, error) {
	lock := q.s.sql.lock
	if slow > longestSilence/4 {
		lock = q.s.expand(q.s.lock(4 * slow))
	}
	if err := q.exec(lock); err != nil {
		return head{}, err
	}
	return q.head(earlier)
}

// claim is SQLite's short way for a writer whose last commit is still the newest.
// One statement takes the lock, makes the checks of head, and records the next revision.
func (q *session) claim(last config.Revision) (claimed bool, err error) {
	result, err := q.result(q.s.sql.claim, last.Number, last.Mark, format)
	if err != nil {
		return false, err
	}
	rows, err := result.RowsAffected()
	return rows == 1, q.answered(err)
}
