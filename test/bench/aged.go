package main

import (
	"math/rand/v2"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	core "github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/userfile"
)

const manyChanges = 100_000

// agedTrials returns a policy that was just compiled, and one that has come back to
// the same answers through entries and memberships that went and came.
func agedTrials(n, changes int) []trial {
	w, random := newWorkload(n), rand.New(rand.NewPCG(4, 0))
	text := must(config.ParseUsers(w.userCfg())).Format()
	policy, file := (*core.Policy)(must(compile(text))), userfile.Open(string(text))
	for range changes / 4 {
		i := random.IntN(n)
		path, member, given := vmPath(i), group(w.vms[i].group), userfile.Roles{Propagating: roles[w.vms[i].role].name}
		for _, d := range []userfile.Delta{
			{Entries: []userfile.EntryChange{{Path: path, Member: member, Before: given}}},
			{Entries: []userfile.EntryChange{{Path: path, Member: member, After: given}}},
			{Memberships: []userfile.Link{{Of: groupName(w.groupsOf[i][0]), Member: userID(i)}}},
			{Memberships: []userfile.Link{{Of: groupName(w.groupsOf[i][0]), Member: userID(i), Joins: true}}},
		} {
			editor := file.Edit()
			editor.Apply(&d)
			file, _ = editor.Finish()
			policy = must(policy.With(&d, file))
		}
	}
	return []trial{
		{name: "compiled", requests: w.requests, decide: allowedBy(acl.NewChecker(must(compile(text))))},
		{name: "changed", requests: w.requests, decide: allowedBy(acl.NewChecker((*acl.Policy)(policy)))},
	}
}

func printAged() {
	heading("One decision, after 100,000 changes", "n", "just compiled", "after the changes", "÷ just compiled", "allocations")
	for _, n := range sizes {
		trials := agedTrials(n, manyChanges)
		check(trials[1].verify())
		best := race(trials...)
		row(count(n), duration(best[0]), duration(best[1]), times(best[1]/best[0]), perRequest(trials[1].allocations()))
	}
}
