package cluster_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/etcd"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

type watcher struct {
	t      *testing.T
	events chan config.WatchEvent
}

// watch returns once the first event has come.
func watch(t *testing.T, store config.Store, names ...string) watcher {
	t.Helper()
	w := watcher{t, make(chan config.WatchEvent, 10_000)}
	var running sync.WaitGroup
	running.Go(func() { store.Watch(t.Context(), names, func(e config.WatchEvent) { w.events <- e }) })
	t.Cleanup(running.Wait)
	require.True(t, (<-w.events).Changed)
	return w
}

func (w watcher) await(what string, wanted func(config.WatchEvent) bool) {
	w.t.Helper()
	for timeout := time.After(patience); ; {
		select {
		case e := <-w.events:
			if wanted(e) {
				return
			}
		case <-timeout:
			w.t.Fatalf("Watch did not report %s", what)
		}
	}
}

// awaitFile reads after each reported change, as a Manager does.
func (w watcher) awaitFile(store config.Store, name, want string) {
	w.t.Helper()
	w.await(want, func(e config.WatchEvent) bool {
		return e.Changed && e.Err == nil && string(mustRead(w.t, store, name)[name]) == want
	})
}

func isOutage(e config.WatchEvent) bool { return errors.Is(e.Err, config.ErrUnavailable) }

func outOfReach(t *testing.T, s *site) {
	store, link := s.relayedStore()
	w := watch(t, store, "count")
	link.Cut()
	w.await("the outage", isOutage)
	var calls sync.WaitGroup
	calls.Go(func() { assert.ErrorIs(t, store.Update(context.Background(), increment), config.ErrUnavailable) })
	calls.Go(func() {
		_, err := store.Read(context.Background(), "count")
		assert.ErrorIs(t, err, config.ErrUnavailable)
	})
	calls.Wait()
	assert.GreaterOrEqual(t, len(w.events), 6, "reports in 8 seconds")
	for range len(w.events) {
		assert.True(t, isOutage(<-w.events))
	}

	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := store.Read(ctx, "count")
	assert.ErrorIs(t, err, config.ErrUnavailable)
	assert.ErrorIs(t, err, context.DeadlineExceeded)

	mustPut(t, s.store(), config.Files{"count": []byte("meanwhile")})
	link.Restore()
	w.awaitFile(store, "count", "meanwhile")
}

// oneMemberHangs starts with one member only, so that etcd's watch is on that one.
func oneMemberHangs(t *testing.T, s *site) {
	link := servers.StartRelay(t, s.Addrs[0])
	var streams atomic.Int32
	client := s.Client(link.Addrs, grpc.WithChainStreamInterceptor(func(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
		stream, err := open(ctx, desc, conn, method, options...)
		if strings.HasSuffix(method, "/Watch") {
			streams.Add(1)
		}
		return stream, err
	}))
	store := etcd.New(client, s.prefix)
	w := watch(t, store, "count")
	eventually(t, "etcd's watch is open", func() bool { return streams.Load() > 0 })
	// The client's owner has a watch too, which keeps that stream open.
	<-client.Watch(clientv3.WithRequireLeader(t.Context()), "/other", clientv3.WithCreatedNotify())
	before := streams.Load()
	client.SetEndpoints(link.Addrs[0], s.Addrs[1], s.Addrs[2])
	link.Cut()
	for count := 1; count <= 3; count++ {
		require.NoError(t, store.Update(t.Context(), increment))
		w.awaitFile(store, "count", strings.Repeat("+", count))
	}
	eventually(t, "the silent watch is replaced", func() bool { return streams.Load() > before })
}

// fileComesAndGoes does so between two of the watch's looks, and is read meanwhile.
func fileComesAndGoes(t *testing.T, s *site) {
	store, other := s.store(), s.store()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	gone := false
	store.Watch(ctx, []string{"count"}, func(e config.WatchEvent) {
		if gone {
			assert.True(t, e.Changed || e.Err != nil)
			cancel()
		} else if e.Err == nil {
			mustPut(t, other, config.Files{"count": {}})
			require.Len(t, mustRead(t, store, "count"), 1)
			mustPut(t, other, config.Files{"count": nil})
			gone = true
		}
	})
}

func TestMemberWithoutLeader(t *testing.T) {
	t.Parallel()
	s := ownSite(t)
	store := etcd.New(s.Client(s.Addrs[:1]), s.prefix)
	w := watch(t, store, "count")
	s.Kill(1)
	s.Kill(2)
	w.await("the lost leader", func(e config.WatchEvent) bool { return isOutage(e) && strings.Contains(e.Err.Error(), "no leader") })
	s.Start(1)
	s.Leader()
	mustPut(t, s.store(), config.Files{"count": []byte("back")})
	w.awaitFile(store, "count", "back")
}
