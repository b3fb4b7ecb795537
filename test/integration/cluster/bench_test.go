package cluster_test

import (
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
)

// policyOf has each user in one of 100 groups, and an entry for each group and each tenth user.
func policyOf(users int) []byte {
	data := userLines("u", users)
	for group := range 100 {
		data = fmt.Appendf(data, "group:g%d:", group)
		for user := group; user < users; user += 100 {
			data = fmt.Appendf(data, "u%06d@pve,", user)
		}
		data = fmt.Appendf(data[:len(data)-1], "::\nacl:1:/storage/s%d:@g%[1]d:PVEDatastoreUser:\n", group)
	}
	for user := 0; user < users; user += 10 {
		data = fmt.Appendf(data, "acl:1:/vms/%d:u%06d@pve:PVEVMUser:\n", 1000+user, user)
	}
	return data
}

func reportPercentiles(b *testing.B, name string, times []time.Duration) {
	slices.Sort(times)
	for _, p := range []int{50, 99} {
		b.ReportMetric(times[(len(times)*p+99)/100-1].Seconds()*1000, fmt.Sprintf("%s-p%d-ms", name, p))
	}
	b.ReportMetric(0, "ns/op")
}

// BenchmarkRevocation times from the call of Update on one node until all three
// deny. In turn with that, it times a bare put until three watchers have it.
func BenchmarkRevocation(b *testing.B) {
	for _, users := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint("users=", users), func(b *testing.B) {
			s := ownSite(b)
			mustPut(b, s.store(), config.Files{"user.cfg": policyOf(users)})
			nodes := s.nodes(access.Options{}, grantConsole)
			var watches []clientv3.WatchChan
			for range nodes {
				watch := s.Client(s.Addrs).Watch(b.Context(), "/bare", clientv3.WithCreatedNotify())
				<-watch
				watches = append(watches, watch)
			}
			timeChange := func(node *access.Manager, edit func(*access.Tx) error, want bool) time.Duration {
				start := time.Now()
				change(b, node, edit)
				for slices.ContainsFunc(nodes, func(m *access.Manager) bool { return hasConsole(m) != want }) {
					require.Less(b, time.Since(start), patience)
					time.Sleep(100 * time.Microsecond)
				}
				return time.Since(start)
			}
			var revocations, bare []time.Duration
			for i := 0; b.Loop(); i++ {
				revocations = append(revocations, timeChange(nodes[i%3], revokeConsole, false))
				timeChange(nodes[i%3], grantConsole, true)

				start := time.Now()
				_, err := s.raw.Put(b.Context(), "/bare", strconv.Itoa(i))
				require.NoError(b, err)
				for _, watch := range watches {
					require.Len(b, (<-watch).Events, 1)
				}
				bare = append(bare, time.Since(start))
			}
			reportPercentiles(b, "revoke", revocations)
			reportPercentiles(b, "bare", bare)
		})
	}
}

// BenchmarkLoginState is the Store's part of logins with a second factor: 24
// writers on three handles, each of which reads and writes a small file of its own.
func BenchmarkLoginState(b *testing.B) {
	s := ownSite(b)
	stores := []config.Store{s.store(), s.store(), s.store()}
	var started atomic.Int64
	var writers sync.WaitGroup
	b.ResetTimer()
	for w := range 24 {
		name := fmt.Sprint("priv/login/", w)
		writers.Go(func() {
			for n := started.Add(1); n <= int64(b.N); n = started.Add(1) {
				assert.NoError(b, stores[w%3].Update(b.Context(), func(read config.ReadFunc) (config.Files, error) {
					_, err := read(name)
					return config.Files{name: fmt.Appendf(nil, "%200d", n)}, err
				}))
			}
		})
	}
	writers.Wait()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "updates/s")
}
