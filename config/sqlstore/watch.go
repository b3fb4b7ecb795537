package sqlstore

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/realmgate/realmgate/config"
)

const (
	// heartbeat is how often a watch says that all is quiet.
	heartbeat = 200 * time.Millisecond
	// overdue is how long after the last event a poll that goes on counts as an outage.
	overdue = 900 * time.Millisecond
	// longestPoll leaves a poll some time until then.
	longestPoll = 500 * time.Millisecond
	// pollPatience is short, since a new connection may work where an old one is dead.
	pollPatience = 4 * time.Second
	// longestDrift is how many revisions a watch lets pass before it has its
	// follower catch up, which thus never holds one that is forgotten.
	longestDrift = keptWriters / 2
)

// watch polls, since LISTEN needs a session and a driver's own interface.
type watch struct {
	s     *store
	names string
	told  int64            // the number at the last event with Changed
	given *config.Revision // the Store's, before the last poll that worked

	mu       sync.Mutex // since the alarm reports too
	report   func(config.WatchEvent)
	reported time.Time
	seen     config.Revision
	polling  bool
	alarm    *time.Timer
}

// gave has each watch report a change if a read or an update has met a new revision.
// Its follower may then be ahead of it, and a restore could lead back to what it last saw.
func (s *store) gave(revision config.Revision) {
	if last := s.given.Load(); last == nil || *last != revision {
		s.given.Store(&revision)
	}
}

func (s *store) Watch(ctx context.Context, names []string, report func(config.WatchEvent)) {
	w := &watch{s: s, names: s.list(names), report: report}
	misuse := errors.Join(s.misuse, checkFiles(names))
	w.mu.Lock()
	w.alarm = time.AfterFunc(overdue, w.ring)
	w.mu.Unlock()
	defer w.alarm.Stop()
	pause := time.NewTimer(0)
	defer pause.Stop()
	for first, failed := true, false; ; first = false {
		select {
		case <-pause.C:
		case <-ctx.Done():
			return
		}
		event := config.WatchEvent{Err: misuse}
		if misuse == nil {
			event = w.poll(ctx)
		}
		if ctx.Err() != nil {
			return
		}
		if event.Changed = event.Changed || first; event.Changed || event.Err != nil || failed || time.Since(w.reported) >= heartbeat {
			w.tell(event)
		}
		switch failed = event.Err != nil; {
		case failed:
			pause.Reset(heartbeat)
		case s.onServer:
			pause.Reset(0)
		default:
			pause.Reset(s.poll)
		}
	}
}

func (w *watch) tell(event config.WatchEvent) {
	w.report(event)
	w.reported = time.Now()
}

// ring speaks for a poll that takes long.
func (w *watch) ring() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.polling {
		return
	}
	event := config.WatchEvent{Changed: w.reported.IsZero(), Err: unavailable(&dbError{w.s.name, errNoAnswer})}
	// A change of this process may have the only connection. SQLite's lock cannot be lost unnoticed.
	if locked := w.s.locked.Load(); locked != nil && *locked == w.seen && !w.s.remote {
		event.Err = nil
	}
	w.tell(event)
	w.alarm.Reset(overdue)
}

func (w *watch) poll(ctx context.Context) config.WatchEvent {
	w.mu.Lock()
	w.polling = true
	if !w.reported.IsZero() {
		w.alarm.Reset(overdue - min(time.Since(w.reported), longestPoll))
	}
	w.mu.Unlock()

	given := w.s.given.Load()
	now, changed, err := w.look(ctx)
	for err != nil && w.s.faultOf(err) == busy && ctx.Err() == nil {
		time.Sleep(busyPause)
		now, changed, err = w.look(ctx)
	}
	if err != nil && w.s.faultOf(err) == passing && !errors.Is(err, errNoAnswer) {
		now, changed, err = w.look(ctx) // the pool may have had a dead connection
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	w.polling = false
	w.alarm.Stop()
	if err != nil {
		if w.s.faultOf(err) == passing {
			err = unavailable(err)
		}
		return config.WatchEvent{Err: err}
	}
	changed = changed || given != w.given
	if w.seen, w.given = now, given; changed {
		w.told = now.Number
	}
	return config.WatchEvent{Changed: changed}
}

func (w *watch) look(ctx context.Context) (now config.Revision, changed bool, err error) {
	if err := w.s.setUp(ctx); err != nil {
		return now, false, err
	}
	q := w.s.session(ctx, pollPatience)
	defer q.close()
	if w.s.onServer && w.seen.Number != 0 {
		if err := q.exec(w.s.expand(awaitSQL(w.seen, w.s.poll))); err != nil {
			return now, false, err
		}
	}
	h, err := q.head(w.seen)
	if err != nil || h.Revision == w.seen {
		return h.Revision, false, err
	}
	if h.reached == 0 || h.Number-w.told > longestDrift {
		return h.Revision, true, nil
	}
	changed, err = q.row(w.s.sql.touched, []any{w.names, w.seen.Number}, new(int))
	return h.Revision, changed, err
}

// awaitSQL lasts until a revision is no longer the newest, or for a heartbeat. Only
// at this isolation level does each look see new commits.
func awaitSQL(seen config.Revision, poll time.Duration) string {
	return fmt.Sprintf(`SET TRANSACTION ISOLATION LEVEL READ COMMITTED; DO 'BEGIN FOR i IN 1..%d LOOP
		PERFORM pg_sleep(%f);
		EXIT WHEN (SELECT number <> %d OR mark <> %d FROM @writers ORDER BY number DESC LIMIT 1);
		END LOOP; END'`, (heartbeat+poll-1)/poll, poll.Seconds(), seen.Number, seen.Mark)
}
