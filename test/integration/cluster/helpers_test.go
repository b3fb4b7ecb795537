// Package cluster_test runs the etcd Store, Managers and pveum against three real etcd members.
package cluster_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/etcd"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

// patience only keeps a fault from hanging a test.
const patience = 45 * time.Second

// site is one test's prefix in a cluster.
type site struct {
	*servers.Etcd
	t      testing.TB
	prefix string
	raw    *clientv3.Client
}

func newSite(t testing.TB, cluster *servers.Etcd) *site {
	return &site{Etcd: cluster, t: t, prefix: "/" + t.Name(), raw: cluster.Client(cluster.Addrs)}
}

func ownSite(t testing.TB) *site { return newSite(t, servers.StartEtcd(t, nil)) }

// onSites runs cases on one cluster, each with its own prefix. They run at once,
// whatever the number of processors, since they mostly wait.
func onSites(t *testing.T, cases map[string]func(*testing.T, *site)) {
	cluster := servers.StartEtcd(t, nil)
	done := make(chan bool)
	for name, run := range cases {
		go func() { done <- t.Run(name, func(t *testing.T) { run(t, newSite(t, cluster)) }) }()
	}
	for range cases {
		<-done
	}
}

// store returns a new handle with its own client, as another process would have.
func (s *site) store(options ...grpc.DialOption) config.Store {
	return etcd.New(s.Client(s.Addrs, options...), s.prefix)
}

func (s *site) relayedStore() (config.Store, *servers.Relay) {
	relay := servers.StartRelay(s.t, s.Addrs...)
	return etcd.New(s.Client(relay.Addrs), s.prefix), relay
}

// keys returns the values of the keys that start so, by their name without the prefix.
func (s *site) keys(start string) map[string][]byte {
	s.t.Helper()
	answer, err := s.raw.Get(s.t.Context(), s.prefix+"/"+start, clientv3.WithPrefix())
	require.NoError(s.t, err)
	keys := map[string][]byte{}
	for _, kv := range answer.Kvs {
		key := strings.TrimPrefix(string(kv.Key), s.prefix+"/")
		if !strings.HasPrefix(key, "receipt:") || kv.Lease == 0 { // etcd removes the others
			keys[key] = kv.Value
		}
	}
	return keys
}

func (s *site) setKey(key, value string) {
	s.t.Helper()
	_, err := s.raw.Put(s.t.Context(), s.prefix+"/"+key, value)
	require.NoError(s.t, err)
}

func (s *site) compact() {
	s.t.Helper()
	now, err := s.raw.Put(s.t.Context(), "/elsewhere", "")
	require.NoError(s.t, err)
	_, err = s.raw.Compact(s.t.Context(), now.Header.Revision, clientv3.WithCompactPhysical())
	require.NoError(s.t, err)
}

// requireExactly reads the keys as docs/clusters.md describes them, and requires
// that they hold these files and nothing else.
func (s *site) requireExactly(want config.Files) {
	s.t.Helper()
	keys, got := s.keys(""), config.Files{}
	require.Equal(s.t, "1", string(keys["format"]))
	left := maps.Clone(keys)
	delete(left, "format")
	for key, record := range keys {
		name, isFile := strings.CutPrefix(key, "file:")
		if !isFile {
			continue
		}
		delete(left, key)
		var inline bool
		if got[name], inline = bytes.CutPrefix(record, []byte("inline\n")); inline {
			continue
		}
		got[name] = nil
		for digest := range slices.Chunk(record[len("chunked\n")+8:], 32) {
			chunk := "chunk:" + name + ":" + hex.EncodeToString(digest)
			got[name] = append(got[name], keys[chunk]...)
			delete(left, chunk)
		}
	}
	require.Empty(s.t, slices.Sorted(maps.Keys(left)), "left over")
	requireSame(s.t, want, got)
}

func same(a, b config.Files) bool { return maps.EqualFunc(a, b, bytes.Equal) }

// requireSame spares the reader a diff of megabytes.
func requireSame(t testing.TB, want, got config.Files) {
	t.Helper()
	require.Equal(t, len(want), len(got), "the number of files")
	require.True(t, same(want, got), "the files differ")
}

func put(ctx context.Context, store config.Store, files config.Files) error {
	return store.Update(ctx, func(config.ReadFunc) (config.Files, error) { return files, nil })
}

func mustPut(t testing.TB, store config.Store, files config.Files) {
	t.Helper()
	require.NoError(t, put(t.Context(), store, files))
}

func mustRead(t testing.TB, store config.Store, names ...string) config.Files {
	t.Helper()
	files, err := store.Read(t.Context(), names...)
	require.NoError(t, err)
	return files
}

// increment adds a mark to the file "count".
func increment(read config.ReadFunc) (config.Files, error) {
	files, err := read("count")
	return config.Files{"count": append(bytes.Clone(files["count"]), '+')}, err
}

func userLines(name string, count int) (data []byte) {
	for i := range count {
		data = fmt.Appendf(data, "user:%s%06d@pve:1:0:First:Last:%[1]s%06[2]d@example.org:::\n", name, i)
	}
	return data
}

func smallFiles(content string, count int) config.Files {
	files := config.Files{}
	for i := range count {
		files[fmt.Sprint("priv/login/", i)] = fmt.Append(nil, content, i)
	}
	return files
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(end), "gave up waiting until %s", what)
	}
}
