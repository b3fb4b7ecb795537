package access

import (
	"cmp"
	"errors"
	"sync"
	"time"

	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
)

// Health is how a Manager is doing.
type Health struct {
	// Err is why the policy in force may not be the Store's: a broken edit, or
	// a Store out of reach. It is nil when all is well.
	Err error
	// Stale is, while Err is set, how long ago the policy was last known to be current.
	Stale time.Duration
	// LoginErr is why some logins, tickets or tokens are refused: a file that
	// they need is broken or unreadable, or a login found no ticket key and could not
	// store one. A program that only decides can ignore it.
	LoginErr error
	// Warnings are about what the files hold that grants nothing.
	Warnings []config.Warning
}

// status is what is known about the Store. Its lock also covers each swap of
// the Checker's policy.
type status struct {
	sync.Mutex
	confirmed time.Time // when the policy was last known to be current
	storeErr  error
	keyErr    error                 // of the last try to store a ticket key
	keysThen  *parsed[*ticket.Keys] // what that was to replace
	closed    bool
}

// Health does no I/O.
func (m *Manager) Health() Health {
	m.status.Lock()
	defer m.status.Unlock()
	s := m.snapshot.Load()
	h := Health{Err: cmp.Or(m.status.storeErr, s.policyErr), LoginErr: cmp.Or(s.loginErr(), m.wantOfKey(s)), Warnings: s.warnings()}
	if m.status.closed {
		h.Err = errClosed
	} else if h.Err == nil && m.checker.Policy() == nil {
		h.Err = unavailable(errors.New("the Store has not been heard from"))
	}
	if h.Err != nil {
		h.Stale = time.Since(m.status.confirmed)
	}
	return h
}

// updateStatus applies change, and gives the Checker the policy that follows.
func (m *Manager) updateStatus(change func(*status)) {
	m.status.Lock()
	defer m.status.Unlock()
	change(&m.status)
	policy := m.snapshot.Load().policy
	if m.opts.MaxStale > 0 && (m.status.closed || time.Since(m.status.confirmed) >= m.opts.MaxStale) {
		policy = nil
	}
	if m.checker.Swap(policy) != nil && policy == nil && !m.status.closed {
		m.opts.Logger.Error("denying everything: the policy is too stale", "max_stale", m.opts.MaxStale)
	}
}

// heard records whether the Store is in reach and has nothing newer.
func (m *Manager) heard(err error) {
	m.updateStatus(func(s *status) {
		switch {
		case err != nil && s.storeErr == nil:
			m.opts.Logger.Error("cannot read the store; the last good policy stays in force", "error", err)
		case err == nil && s.storeErr != nil:
			m.opts.Logger.Info("the store can be read again")
		}
		if s.storeErr = err; err == nil && m.snapshot.Load().policyErr == nil {
			s.confirmed = time.Now()
		}
	})
}

// enforceMaxStale has its own goroutine, since the watch may be what hangs.
func (m *Manager) enforceMaxStale() {
	for m.life.Err() == nil {
		wait := m.opts.MaxStale
		m.updateStatus(func(s *status) {
			if left := wait - time.Since(s.confirmed); left > 0 {
				wait = left
			}
		})
		select {
		case <-time.After(wait):
		case <-m.life.Done():
		}
	}
}
