package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"maps"
	"math/bits"
	"slices"
	"sync"

	"github.com/realmgate/realmgate/config"
)

// leastFold keeps the last thousand small changes of even a small file.
const leastFold = 1000 * rowWeight

// foldUpTo returns up to which weight a file's splices are due to be folded into
// it, or 0. That is about once for each third of its size, so a fold costs each change
// the same at any size. As much again is kept, for followers that are a little behind.
func foldUpTo(before, after tip) int64 {
	step := max(leastFold, int64(1)<<bits.Len64(uint64(after.size/4)))
	if before.weight/step == after.weight/step {
		return 0
	}
	return (after.weight/step - 1) * step
}

// folds run one at a time, beside the changes.
type folds struct {
	mu   sync.Mutex
	due  map[string]int64
	idle chan struct{} // nil while none runs
}

func (s *store) startFolds(due map[string]int64) (done <-chan struct{}) {
	f := &s.folds
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.idle == nil {
		f.due, f.idle = map[string]int64{}, make(chan struct{})
		go func() {
			for name, weight, ok := f.next(); ok; name, weight, ok = f.next() {
				_ = s.fold(name, weight) // nothing is lost, and the file's next fold does this one's work
			}
		}()
	}
	maps.Copy(f.due, due)
	return f.idle
}

func (f *folds) next() (name string, weight int64, ok bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for name, weight := range f.due {
		delete(f.due, name)
		return name, weight, true
	}
	close(f.idle)
	f.idle = nil
	return "", 0, false
}

var errOvertaken = errors.New("the file was folded, replaced or restored meanwhile")

// fold replaces a file's oldest entries with one. It takes the lock for one chunk
// at a time, and readers see none of those until the last step.
func (s *store) fold(name string, weight int64) error {
	ctx := context.Background()
	var h head
	var files map[string][]entry
	if err := s.retry(ctx, func() (err error) {
		q := s.session(ctx, patience)
		defer q.close()
		h, files, err = q.entries(config.Revision{}, []string{name})
		return err
	}); err != nil {
		return err
	}
	entries := slices.DeleteFunc(files[name], func(e entry) bool { return e.weight > weight })
	if len(entries) < 2 {
		return nil
	}
	data, err := contentsOf(entries)
	if err != nil {
		return err
	}
	e, last := wholeEntry(name, data), entries[len(entries)-1]
	e.number = last.number
	step := func(work func(*session) error) error {
		return s.chore(h.Revision, func(q *session) error {
			found, err := q.row(s.expand(`SELECT 1 FROM @log WHERE name = $1 AND number = $2 AND kind = 2`), []any{name, e.number}, new(int))
			if err != nil || !found {
				return errors.Join(err, errOvertaken)
			}
			return work(q)
		})
	}
	parts := 0
	for ; e.kind == chunked && parts*chunkSize < len(data); parts++ {
		if err := step(func(q *session) error { return q.insertChunk(e, parts) }); err != nil {
			return err
		}
	}
	if err := step(func(q *session) error { return q.rebase(e, parts) }); err != nil {
		return err
	}
	return s.sweep(name, h.Revision)
}

// rebase makes e the first entry of its file.
func (q *session) rebase(e entry, parts int) error {
	var stored int
	if _, err := q.row(q.s.expand(`SELECT count(*) FROM @chunks WHERE name = $1 AND number = $2`), []any{e.name, e.number}, &stored); err != nil {
		return err
	}
	if stored != parts {
		return errOvertaken
	}
	if e.kind == chunked {
		e.data = nil
	}
	if err := q.exec(q.s.expand(`DELETE FROM @log WHERE name = $1 AND number < $2`), e.name, e.number); err != nil {
		return err
	}
	return q.exec(q.s.expand(`UPDATE @log SET kind = $1, data = $2 WHERE name = $3 AND number = $4`), e.kind, e.data, e.name, e.number)
}

// sweep removes the chunks from before a file's first entry, a few at a time.
func (s *store) sweep(name string, seen config.Revision) (err error) {
	const old = ` FROM @chunks WHERE name = $1 AND number < (SELECT min(number) FROM @log WHERE name = $1)`
	for highest := (sql.NullInt64{Valid: true}); highest.Valid && err == nil; {
		err = s.chore(seen, func(q *session) error {
			if _, err := q.row(s.expand(`SELECT max(part)`+old), []any{name}, &highest); err != nil || !highest.Valid {
				return err
			}
			return q.exec(s.expand(`DELETE`+old+` AND part > $2`), name, highest.Int64-4)
		})
	}
	return err
}

// chore commits work that changes no file and does no harm if done twice, unless
// the database has lost the revision that it is based on.
func (s *store) chore(seen config.Revision, work func(*session) error) error {
	ctx := context.Background()
	return s.retry(ctx, func() error {
		if _, err := s.turns.take(ctx, true); err != nil {
			return err
		}
		defer s.turns.release(nil)
		q, h, err := s.lockAll(ctx, seen)
		if err != nil {
			return err
		}
		defer q.close()
		if h.reached == 0 {
			return errOvertaken
		}
		if err := work(q); err != nil {
			return err
		}
		return q.commit()
	})
}
