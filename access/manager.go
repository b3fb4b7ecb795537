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
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmgate/realmgate/access/internal/login/throttle"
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

	// Logger gets faults, warnings, logins and changes. The default is slog.Default.
	Logger *slog.Logger
	// Now is the clock for expiries, tickets and codes. The default is time.Now.
	Now func() time.Time
	// HTTPClient calls Yubico's validation server.
	HTTPClient *http.Client
}

// Manager follows a Store. It is safe for concurrent use.
type Manager struct {
	store   config.Store
	opts    Options
	types   map[string]realm.Type
	checker acl.Checker

	snapshot atomic.Pointer[snapshot]
	loading  chan struct{} // held from a read of the Store until its result is in force
	status   status

	throttle *throttle.Throttle
	hashing  chan struct{} // leaves half of the processors to permission checks

	life    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
}

var errClosed = fmt.Errorf("%w: the Manager is closed", ErrUnavailable)

// Open loads the Store and follows it until Close; ctx bounds only the loading.
// It needs no write access, and decisions need nothing under priv/.
func Open(ctx context.Context, store config.Store, opts Options) (*Manager, error) {
	if store == nil {
		return nil, errorf(ErrInvalid, "access.Open needs a Store")
	}
	if opts.Logger == nil {
		opts.Logger = slog.Default()
	}
	if opts.Now == nil {
		opts.Now = time.Now
	}
	m := &Manager{
		store: store, opts: opts, types: map[string]realm.Type{}, loading: make(chan struct{}, 1),
		throttle: throttle.New(), hashing: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)),
	}
	for _, t := range opts.Realms {
		if _, twice := m.types[t.Name]; twice || t.Name == "" || t.Name == builtinRealm || t.Open == nil {
			return nil, errorf(ErrInvalid, "Options.Realms: the type %q is incomplete, built in or given twice", t.Name)
		}
		m.types[t.Name] = t
	}
	files, unread, err := m.read(ctx)
	if err != nil {
		return nil, err
	}
	first := m.load(&snapshot{}, files, unread)
	if first.policyErr != nil {
		return nil, first.policyErr
	}
	m.install(first)
	m.life, m.stop = context.WithCancel(context.Background())
	m.running.Go(m.follow)
	m.running.Go(m.sweepNowAndThen)
	m.running.Go(m.retryKey)
	if opts.MaxStale > 0 {
		m.running.Go(m.enforceMaxStale)
	}
	return m, nil
}

// Checker returns the one Checker of this Manager. Keep it: it follows every
// change, within a second if somebody else made it.
func (m *Manager) Checker() *acl.Checker { return &m.checker }

// Catalog returns the catalog of the policy that was last in force.
func (m *Manager) Catalog() *privilege.Catalog { return m.snapshot.Load().policy.Catalog() }

// Close stops following the Store, and waits for the Manager's goroutines. The
// Checker keeps its last policy, unless MaxStale is set; all else fails.
func (m *Manager) Close() error {
	m.stop()
	m.running.Wait()
	m.updateStatus(func(s *status) { s.closed = true })
	return nil
}

// current returns the files in force.
func (m *Manager) current() (*snapshot, error) {
	switch {
	case m.life.Err() != nil:
		return nil, errClosed
	case m.checker.Policy() == nil:
		return nil, unavailable(errors.New("the policy is too stale"))
	}
	return m.snapshot.Load(), nil
}
