package sqlstore

import (
	"context"
	"slices"
	"sync"
)

// turns lets the changes of one process run one at a time, in the order of their
// coming. Each runs on its caller's goroutine, and may hand its open transaction
// to the next.
type turns struct {
	mu    sync.Mutex
	taken bool
	queue []*waiter
}

type waiter struct {
	alone bool // it shares no transaction
	ready chan handover
}

type handover struct {
	open *batch
	err  error // instead of the turn
}

// take waits for the turn, which may come with a transaction. Whoever gets no
// error must pass the turn on, even if ctx has ended.
func (t *turns) take(ctx context.Context, alone bool) (*batch, error) {
	t.mu.Lock()
	if !t.taken {
		t.taken = true
		t.mu.Unlock()
		return nil, nil
	}
	w := &waiter{alone: alone, ready: make(chan handover, 1)}
	t.queue = append(t.queue, w)
	t.mu.Unlock()
	select {
	case h := <-w.ready:
		return h.open, h.err
	case <-ctx.Done():
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if at := slices.Index(t.queue, w); at >= 0 {
		t.queue = slices.Delete(t.queue, at, at+1)
		return nil, ended(ctx, errWaiting)
	}
	h := <-w.ready
	return h.open, h.err
}

// share passes the turn on with a transaction, if somebody waits who can use it.
func (t *turns) share(b *batch) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.queue) == 0 || t.queue[0].alone {
		return false
	}
	t.wake(handover{open: b})
	return true
}

// release passes the turn on. An outage goes to all who wait instead, so that
// they do not sit it out one after the other.
func (t *turns) release(outage error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for outage != nil && len(t.queue) > 0 {
		t.wake(handover{err: outage})
	}
	if t.taken = len(t.queue) > 0; t.taken {
		t.wake(handover{})
	}
}

func (t *turns) wake(h handover) {
	t.queue[0].ready <- h
	t.queue[0], t.queue = nil, t.queue[1:]
}
