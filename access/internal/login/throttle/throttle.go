// Package throttle slows down repeated failures, in bounded memory. It only
// ever delays, so that nobody can be locked out.
package throttle

import (
	"context"
	"errors"
	"hash/maphash"
	"net/netip"
	"sync"
	"time"
)

const (
	freeFailures = 3
	firstDelay   = 250 * time.Millisecond
	longestDelay = 4 * time.Second
	forgetAfter  = 15 * time.Minute
	mostWaiting  = 64
	generation   = 1 << 15 // records; at most two generations are kept
)

// ErrBusy says that too many attempts are already waiting for their turn.
var ErrBusy = errors.New("too many attempts are waiting")

// Throttle lets each pair of user and client try one at a time, so that parallel
// guesses count too.
type Throttle struct {
	seed maphash.Seed

	mu            sync.Mutex
	recent, older map[uint64]*record
}

type record struct {
	turn    chan struct{}
	waiting int // under Throttle.mu
	// These belong to whoever has the turn.
	failures int
	failed   time.Time
}

// New returns an empty Throttle.
func New() *Throttle { return &Throttle{seed: maphash.MakeSeed(), recent: map[uint64]*record{}} }

// Outcome is how an attempt ended.
type Outcome int

// The outcomes.
const (
	Undecided Outcome = iota // such as an outage, which neither counts nor forgives
	Failed
	Passed
)

// Try runs attempt when it is this pair's turn. user must have one spelling.
func (t *Throttle) Try(ctx context.Context, user, client string, attempt func() Outcome) error {
	r, admitted := t.join(maphash.Comparable(t.seed, [2]string{user, network(client)}))
	defer t.leave(r)
	if !admitted {
		return ErrBusy
	}
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if time.Since(r.failed) > forgetAfter {
		r.failures = 0
	}
	if r.failures >= freeFailures {
		delay := min(firstDelay<<min(r.failures-freeFailures, 8), longestDelay)
		select {
		case <-time.After(delay - time.Since(r.failed)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if outcome := attempt(); outcome == Failed {
		r.failures, r.failed = r.failures+1, time.Now()
	} else if outcome == Passed {
		r.failures = 0
	}
	return nil
}

func (t *Throttle) join(key uint64) (r *record, admitted bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if r = t.recent[key]; r == nil {
		if r = t.older[key]; r == nil {
			r = &record{turn: make(chan struct{}, 1)}
		}
		if len(t.recent) >= generation {
			t.older, t.recent = t.recent, map[uint64]*record{}
		}
		t.recent[key] = r
	}
	r.waiting++
	return r, r.waiting <= mostWaiting
}

func (t *Throttle) leave(r *record) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r.waiting--
}

// network counts a whole /64 as one client, since that is what one host gets.
func network(client string) string {
	addr, err := netip.ParseAddr(client)
	if err != nil {
		return client
	}
	if addr = addr.Unmap(); addr.Is4() {
		return addr.String()
	}
	return netip.PrefixFrom(addr, 64).Masked().String()
}
