package main

import (
	"fmt"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

// delegated are the owner's steps, and last that of the owner's token.
func (w *workload) delegated() []step {
	share := func(path string, members ...string) func(*access.Tx, int) error {
		return func(tx *access.Tx, i int) error {
			return grantInTurn(tx, i, access.Grant{Path: path, Members: members, Roles: []string{"Operator"}})
		}
	}
	var vms []string
	for i := range 500 {
		vms = append(vms, vmPath(500+i))
	}
	return []step{
		{"a VM is shared with a user, or no longer", share(vmPath(7), userID(7))},
		{"a pool of 500 VMs, with a group of 1,000", share("/pool/team", "@thousand")},
		{"the same, with a group of all users", share("/pool/team", "@"+crowd)},
		{"500 VMs join a pool, or leave it", func(tx *access.Tx, i int) error {
			add, remove := inTurn(i, vms...)
			return tx.ChangePool("spare", access.PoolChange{Add: add, Remove: remove})
		}},
		{"a user leaves a group of all, or joins it", func(tx *access.Tx, i int) error {
			leaves, joins := inTurn(i, w.user((i+1)/2))
			return tx.ChangeMembers(crowd, joins, leaves)
		}},
		{"a user is added", func(tx *access.Tx, i int) error {
			return tx.AddUser(fmt.Sprint("new", i, "@pve"), access.UserChange{AddGroups: []string{groupName(1)}})
		}},
		{"a token makes a user's full token", func(tx *access.Tx, i int) error {
			return second(tx.AddToken(fmt.Sprint(w.user(i), "!t", i), access.TokenChange{Full: new(true)}))
		}},
	}
}

// timeDelegated leaves out, with strict, the last step, which that forbids.
func timeDelegated(w *workload, strict bool) []float64 {
	m, _ := openVoid(w, strict)
	defer m.Close()
	steps := w.delegated()
	changers := mapped(steps[:len(steps)-1], func(s step) *changer { return s.by(m, func(int) *access.Admin { return m.As(owner) }) })
	if !strict {
		changers = append(changers, steps[len(steps)-1].by(m, func(int) *access.Admin { return m.As(owner + "!ci") }))
	}
	best := raceChanges(10, changers...)
	if !m.Checker().Allowed(owner, vmPath(7), privilege.VMAllocate) || m.Checker().Allowed(owner, vmPath(7), privilege.PermissionsModify) {
		panic("the owner is no sharer")
	}
	return best
}

func printDelegation() {
	heading("One step of a delegate's with 100,000 users, on a Store that costs nothing", "step", "usual", "Strict")
	w := newWorkload(100_000)
	usual, strict := timeDelegated(w, false), append(mapped(timeDelegated(w, true), duration), "refused")
	for i, s := range w.delegated() {
		row(s.name, duration(usual[i]), strict[i])
	}
}
