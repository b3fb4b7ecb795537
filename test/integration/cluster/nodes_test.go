package cluster_test

import (
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

const joe, password = "joe@pve", "joe's password"

var console = access.Grant{Path: "/vms/100", Members: []string{joe}, Roles: []string{"PVEVMUser"}}

// clock stands still until a test moves it.
type clock struct{ moved atomic.Int64 }

func (c *clock) now() time.Time { return time.Unix(1_800_000_000, c.moved.Load()) }

func (c *clock) advance(d time.Duration) { c.moved.Add(int64(d)) }

func openNode(t testing.TB, store config.Store, opts access.Options) *access.Manager {
	t.Helper()
	opts.Logger = slog.New(slog.DiscardHandler)
	m, err := access.Open(t.Context(), store, opts)
	require.NoError(t, err)
	t.Cleanup(func() { _ = m.Close() })
	return m
}

// nodes starts three Managers, which hold joe and what setUp adds.
func (s *site) nodes(opts access.Options, setUp func(*access.Tx) error) []*access.Manager {
	s.t.Helper()
	first := openNode(s.t, s.store(), opts)
	change(s.t, first, func(tx *access.Tx) error {
		require.NoError(s.t, tx.AddUser(joe, access.UserChange{}))
		require.NoError(s.t, tx.SetPassword(joe, password))
		return setUp(tx)
	})
	return []*access.Manager{first, openNode(s.t, s.store(), opts), openNode(s.t, s.store(), opts)}
}

func change(t testing.TB, m *access.Manager, edit func(*access.Tx) error) {
	t.Helper()
	require.NoError(t, m.Admin().Update(t.Context(), edit))
}

func grantConsole(tx *access.Tx) error  { return tx.Grant(console) }
func revokeConsole(tx *access.Tx) error { return tx.Revoke(console) }

func hasConsole(m *access.Manager) bool {
	return m.Checker().Allowed(joe, console.Path, privilege.VMConsole)
}
