package cluster_test

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/etcd"
	"github.com/realmgate/realmgate/config/storetest"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestStore(t *testing.T) {
	t.Parallel()
	cluster := servers.StartEtcd(t, nil)
	storetest.Run(t, func(t *testing.T) (a, b config.Store) {
		s := newSite(t, cluster)
		return s.store(), s.store()
	})
	for _, c := range []struct {
		name string
		run  func(*testing.T, *site)
	}{
		{"HundredThousandUsers", hundredThousandUsers},
		{"ThousandsOfFiles", thousandsOfFiles},
		{"UnrelatedUpdatesRunOnce", unrelatedUpdates},
		{"CompactionDuringAnUpdate", compactionDuringUpdate},
		{"Damage", damage},
		{"NewerFormat", newerFormat},
		{"NestedPrefixes", nestedPrefixes},
	} {
		t.Run(c.name, func(t *testing.T) { c.run(t, newSite(t, cluster)) })
	}
}

func hundredThousandUsers(t *testing.T, s *site) {
	writer, writerLink := s.relayedStore()
	reader, readerLink := s.relayedStore()
	files := config.Files{"user.cfg": userLines("u", 100_000)}
	size := int64(len(files["user.cfg"]))
	mustPut(t, writer, files)
	requireSame(t, files, mustRead(t, reader, "user.cfg"))
	require.Greater(t, readerLink.Received.Load(), size)

	var mostSent, mostFetched int64
	for user := 0; user < 100_000; user += 9_999 {
		sent, fetched := writerLink.Sent.Load(), readerLink.Received.Load()
		line := fmt.Appendf(nil, "user:u%06d@pve:1:0:", user)
		files["user.cfg"] = bytes.Replace(files["user.cfg"], line, append(line, "Longer "...), 1)
		mustPut(t, writer, files)
		requireSame(t, files, mustRead(t, reader, "user.cfg"))
		mostSent, mostFetched = max(mostSent, writerLink.Sent.Load()-sent), max(mostFetched, readerLink.Received.Load()-fetched)
	}
	t.Logf("of %d bytes, a one-line change sent at most %d, and a reader fetched at most %d", size, mostSent, mostFetched)
	assert.Less(t, mostSent, size/40)
	assert.Less(t, mostFetched, size/40)
	s.requireExactly(files)

	for _, next := range [][]byte{userLines("other", 30_000), []byte("small"), userLines("u", 1000)} {
		mustPut(t, s.store(), config.Files{"user.cfg": next})
		s.requireExactly(config.Files{"user.cfg": next})
		requireSame(t, config.Files{"user.cfg": next}, mustRead(t, reader, "/"))
	}
	mustPut(t, writer, config.Files{"user.cfg": nil})
	s.requireExactly(nil)
}

func thousandsOfFiles(t *testing.T, s *site) {
	files := smallFiles("state", 5000)
	mustPut(t, s.store(), files)
	s.requireExactly(files)
	requireSame(t, files, mustRead(t, s.store(), slices.Collect(maps.Keys(files))...))
	require.NoError(t, s.store().Update(t.Context(), func(read config.ReadFunc) (config.Files, error) {
		found, err := read("priv/login/")
		changed := config.Files{"count": fmt.Append(nil, len(found))}
		for name := range found {
			changed[name] = nil
		}
		return changed, err
	}))
	s.requireExactly(config.Files{"count": []byte("5000")})
}

// unrelatedUpdates has all the updates read before any of them commits.
func unrelatedUpdates(t *testing.T, s *site) {
	const users = 20
	stores := []config.Store{s.store(), s.store(), s.store()}
	want := smallFiles("state", users)
	mustPut(t, stores[0], config.Files{"user.cfg": {}})
	var haveRead, writers sync.WaitGroup
	haveRead.Add(users)
	for i, name := range slices.Sorted(maps.Keys(want)) {
		writers.Go(func() {
			calls := 0
			assert.NoError(t, stores[i%3].Update(t.Context(), func(read config.ReadFunc) (config.Files, error) {
				_, err := read("user.cfg", name)
				if calls++; calls == 1 {
					haveRead.Done()
					haveRead.Wait()
				}
				return config.Files{name: want[name]}, err
			}))
			assert.Equal(t, 1, calls)
		})
	}
	writers.Wait()
	requireSame(t, want, mustRead(t, stores[0], "priv/"))
}

func compactionDuringUpdate(t *testing.T, s *site) {
	mustPut(t, s.store(), config.Files{"count": []byte("+")})
	calls := 0
	require.NoError(t, s.store().Update(t.Context(), func(read config.ReadFunc) (config.Files, error) {
		if calls++; calls == 1 {
			s.compact()
		}
		return increment(read)
	}))
	assert.Equal(t, 2, calls)
	s.requireExactly(config.Files{"count": []byte("++")})
}

func damage(t *testing.T, s *site) {
	files := config.Files{"user.cfg": userLines("u", 5000)}
	mustPut(t, s.store(), files)
	chunk := slices.Sorted(maps.Keys(s.keys("chunk:")))[0]
	for _, harm := range []func(){
		func() { s.setKey(chunk, "altered") },
		func() { s.setKey("file:user.cfg", "user:root@pam:1:0::::::") },
		func() {
			_, err := s.raw.Delete(t.Context(), s.prefix+"/"+chunk)
			require.NoError(t, err)
		},
	} {
		harm()
		got, err := s.store().Read(t.Context(), "user.cfg")
		require.ErrorContains(t, err, "damaged in etcd")
		assert.NotErrorIs(t, err, config.ErrUnavailable)
		assert.Empty(t, got)
		mustPut(t, s.store(), files)
		s.requireExactly(files)
	}
	s.setKey(chunk, "altered")
	mustPut(t, s.store(), config.Files{"user.cfg": nil})
	s.requireExactly(nil)
}

func newerFormat(t *testing.T, s *site) {
	store := s.store()
	mustPut(t, store, config.Files{"count": {}})
	upgradeMeanwhile := func(read config.ReadFunc) (config.Files, error) {
		s.setKey("format", "2")
		return increment(read)
	}
	require.ErrorContains(t, store.Update(t.Context(), upgradeMeanwhile), "only format 1")
	assert.Equal(t, "inline\n", string(s.keys("")["file:count"]))
	_, err := store.Read(t.Context(), "count")
	require.ErrorContains(t, err, "only format 1")
	watch(t, store, "count").await("the format", func(e config.WatchEvent) bool {
		return e.Err != nil && e.Err.Error() == err.Error()
	})
}

func nestedPrefixes(t *testing.T, s *site) {
	suffixes := []string{"", "2", "/file", "/staged", "/format", "/priv/"}
	for _, suffix := range suffixes {
		mustPut(t, etcd.New(s.raw, s.prefix+suffix), smallFiles(suffix, 130))
	}
	for _, suffix := range suffixes {
		requireSame(t, smallFiles(suffix, 130), mustRead(t, etcd.New(s.raw, s.prefix+suffix+"/"), "/"))
	}
}
