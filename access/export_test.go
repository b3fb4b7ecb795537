package access

import (
	"context"

	"github.com/realmgate/realmgate/access/internal/state"
)

// Reload spares tests the wait for the Store's watch.
func (m *Manager) Reload(ctx context.Context) error { return m.files.Reload(ctx) }

// OccupyHashing takes, for good, every processor that logins may hash on.
func (m *Manager) OccupyHashing() {
	for range cap(m.logins.Hashing) {
		m.logins.Hashing <- struct{}{}
	}
}

func (m *Manager) Snapshot() *state.Snapshot { return m.files.Last() }
