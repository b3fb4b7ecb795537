package access

import (
	"context"
	"fmt"
	"time"

	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
)

const retryKeyEvery = 5 * time.Second

// signingKeys returns the keys and the time to sign with. It makes a key if one is due.
func (m *Manager) signingKeys(ctx context.Context) (*ticket.Keys, time.Time, error) {
	s := m.snapshot.Load()
	now, held := m.opts.Now().Truncate(time.Second), s.keys
	if held.err != nil {
		return nil, now, held.err
	}
	if held.value.Witness(now); !held.value.Due(now) {
		return held.value, now, nil
	}
	rotated, err := m.rotateKeys(ctx, s, now)
	if err != nil {
		err = fmt.Errorf("cannot store a new ticket key in %s: %w", storename.TicketKeys, err)
	}
	m.status.Lock()
	m.status.keyErr, m.status.keysThen = unavailable(err), held
	m.status.Unlock()
	switch {
	case err == nil:
		return rotated, now, nil
	case held.value.CanSign(now):
		m.opts.Logger.WarnContext(ctx, "cannot replace the ticket key; the old one goes on", "error", err)
		return held.value, now, nil
	}
	return nil, now, err
}

func (m *Manager) rotateKeys(ctx context.Context, s *snapshot, now time.Time) (keys *ticket.Keys, _ error) {
	err := m.update(ctx, func(read config.ReadFunc) (config.Files, error) {
		files, err := read(storename.TicketKeys)
		if err != nil {
			return nil, err
		}
		table, err := secretfile.TicketKeys.Parse(files[storename.TicketKeys])
		if err != nil {
			return nil, unavailable(err)
		}
		if keys = s.keys.value; !sameFile(files[storename.TicketKeys], s.files[storename.TicketKeys]) {
			keys = ticket.NewKeys(table)
		}
		if !keys.Due(now) { // another node was first
			return nil, nil
		}
		keys = keys.Rotate(table, now)
		return config.Files{storename.TicketKeys: table.Format()}, nil
	})
	return keys, err
}

// wantOfKey is why there is no key to sign with, once a login has failed to make
// one. The caller holds the lock of m.status.
func (m *Manager) wantOfKey(s *snapshot) error {
	if m.status.keyErr == nil || m.status.keysThen != s.keys || s.keys.value.CanSign(m.opts.Now()) {
		return nil
	}
	return m.status.keyErr
}

// retryKey lets Health recover by itself: a daemon that it has taken out of
// service gets no login that would try again.
func (m *Manager) retryKey() {
	for {
		select {
		case <-time.After(retryKeyEvery):
		case <-m.life.Done():
			return
		}
		m.status.Lock()
		wanted := m.wantOfKey(m.snapshot.Load()) != nil
		m.status.Unlock()
		if wanted {
			ctx, cancel := context.WithTimeout(m.life, readTimeout)
			_, _, _ = m.signingKeys(ctx) // Health has the outcome
			cancel()
		}
	}
}
