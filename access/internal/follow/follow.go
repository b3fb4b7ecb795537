// Package follow keeps a Checker in step with a Store: it puts in force what
// others change, and what this process does.
package follow

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
)

// Follower is safe for concurrent use.
type Follower struct {
	Store   config.Store
	Checker acl.Checker
	Log     *slog.Logger

	deltas   config.DeltaStore // nil if Store is none
	maxStale time.Duration

	inForce atomic.Pointer[inForce]
	tip     atomic.Pointer[state.Snapshot] // after this process's last change, which may not have landed
	loading chan struct{}                  // held from a read of the Store until its result is in force
	unsure  atomic.Bool                    // a state came into force that was not read from the Store
	status  status

	life    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
}

type inForce struct {
	*state.Snapshot
	replaced chan struct{}
}

const (
	// ReadTimeout bounds a call that no caller's context does.
	ReadTimeout = 30 * time.Second
	// retryUnread is how often files that could not be read are tried again, if
	// the Store reports no change. Many daemons can never read priv/.
	retryUnread = 30 * time.Second
	warmAfter   = 250 * time.Millisecond // spares short-lived programs
)

// Open loads the Store and follows it until Close; ctx bounds only the loading.
func Open(ctx context.Context, store config.Store, settings *state.Settings, log *slog.Logger, maxStale time.Duration) (*Follower, error) {
	f := &Follower{Store: store, Log: log, maxStale: maxStale, loading: make(chan struct{}, 1)}
	f.deltas, _ = store.(config.DeltaStore)
	first, err := f.read(ctx, state.Empty(settings), nil)
	if err == nil {
		err = first.PolicyErr()
	}
	if err != nil {
		return nil, err
	}
	f.install(first, nil, always)
	f.life, f.stop = context.WithCancel(context.Background())
	f.Go(f.watch)
	f.Go(f.warm)
	if maxStale > 0 {
		f.Go(f.enforceMaxStale)
	}
	return f, nil
}

// Go runs a task until Close, which ends its context and waits for it.
func (f *Follower) Go(task func(context.Context)) { f.running.Go(func() { task(f.life) }) }

// Sleep is false if ctx ended first.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// Close leaves the Checker its last policy, unless that may only be so stale.
func (f *Follower) Close() {
	f.stop()
	f.running.Wait()
	f.updateStatus(func(s *status) { s.closed = true })
}

// Closed is closed when Close is called.
func (f *Follower) Closed() <-chan struct{} { return f.life.Done() }

// Last returns the files that were last in force.
func (f *Follower) Last() *state.Snapshot { return f.inForce.Load().Snapshot }

// Current returns the files in force.
func (f *Follower) Current() (*state.Snapshot, error) {
	switch {
	case f.life.Err() != nil:
		return nil, fault.ErrClosed
	case f.Checker.Policy() == nil:
		return nil, fault.Unavailable(errors.New("the policy is too stale"))
	}
	return f.Last(), nil
}

// Replaced is closed once s is no longer the last.
func (f *Follower) Replaced(s *state.Snapshot) <-chan struct{} {
	if now := f.inForce.Load(); now.Snapshot == s {
		return now.replaced
	}
	closed := make(chan struct{})
	close(closed)
	return closed
}

func (f *Follower) watch(ctx context.Context) {
	var behind bool
	var lastRead time.Time
	f.Store.Watch(ctx, state.AllFiles, func(e config.WatchEvent) {
		err := e.Err
		behind = f.unsure.Swap(false) || behind || e.Changed || f.Last().HasUnread() && time.Since(lastRead) > retryUnread
		if err == nil && behind {
			err = f.Reload(ctx)
			behind, lastRead = err != nil, time.Now()
		}
		if ctx.Err() == nil {
			f.updateStatus(func(s *status) { f.heard(s, err) })
		}
	})
}

func (f *Follower) warm(ctx context.Context) {
	for Sleep(ctx, warmAfter) {
		s := f.Last()
		s.Warm()
		select {
		case <-f.Replaced(s):
		case <-ctx.Done():
		}
	}
}

// WaitFor returns once the files in force are no older than a revision. A Store
// that keeps no deltas has no revisions, so it is read anew.
func (f *Follower) WaitFor(ctx context.Context, revision config.Revision) error {
	const askEvery = 20 * time.Millisecond // only a replica can lack what has been committed
	for asked := false; ; asked = true {
		s := f.Last()
		switch {
		case f.life.Err() != nil:
			return fault.ErrClosed
		// With another Mark, this node's number may be from before the Store was restored.
		case s.Revision.Number >= revision.Number && (asked || f.deltas != nil && (s.Revision.Mark == revision.Mark || revision.Number == 0)),
			f.deltas == nil && asked:
			return fault.Unavailable(s.PolicyErr())
		case asked && !Sleep(ctx, askEvery):
			return ctx.Err()
		}
		if err := f.Reload(ctx); err != nil && ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			return fault.Unavailable(err)
		}
	}
}
