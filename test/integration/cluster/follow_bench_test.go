package cluster_test

import (
	"bytes"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

// BenchmarkFollow is the Store's part of a revocation at 100,000 users. It times
// an Update of one line, and from its call until three handles have read the result.
func BenchmarkFollow(b *testing.B) {
	s := ownSite(b)
	users := userLines("u", 100_000)
	for i := range 100_000 {
		users = fmt.Appendf(users, "acl:1:/vms/%d:u%06[1]d@pve:PVEVMUser:\n", i)
	}
	names := []string{"user.cfg", "priv/token.cfg"}
	mustPut(b, s.store(), config.Files{names[0]: users, names[1]: userLines("token", 50_000)})
	stores, sizes := []config.Store{s.store(), s.store(), s.store()}, make(chan int, 3)
	var watching sync.WaitGroup
	b.Cleanup(watching.Wait)
	for _, store := range stores {
		last := 0
		watching.Go(func() {
			store.Watch(b.Context(), names, func(e config.WatchEvent) {
				if !e.Changed {
					return
				}
				files, err := store.Read(b.Context(), names...)
				if size := len(files[names[0]]); b.Context().Err() == nil && assert.NoError(b, err) && size != last {
					last = size
					sizes <- size
				}
			})
		})
	}
	awaitAll := func() {
		for range stores {
			require.Equal(b, len(users), <-sizes)
		}
	}
	awaitAll()
	var updates, follows []time.Duration
	for i := 0; b.Loop(); i++ {
		line := fmt.Appendf(nil, "user:u%06d@pve:1:0:", i*7919%100_000)
		users = bytes.Replace(users, line, append(line, 'x'), 1)
		start := time.Now()
		require.NoError(b, stores[i%3].Update(b.Context(), func(read config.ReadFunc) (config.Files, error) {
			_, err := read(names...)
			return config.Files{names[0]: users}, err
		}))
		updates = append(updates, time.Since(start))
		awaitAll()
		follows = append(follows, time.Since(start))
	}
	reportPercentiles(b, "update", updates)
	reportPercentiles(b, "follow", follows)
}
