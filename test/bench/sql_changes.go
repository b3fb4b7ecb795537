package main

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

// changer makes numbered changes, each in a call of its own.
type changer struct {
	change func(i int) error
	// holds reports whether a change is stored and in force.
	holds func(i int) bool
	made  atomic.Int64
}

// pair returns a user and a path that no other i has, scattered over the workload.
func (w *workload) pair(i int) (user, path string) {
	n := len(w.vms)
	return userID(i * 7919 % n), vmPath((i*104_729 + i/n) % n)
}

func (w *workload) grant(i int) access.Grant {
	user, path := w.pair(i)
	return access.Grant{Path: path, Members: []string{user}, Roles: []string{"Owner"}}
}

func (in *installation) grants(m *access.Manager) *changer {
	return &changer{
		change: func(i int) error {
			return m.Admin().Update(context.Background(), func(tx *access.Tx) error { return tx.Grant(in.w.grant(i)) })
		},
		holds: func(i int) bool {
			user, path := in.w.pair(i)
			return m.Checker().Allowed(user, path, privilege.VMAllocate)
		},
	}
}

func (in *installation) tokens(m *access.Manager) *changer {
	var secrets sync.Map
	id := func(i int) string {
		user, _ := in.w.pair(i)
		return fmt.Sprint(user, "!t", i)
	}
	return &changer{
		change: func(i int) error {
			return m.Admin().Update(context.Background(), func(tx *access.Tx) error {
				secret, err := tx.AddToken(id(i), access.TokenChange{})
				secrets.Store(i, secret)
				return err
			})
		},
		holds: func(i int) bool {
			secret, _ := secrets.Load(i)
			_, err := m.VerifyToken(fmt.Sprint("PVEAPIToken=", id(i), "=", secret))
			return err == nil
		},
	}
}

// run returns the mean nanoseconds for each of some more changes, and checks the last.
func (c *changer) run(goroutines, each int) float64 {
	var all sync.WaitGroup
	start := time.Now()
	for range goroutines {
		all.Go(func() {
			for range each {
				check(c.change(int(c.made.Add(1))))
			}
		})
	}
	all.Wait()
	took := time.Since(start)
	if !c.holds(int(c.made.Load())) {
		panic("a change is not in force")
	}
	return float64(took) / float64(goroutines*each)
}

// raceChanges returns each changer's best round. They take turns, as in race.
func raceChanges(each int, changers ...*changer) []float64 {
	best := slices.Repeat([]float64{math.Inf(1)}, len(changers))
	for range rounds {
		runtime.GC()
		for i, c := range changers {
			c.run(1, 1) // the very first one puts the workload's file in order
			best[i] = min(best[i], c.run(1, each))
		}
	}
	return best
}

func printSQLChanges() {
	const small, large, goroutines = 1000, 100_000, 16
	heading("One change in a database", "database", "n", "Casbin", "a grant", "a token", "grant ÷ Casbin", "token ÷ Casbin",
		"grant ÷ that at 1,000", "token ÷ that at 1,000")
	var together [][]string
	for _, d := range databases() {
		var base []float64
		for _, n := range []int{small, large} {
			in := d.install(newWorkload(n))
			m := in.node()
			peer, grants := in.casbinGrants(), in.grants(m)
			best := raceChanges(200, peer, grants, in.tokens(m))
			if n == small {
				base = best
			}
			row(d.name, count(n), duration(best[0]), duration(best[1]), duration(best[2]),
				times(best[1]/best[0]), times(best[2]/best[0]), times(best[1]/base[1]), times(best[2]/base[2]))
			if n == large {
				// One long run each, so that it has its share of folds and checkpoints.
				best = []float64{peer.run(goroutines, 2000), grants.run(goroutines, 2000)}
				together = append(together, []string{d.name, rounded(1e9 / best[0]), rounded(1e9 / best[1]), times(best[0] / best[1])})
			}
			in.close()
		}
	}
	heading("Grants a second from 16 goroutines, with 100,000 users", "database", "Casbin", "realmgate", "realmgate ÷ Casbin")
	for _, cells := range together {
		row(cells...)
	}
	notePostgres()
}
