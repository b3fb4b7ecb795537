package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

const requestCount = 4096

// roles are the workload's own, so that no engine has them built in.
var roles = []struct {
	name       string
	privileges []string
}{
	{"Viewer", []string{"VM.Audit"}},
	{"Operator", []string{"VM.Audit", "VM.Console", "VM.PowerMgmt"}},
	{"Owner", privileges},
}

var privileges = []string{"VM.Audit", "VM.Console", "VM.PowerMgmt", "VM.Allocate", "VM.Config.Disk"}

// workload has n users, each in 3 of n/10 groups, and n VMs, each granted to one
// group with one role.
type workload struct {
	groupsOf [][]int // by user
	members  [][]int // by group
	vms      []vm
	requests []request
}

type vm struct{ group, role int }

// request has strings of its own, as one from the network would. An engine could
// otherwise compare them by their addresses.
type request struct {
	user, path, privilege string
	allowed               bool
}

func userID(user int) string     { return fmt.Sprintf("user%d@pve", user) }
func groupName(group int) string { return fmt.Sprintf("group%d", group) }
func vmPath(vm int) string       { return fmt.Sprintf("/vms/%d", 100+vm) }

func newWorkload(n int) *workload {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	w := &workload{groupsOf: make([][]int, n), members: make([][]int, n/10)}
	for user := range n {
		for len(w.groupsOf[user]) < 3 {
			if group := random.IntN(n / 10); !slices.Contains(w.groupsOf[user], group) {
				w.groupsOf[user], w.members[group] = append(w.groupsOf[user], group), append(w.members[group], user)
			}
		}
		w.vms = append(w.vms, vm{group: random.IntN(n / 10), role: random.IntN(len(roles))})
	}
	for range requestCount {
		user, number, privilege := random.IntN(n), random.IntN(n), privileges[random.IntN(len(privileges))]
		target := w.vms[number]
		if members := w.members[target.group]; len(members) > 0 && random.IntN(4) > 0 {
			user = members[random.IntN(len(members))]
		}
		w.requests = append(w.requests, request{
			user: userID(user), path: vmPath(number), privilege: strings.Clone(privilege),
			allowed: slices.Contains(w.groupsOf[user], target.group) && slices.Contains(roles[target.role].privileges, privilege),
		})
	}
	return w
}

// userCfg returns the workload as realmgate's file.
func (w *workload) userCfg() []byte {
	var file bytes.Buffer
	for user := range w.groupsOf {
		fmt.Fprintf(&file, "user:%s:1:0::::::\n", userID(user))
	}
	for group, members := range w.members {
		fmt.Fprintf(&file, "group:%s:%s::\n", groupName(group), strings.Join(mapped(members, userID), ","))
	}
	for _, role := range roles {
		fmt.Fprintf(&file, "role:%s:%s:\n", role.name, strings.Join(role.privileges, ","))
	}
	for number, vm := range w.vms {
		fmt.Fprintf(&file, "acl:1:%s:@%s:%s:\n", vmPath(number), groupName(vm.group), roles[vm.role].name)
	}
	return file.Bytes()
}

func mapped[A, B any](list []A, convert func(A) B) []B {
	converted := make([]B, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}
