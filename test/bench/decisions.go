package main

import (
	"slices"
	"strings"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/privilege"
)

var sizes = []int{100, 10_000, 100_000}

func printDecisions() {
	columns := slices.Concat([]string{"n", "floor", "realmgate"}, mapped(peers, func(e engine) string { return e.name }),
		[]string{"realmgate ÷ floor", "fastest peer ÷ realmgate", "realmgate's allocations"})
	heading("One decision", columns...)
	for _, n := range sizes {
		w := newWorkload(n)
		trials := []trial{floor(w), must(realmgate.prepare(w))}
		for _, peer := range peers {
			trials = append(trials, must(peer.prepare(w)))
		}
		best := race(trials...)
		row(slices.Concat([]string{count(n)}, mapped(best, duration),
			[]string{times(best[1] / best[0]), times(slices.Min(best[2:]) / best[1]), perRequest(trials[1].allocations())})...)
	}
}

// treeTrials returns Allowed and three check trees, on the requests that they allow.
// All three leaves of each tree are evaluated. Only VMs have entries, so the other
// paths must be validated and traced to an ancestor.
func treeTrials(w *workload) []trial {
	checker := acl.NewChecker(must(compile(w.userCfg())))
	requests := slices.DeleteFunc(slices.Clone(w.requests), func(r request) bool { return !r.allowed || r.privilege == "VM.Audit" })
	for i := range requests {
		requests[i].privilege = string(privilege.VMConsole)
	}
	onVM := func(name privilege.Name) acl.Rule { return acl.Perm("/vms/{vmid}", name) }
	tree := func(name string, rule acl.Rule) trial {
		return trial{name: name, requests: requests, decide: func(r *request) bool {
			return checker.Check(r.user, rule, func(name string) string {
				if name == "vmid" {
					return strings.TrimPrefix(r.path, "/vms/")
				}
				return "local"
			}) == nil
		}}
	}
	return []trial{
		{name: "Allowed", requests: requests, decide: allowedBy(checker)},
		tree("one path", acl.And(onVM(privilege.VMAudit), acl.Or(onVM(privilege.VMMigrate), onVM(privilege.VMConsole)))),
		tree("two paths", acl.And(onVM(privilege.VMAudit), acl.Or(acl.Perm("/nodes/{node}", privilege.SysConsole), onVM(privilege.VMConsole)))),
		tree("three paths", acl.Or(acl.Perm("/nodes/{node}", privilege.SysConsole), acl.Perm("/storage/{storage}", privilege.DatastoreAudit), onVM(privilege.VMConsole))),
	}
}

func printTrees() {
	heading("A check tree with three leaves", "n", "Allowed", "on one path", "on two paths", "on three paths", "allocations")
	for _, n := range sizes {
		trials := treeTrials(newWorkload(n))
		var allocations float64
		for _, t := range trials {
			check(t.verify())
			allocations += t.allocations()
		}
		best := race(trials...)
		cells := mapped(best[1:], func(tree float64) string { return duration(tree) + " (" + times(tree/best[0]) + ")" })
		row(slices.Concat([]string{count(n), duration(best[0])}, cells, []string{perRequest(allocations)})...)
	}
}
