package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
)

// step is a kind of change. Each i gives one that is not yet so.
type step struct {
	name string
	take func(tx *access.Tx, i int) error
}

func (s step) by(m *access.Manager, admin func(i int) *access.Admin) *changer {
	return &changer{holds: func(int) bool { return m.Health().Err == nil }, change: func(i int) error {
		before := m.Revision()
		err := admin(i).Update(context.Background(), func(tx *access.Tx) error { return s.take(tx, i) })
		if err == nil && before.Number > 0 && m.Revision() == before {
			return fmt.Errorf("%s changes nothing", s.name)
		}
		return err
	}}
}

func second[T any](_ T, err error) error { return err }

func (w *workload) user(i int) string {
	user, _ := w.pair(i)
	return user
}

// inTurn makes a change at an odd i, and undoes it at the next.
func inTurn(i int, items ...string) (do, undo []string) {
	if i%2 == 1 {
		return items, nil
	}
	return nil, items
}

func (w *workload) ownToken() step {
	return step{"a token", func(tx *access.Tx, i int) error {
		return second(tx.AddToken(fmt.Sprint(w.user(i), "!t", i), access.TokenChange{}))
	}}
}

func (w *workload) steps() []step {
	return []step{
		{"an entry", func(tx *access.Tx, i int) error { return tx.Grant(w.grant(i)) }},
		{"a user", func(tx *access.Tx, i int) error {
			return tx.AddUser(fmt.Sprint("user", i*7919, "x@pve"), access.UserChange{})
		}},
		w.ownToken(),
		{"a member of a group of all, or of 100,000", func(tx *access.Tx, i int) error {
			leaves, joins := inTurn(i, userID((i+1)/2*7919%min(len(w.vms), crowdSize)))
			return tx.ChangeMembers(crowd, joins, leaves)
		}},
		{"a member of a pool", func(tx *access.Tx, i int) error {
			return tx.ChangePool("spare", access.PoolChange{Add: []string{vmPath(500 + i)}})
		}},
		{"a second factor", func(tx *access.Tx, i int) error { return second(tx.AddRecoveryKeys(w.user(i))) }},
		{"a logout", func(tx *access.Tx, i int) error { return tx.LogOut(w.user(i)) }},
	}
}

// passwords come from another node, since hashing one would hide all else.
func passwords(m *access.Manager, store *voidStore) *changer {
	return &changer{holds: func(int) bool { return m.Health().LoginErr == nil }, change: func(i int) error {
		store.revision.Number++
		store.news = map[string][]config.Splice{"priv/shadow.cfg": {{Offset: len("user0:$5$"), Remove: 8, Insert: fmt.Sprintf("%08d", i)}}}
		return m.WaitFor(context.Background(), store.revision)
	}}
}

func openVoid(w *workload, strict bool) (*access.Manager, *voidStore) {
	store := &voidStore{first: w.fullFiles(), revision: config.Revision{Number: 1}}
	return openQuietly(store, strict), store
}

// timeDeltas returns the nanoseconds of each of the steps, and then of a password.
func timeDeltas(n, each int) []float64 {
	w := newWorkload(n)
	m, store := openVoid(w, false)
	defer m.Close()
	changers := mapped(w.steps(), func(s step) *changer { return s.by(m, func(int) *access.Admin { return m.Admin() }) })
	return raceChanges(each, append(changers, passwords(m, store))...)
}

func printDeltas() {
	large := sizes[len(sizes)-1]
	heading("One change, from the call until it is in force, on a Store that costs nothing", "change", "n = 1,000", "n = "+count(large), "ratio")
	small, big := timeDeltas(1000, 150), timeDeltas(large, 150)
	for i, name := range append(mapped(newWorkload(100).steps(), func(s step) string { return s.name }), "a password, from another node") {
		row(name, duration(small[i]), duration(big[i]), times(big[i]/small[i]))
	}

	w := newWorkload(100_000)
	m, _ := openVoid(w, false)
	defer m.Close()
	churn := step{"churn", func(tx *access.Tx, i int) error { return grantInTurn(tx, i, w.grant((i+1)/2)) }}.by(m, func(int) *access.Admin { return m.Admin() })
	var heaps []string
	for range 4 {
		churn.run(1, manyChanges/2)
		heaps = append(heaps, rounded(liveHeap()/1e6)+" MB")
	}
	fmt.Printf("\nThe heap at n = 100,000, after each 50,000 grants and revocations: %s.\n", strings.Join(heaps, ", "))
}

func grantInTurn(tx *access.Tx, i int, g access.Grant) error {
	if i%2 == 1 {
		return tx.Grant(g)
	}
	return tx.Revoke(g)
}
