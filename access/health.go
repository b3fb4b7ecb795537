package access

import (
	"cmp"
	"time"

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
	// SyncErr is, with Options.RunSyncJobs, why the last run of an enabled job failed
	// on any node, or why jobs cannot run.
	SyncErr error
	// Warnings are about what the files hold that grants nothing.
	Warnings []config.Warning
}

// Health does no I/O.
func (m *Manager) Health() Health {
	s, stale, err := m.files.Health()
	return Health{Err: public(err), Stale: stale, LoginErr: cmp.Or(s.LoginErr(), m.logins.WantOfKey(s)), SyncErr: m.jobs.Err(), Warnings: s.Warnings()}
}
