package sqlstore

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/realmgate/realmgate/config"
)

const (
	// A transaction takes no more changes once it has had so many, or so much time.
	mostRuns     = 64
	longestBatch = 10 * time.Millisecond
	// grace is how long a call whose context has ended waits to learn the outcome.
	grace = time.Second
)

// memory is what a writer carries from one transaction to the next.
type memory struct {
	// last is its last commit. It keeps that mark only while each revision that it
	// has given out under it is in the database. So one row for each mark says
	// which revisions are, for ever.
	last    config.Revision
	tips    map[string]tip // as of last
	commits int
}

// batch is one transaction, and the changes that share it. It belongs to whoever
// has the turn; the others look at it once done is closed.
type batch struct {
	s *store
	*session
	began      time.Time
	runs       int
	base, head config.Revision
	mark       int64 // of the next revision
	tips       map[string]tip
	pending    pending
	due        map[string]int64 // files to fold, and up to which weight

	broken error // why it cannot go on
	// escaped says that the program's own SQL may have committed it.
	escaped bool
	// fate is set by who comes first: the commit, or a caller who has left.
	fate atomic.Int32

	done   chan struct{}
	err    error
	folded <-chan struct{}
}

const (
	open int32 = iota
	sealed
	doomed
)

// begin gives up the turn if it fails.
func (s *store) begin(ctx context.Context, slow time.Duration) (*batch, error) {
	last, claimed := s.memory.last, false
	h := head{last, last.Number}
	q, err := s.transact(ctx, func(q *session) (err error) {
		if !s.remote && last.Number != 0 {
			if claimed, err = q.claim(last); claimed || err != nil {
				return err
			}
		}
		h, err = q.lock(last, slow)
		return err
	})
	if err != nil {
		var outage error
		if s.faultOf(err) == passing {
			outage = err
		}
		s.turns.release(outage)
		return nil, err
	}
	b := &batch{s: s, session: q, began: time.Now(), base: h.Revision, head: h.Revision, done: make(chan struct{})}
	if h.reached != 0 && h.reached == last.Number {
		if b.mark, b.pending.stored = last.Mark, last; claimed {
			b.pending.stored.Number++ // a batch that makes no revision is rolled back
		}
	} else {
		b.mark = newMark()
	}
	if b.tips = s.memory.tips; h.Revision != last || len(b.tips) > mostRuns {
		b.tips = map[string]tip{}
	}
	s.locked.Store(&b.base)
	return b, nil
}

// pass gives the transaction to the next change, or finishes it.
func (b *batch) pass(last bool) {
	changed := b.head != b.base
	if changed && !last && b.broken == nil && b.fate.Load() == open &&
		b.runs < mostRuns && time.Since(b.began) < longestBatch && b.s.turns.share(b) {
		return
	}
	if b.s.remote && changed {
		go b.finish() // a silent server must not keep a caller past its deadline
	} else {
		b.finish()
	}
}

func (b *batch) finish() {
	s, err, changed := b.s, b.broken, b.head != b.base
	if err == nil && changed {
		err = b.flush()
	}
	if !b.fate.CompareAndSwap(open, sealed) && err == nil {
		err = errAgain
	}
	s.locked.Store(nil)
	unknown := b.escaped
	if err == nil && changed {
		err = b.commit()
		unknown = err != nil && s.faultOf(err) != busy
	}
	b.close()
	if unknown && changed {
		err = s.settle(b.head, err)
	}
	switch {
	case err != nil, b.mark != b.head.Mark && b.mark != s.memory.last.Mark:
		s.memory = memory{commits: s.memory.commits}
	case changed:
		s.memory = memory{last: b.head, tips: b.tips, commits: s.memory.commits + 1}
	}
	if err == nil {
		s.gave(b.head)
	}
	if err == nil && len(b.due) > 0 {
		// A process that has made few changes may be a command that is about to exit.
		if folded := s.startFolds(b.due); s.memory.commits <= 10 {
			b.folded = folded
		}
	}
	b.err = err
	s.turns.release(nil)
	close(b.done)
}

// settle finds out whether a commit that reported a failure has landed. Once the
// lock is free, that transaction is over, one way or the other.
func (s *store) settle(revision config.Revision, failure error) error {
	var h head
	err := s.retry(context.Background(), func() (err error) {
		var q *session
		if q, h, err = s.lockAll(context.Background(), revision); err == nil {
			q.close()
		}
		return err
	})
	switch {
	case err != nil:
		return uncertain(err)
	case h.reached != 0:
		return nil
	case h.Number-revision.Number >= keptWriters:
		return uncertain(failure)
	}
	return failure
}

// await returns how the transaction ended, unless ctx ends well before it.
func (b *batch) await(ctx context.Context, wrote bool) error {
	select {
	case <-b.done:
		return b.err
	case <-ctx.Done():
	}
	if wrote {
		select {
		case <-b.done:
			return b.err
		case <-time.After(grace):
		}
		if b.fate.CompareAndSwap(open, doomed); b.fate.Load() == sealed {
			return uncertain(ctx.Err())
		}
	}
	return ended(ctx, errWaiting)
}

func (b *batch) awaitFolds(ctx context.Context) {
	if b.folded != nil {
		select {
		case <-b.folded:
		case <-ctx.Done():
		}
	}
}
