// Package access ties a config.Store to a live acl.Checker, and adds changes,
// logins, tickets and tokens.
//
// Start with [Open], and keep [Manager.Checker] for permission checks. Changes
// and listings go through [Manager.Admin], or [Manager.As] on a user's behalf.
// [Manager.Login] turns a password into a ticket; package guard checks tickets
// and tokens in HTTP middleware.
package access

import (
	"context"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/realmgate/realmgate/access/internal/backends"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/follow"
	"github.com/realmgate/realmgate/access/internal/jobs"
	"github.com/realmgate/realmgate/access/internal/login"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

// Options configure a Manager. The zero value works.
type Options struct {
	// Catalog defaults to the Store's catalog.json, or else privilege.PVE7. For
	// a Proxmox VE host's files there is no default, since PVEAdmin holds more
	// in release 7 than later. A change records the catalog in the Store.
	Catalog *privilege.Catalog
	// Realms are the realm types besides the built-in one. A realm whose type
	// is not here refuses logins.
	Realms []realm.Type
	// SecurityKeys enables WebAuthn and U2F; see package tfa/webauthn.
	SecurityKeys tfa.SecurityKeys

	// Strict holds delegates to what they hold: without Permissions.Modify on a path,
	// none makes anybody gain or lose there a privilege that they lack. It also asks
	// for [Admin.Confirm] before a token is made. See docs/administration.md.
	Strict bool
	// MaxSession, if set, stops renewals this long after the login. The last ticket
	// then lasts its two hours.
	MaxSession time.Duration

	// MaxStale, if set, denies everything once the policy has not been known to
	// match the Store for this long, whether it is out of reach or holds a broken
	// edit. Allow a few seconds at least. By default the last good policy stays.
	MaxStale time.Duration
	// ProxmoxTickets also accepts tickets signed with the Store's authkey.pub.
	ProxmoxTickets bool
	// ClearTokenSecrets stores new token secrets as they are, for Proxmox VE to
	// read, instead of their digests.
	ClearTokenSecrets bool
	// Yescrypt hashes new passwords with yescrypt instead of SHA-256 crypt.
	Yescrypt bool
	// RunSyncJobs runs each [SyncJob] of the Store when it is due. Any number of
	// Managers may: a run happens on one of them.
	RunSyncJobs bool

	// Logger gets faults, warnings, logins and changes. The default is slog.Default.
	Logger *slog.Logger
	// Now is the clock for expiries, tickets and codes. The default is time.Now.
	Now func() time.Time
	// HTTPClient calls Yubico's validation server.
	HTTPClient *http.Client
}

// Manager follows a Store. It is safe for concurrent use.
type Manager struct {
	opts      Options
	files     *follow.Follower
	backends  *backends.Set
	logins    *login.Service
	jobs      jobs.Runner
	listeners listeners
}

// Open loads the Store and follows it until Close; ctx bounds only the loading.
// It needs no write access, and decisions need nothing under priv/.
func Open(ctx context.Context, store config.Store, opts Options) (_ *Manager, err error) {
	if store == nil {
		return nil, fault.Errorf(ErrInvalid, "access.Open needs a Store")
	}
	if opts.Logger == nil {
		opts.Logger = slog.Default()
	}
	if opts.Now == nil {
		opts.Now = time.Now
	}
	m := &Manager{opts: opts}
	if m.backends, err = backends.New(store, opts.Realms); err != nil {
		return nil, err
	}
	settings := &state.Settings{
		Catalog: opts.Catalog, RealmTypes: slices.Collect(maps.Keys(m.backends.Types)), SecurityKeys: opts.SecurityKeys,
		ProxmoxTickets: opts.ProxmoxTickets, Now: opts.Now,
	}
	if m.files, err = follow.Open(ctx, store, settings, opts.Logger, opts.MaxStale); err != nil {
		return nil, public(err)
	}
	m.logins = login.New(m.files, m.backends, login.Options{MaxSession: opts.MaxSession, HTTPClient: opts.HTTPClient, Report: m.reportLogin})
	if opts.RunSyncJobs {
		m.startSyncJobs()
	}
	return m, nil
}

// Checker returns the one Checker of this Manager. Keep it: it follows every
// change, within a second if somebody else made it.
func (m *Manager) Checker() *acl.Checker { return &m.files.Checker }

// Catalog returns the catalog of the policy that was last in force.
func (m *Manager) Catalog() *privilege.Catalog { return m.files.Last().Engine.Catalog() }

// Logger returns that of the Options, or the default.
func (m *Manager) Logger() *slog.Logger { return m.opts.Logger }

// Revision returns that of the files in force. After an Update it is no older than
// that change. It is zero unless the Store is a [config.DeltaStore].
func (m *Manager) Revision() config.Revision { return m.files.Last().Revision }

// WaitFor returns once this Manager has a Revision, which may be another's, or a
// later one. If the Store has no revisions it is read anew, to the same effect.
func (m *Manager) WaitFor(ctx context.Context, revision config.Revision) error {
	return m.files.WaitFor(ctx, revision)
}

// Close stops following the Store, and waits for the Manager's goroutines. The
// Checker keeps its last policy, unless MaxStale is set; all else fails.
func (m *Manager) Close() error {
	m.files.Close()
	return nil
}
