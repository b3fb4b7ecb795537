package main

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/privilege"
)

// question returns how many items its answer has.
type question struct {
	name string
	ask  func(before, after *acl.Policy) int
	// added is what the second policy has that the first has not.
	added []byte
}

func diff(before, after *acl.Policy) int { return len(acl.Diff(before, after)) }

func questions(w *workload) []question {
	r := w.requests[slices.IndexFunc(w.requests, func(r request) bool { return r.allowed })]
	var newcomers []byte
	for i := range len(w.vms) / 2 {
		newcomers = fmt.Appendf(newcomers, "user:new%d@corp:1:0:\ngroup:%s:new%[1]d@corp:\n", i, groupName(i%len(w.members)))
	}
	return []question{
		{name: "Explain", ask: func(p, _ *acl.Policy) int { return len(p.Explain(r.user, r.path, privilege.VMAudit).Findings) }},
		{name: "WhoCan", ask: func(p, _ *acl.Policy) int { return len(must(p.WhoCan(r.path, privilege.VMAudit))) }},
		{name: "Where", ask: func(p, _ *acl.Policy) int { return len(p.Where(r.user, privilege.VMAudit)) }},
		{name: "Diff: one new entry", ask: diff, added: []byte(grant("/vms", group(0)))},
		{name: "Diff: n/2 new users, each in a group", ask: diff, added: newcomers},
	}
}

func printQuestions() {
	heading("Other questions", "question", "n", "items in the answer", "first call", "later calls")
	for _, n := range []int{10_000, 100_000} {
		w := newWorkload(n)
		file := w.userCfg()
		for _, q := range questions(w) {
			first, later, items := math.Inf(1), math.Inf(1), 0
			for range 3 {
				before := must(compile(file))
				after := before
				if q.added != nil {
					after = must(compile(slices.Concat(file, q.added)))
				}
				for _, best := range []*float64{&first, &later, &later} {
					start := time.Now()
					items = q.ask(before, after)
					*best = min(*best, float64(time.Since(start)))
				}
			}
			row(q.name, count(n), count(items), duration(first), duration(later))
		}
	}
}
