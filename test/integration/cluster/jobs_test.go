package cluster_test

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storeurl"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

// countedDirectory is a real LDAP realm.
type countedDirectory struct {
	realm.Realm
	reads *atomic.Int32
}

func (d countedDirectory) List(ctx context.Context, opts realm.ListOptions) (*realm.Listing, error) {
	d.reads.Add(1)
	return d.Realm.(realm.Lister).List(ctx, opts)
}

// startingGate holds each node's first update until all three have found the run due.
type startingGate struct {
	config.Store
	waiting *atomic.Int32
}

func (g startingGate) Update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	for g.waiting.Add(1); g.waiting.Load() < 3 && ctx.Err() == nil; {
		time.Sleep(time.Millisecond)
	}
	return g.Store.Update(ctx, change)
}

// gatedDeltas stays a DeltaStore.
type gatedDeltas struct {
	config.DeltaStore
	gate config.Store
}

func (g gatedDeltas) Update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	return g.gate.Update(ctx, change)
}

func TestThreeNodesRaceForOneRun(t *testing.T) {
	t.Parallel()
	t.Run("etcd", func(t *testing.T) {
		s := ownSite(t)
		raceForRuns(t, func() config.Store { return s.store() })
	})
	t.Run("SQLite", func(t *testing.T) {
		location := "sqlite:" + filepath.Join(t.TempDir(), "app.db")
		raceForRuns(t, func() config.Store {
			store, closeStore, err := storeurl.Open(t.Context(), location, true)
			require.NoError(t, err)
			t.Cleanup(func() { require.NoError(t, closeStore()) })
			return store
		})
	})
	t.Run("folder", func(t *testing.T) {
		root := t.TempDir()
		raceForRuns(t, func() config.Store { return config.Dir(root) })
	})
}

func raceForRuns(t *testing.T, store func() config.Store) {
	slapd := servers.StartSlapd(t, servers.SlapdOptions{LDIF: servers.Person("alice", "pw") + servers.Person("bob", "pw")})
	vienna, err := time.LoadLocation("Europe/Vienna")
	require.NoError(t, err)
	var clock atomic.Pointer[time.Time]
	clock.Store(new(time.Date(2027, 3, 26, 12, 0, 0, 0, vienna)))
	var reads, waiting atomic.Int32
	counted := ldap.Type(ldap.Options{})
	openReal := counted.Open
	counted.Open = func(c realm.Config) (realm.Realm, error) {
		opened, err := openReal(c)
		return countedDirectory{opened, &reads}, err
	}
	opts := access.Options{Now: func() time.Time { return *clock.Load() }, Realms: []realm.Type{counted}, Logger: slog.New(slog.DiscardHandler)}
	admin := openNode(t, store(), opts)
	change(t, admin, func(tx *access.Tx) error {
		return errors.Join(tx.AddRealm("corp", "ldap", access.RealmChange{Settings: slapd.Settings()}),
			tx.AddSyncJob("nightly", "corp", access.SyncJobChange{Schedule: new("02:30"), RemoveVanished: new("entry")}))
	})
	var nodes []*access.Manager
	for opts.RunSyncJobs = true; len(nodes) < 3; {
		gated := config.Store(startingGate{store(), &waiting})
		if deltas, ok := store().(config.DeltaStore); ok {
			gated = gatedDeltas{deltas, gated}
		}
		nodes = append(nodes, openNode(t, gated, opts))
	}
	onAll := func(what string, holds func(*access.Manager) bool) {
		eventually(t, what, func() bool { return !slices.ContainsFunc(nodes, func(m *access.Manager) bool { return !holds(m) }) })
	}
	job := func() access.SyncJob {
		jobs, err := admin.Admin().SyncJobs(t.Context())
		require.NoError(t, err)
		return jobs[0]
	}
	runAt := func(now time.Time) access.SyncJob {
		reads.Store(0)
		waiting.Store(0)
		clock.Store(&now)
		eventually(t, "the run has ended", func() bool { return job().LastRun.Equal(now) })
		time.Sleep(2 * time.Second) // in which each node looks again
		assert.EqualValues(t, 1, reads.Load(), "readings of the directory")
		return job()
	}

	assert.Equal(t, "2 added, 0 changed, 0 removed, 0 skipped", runAt(job().NextRun).LastResult)
	var secret string
	change(t, admin, func(tx *access.Tx) (err error) {
		secret, err = tx.AddToken("bob@corp!ci", access.TokenChange{})
		return err
	})
	knowsToken := func(m *access.Manager) bool {
		_, err := m.VerifyToken("PVEAPIToken=bob@corp!ci=" + secret)
		return err == nil
	}
	onAll("the token works", knowsToken)

	slapd.Modify(t, "dn: uid=bob,"+servers.SlapdBase+"\nchangetype: delete\n")
	next := job().NextRun
	require.Equal(t, "28 03:00 CEST", next.Format("02 15:04 MST"), "that night has no 02:30")
	assert.Equal(t, "0 added, 0 changed, 1 removed, 0 skipped", runAt(next).LastResult)
	onAll("the token has ended", func(m *access.Manager) bool { return !knowsToken(m) && m.Health().SyncErr == nil })

	slapd.Stop()
	failed := runAt(next.AddDate(0, 0, 7)) // six nights are missed
	assert.True(t, failed.LastFailed)
	assert.Contains(t, failed.LastResult, "connection refused")
	assert.Equal(t, "05 02:30 CEST", failed.NextRun.Format("02 15:04 MST"))
	onAll("Health tells", func(m *access.Manager) bool { return m.Health().SyncErr != nil })
}
