package access

import "context"

// Reload spares tests the wait for the Store's watch.
func (m *Manager) Reload(ctx context.Context) error { return m.reload(ctx, nil) }
