package follow

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
)

// status is what is known about the Store. Its lock also covers each swap of the
// files in force, and of the Checker's policy.
type status struct {
	sync.Mutex
	confirmed time.Time // when the policy was last known to be current
	storeErr  error
	closed    bool
	changed   chan struct{} // see Changed; made when it is asked for
}

// Health returns how long ago the policy in force was known to be the Store's, and
// why it may not be.
func (f *Follower) Health() (s *state.Snapshot, stale time.Duration, err error) {
	f.status.Lock()
	defer f.status.Unlock()
	s = f.Last()
	if err = cmp.Or(f.status.storeErr, s.PolicyErr()); f.status.closed {
		err = fault.ErrClosed
	} else if err == nil && f.Checker.Policy() == nil {
		err = fault.Unavailable(errors.New("the Store has not been heard from"))
	}
	if err != nil {
		stale = time.Since(f.status.confirmed)
	}
	return s, stale, err
}

// Changed is closed when the policy is next replaced, or something may have ended a ticket or a token.
func (f *Follower) Changed() <-chan struct{} {
	f.status.Lock()
	defer f.status.Unlock()
	if f.status.changed == nil {
		f.status.changed = make(chan struct{})
	}
	return f.status.changed
}

// updateStatus applies change, and gives the Checker the policy that follows.
func (f *Follower) updateStatus(change func(*status)) {
	f.status.Lock()
	defer f.status.Unlock()
	before := f.inForce.Load()
	change(&f.status)
	now := f.inForce.Load()
	policy := now.Policy()
	if f.maxStale > 0 && (f.status.closed || time.Since(f.status.confirmed) >= f.maxStale) {
		policy = nil
	}
	last := f.Checker.Swap(policy)
	if last != nil && policy == nil && !f.status.closed {
		f.Log.Error("denying everything: the policy is too stale", "max_stale", f.maxStale)
	}
	if before == nil {
		return
	}
	if before != now {
		close(before.replaced)
	}
	if f.status.changed != nil && (last != policy || before.Passwords != now.Passwords || before.TokenSecrets != now.TokenSecrets || before.Logouts != now.Logouts ||
		before.Keys != now.Keys || before.ProxmoxKeys != now.ProxmoxKeys) {
		close(f.status.changed)
		f.status.changed = nil
	}
}

// errUnheard is for a state that does not tell whether the Store has a newer one.
var errUnheard = errors.New("not heard from")

// heard records whether the Store is in reach and has nothing newer.
func (f *Follower) heard(s *status, err error) {
	switch {
	case errors.Is(err, errUnheard):
		return
	case err != nil && s.storeErr == nil:
		f.Log.Error("cannot read the store; the last good policy stays in force", "error", err)
	case err == nil && s.storeErr != nil:
		f.Log.Info("the store can be read again")
	}
	if s.storeErr = err; err == nil && f.Last().PolicyErr() == nil {
		s.confirmed = time.Now()
	}
}

func always(*state.Snapshot) bool { return true }

// install puts next in force if it replaces what is. storeErr is for heard.
func (f *Follower) install(next *state.Snapshot, storeErr error, replaces func(now *state.Snapshot) bool) {
	var last *state.Snapshot
	f.updateStatus(func(s *status) {
		if now := f.inForce.Load(); now != nil {
			if last = now.Snapshot; !replaces(last) {
				next = last
			}
		}
		if next != last {
			f.inForce.Store(&inForce{next, make(chan struct{})})
		}
		f.heard(s, storeErr)
	})
	if next != last {
		f.logFaults(next, last)
	}
}

// logFaults tells of those that last, which may be nil, did not have.
func (f *Follower) logFaults(next, last *state.Snapshot) {
	isNew := func(of func(*state.Snapshot) error) bool {
		return of(next) != nil && (last == nil || of(last) == nil || of(next).Error() != of(last).Error())
	}
	if isNew((*state.Snapshot).PolicyErr) {
		f.Log.Error("a broken edit is not in force; the last good policy stays", "error", next.PolicyErr())
	}
	if isNew((*state.Snapshot).LoginErr) {
		f.Log.Warn("some logins, tickets or tokens are refused", "error", next.LoginErr())
	}
	logged := map[string]bool{}
	if last != nil {
		if !next.MayWarnAnew(last) {
			return
		}
		for _, w := range last.Warnings() {
			logged[w.Message] = true
		}
	}
	const mostWarnings = 20 // the rest are in Health
	warnings := slices.DeleteFunc(next.Warnings(), func(w config.Warning) bool { return logged[w.Message] })
	for _, w := range warnings[:min(len(warnings), mostWarnings)] {
		f.Log.Warn(w.Message, "file", w.File, "line", w.Line)
	}
}

// enforceMaxStale has its own goroutine, since the watch may be what hangs.
func (f *Follower) enforceMaxStale(ctx context.Context) {
	for wait := time.Duration(0); Sleep(ctx, wait); {
		wait = f.maxStale
		f.updateStatus(func(s *status) {
			if left := wait - time.Since(s.confirmed); left > 0 {
				wait = left
			}
		})
	}
}
