package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/realmgate/realmgate/acl"
)

const shapeSize = 10_000

// shape is a policy that is apt to be slow. It adds to shapeSize users, each in a
// group of the same number.
type shape struct {
	name string
	// lines returns what to add for each number below shapeSize.
	lines func(i int) string
	// ask returns a user who holds VM.Audit on the path.
	ask func(i int) (user, path string)
}

func grant(path, member string) string { return "acl:1:" + path + ":" + member + ":PVEAuditor:\n" }
func group(i int) string               { return "@" + groupName(i) }
func grantVM(i int) string             { return grant(vmPath(i), group(i)) }
func askVM(i int) (user, path string)  { return userID(i), vmPath(i) }
func deepPath(i int) string            { return vmPath(i) + strings.Repeat("/level", 18) }

func longID(i int) string   { return fmt.Sprintf("first.last.%05d@example.org@corporation", i) }
func longPath(i int) string { return fmt.Sprintf("/projects/%05d/environments/development", i) }

func when(condition bool, lines string) string {
	if condition {
		return lines
	}
	return ""
}

// joinMany puts the first user in every twentieth group.
func joinMany(i int) string { return when(i%20 == 0, "group:"+groupName(i)+":"+userID(0)+":\n") }

func poolStorage(i int) string {
	return when(i < 200, fmt.Sprintf("pool:pool%d:::shared:\n", i)) + grant(fmt.Sprint("/pool/pool", i%200), group(i))
}

var shapes = []shape{
	{"an entry on each VM", grantVM, askVM},
	{"inherited by a path with no entry", grantVM,
		func(i int) (string, string) { return userID(i), vmPath(i) + "/disk0" }},
	{"a user in 500 groups", func(i int) string { return grantVM(i) + joinMany(i) },
		func(i int) (string, string) { return userID(0), vmPath(i - i%20) }},
	{"10,000 entries on one path", func(i int) string { return grant("/vms", group(i)) },
		func(i int) (string, string) { return userID(i), "/vms" }},
	{"500 groups against 10,000 entries", func(i int) string { return grant("/vms", group(i)) + joinMany(i) },
		func(int) (string, string) { return userID(0), "/vms" }},
	{"20 deep, with the entry at the bottom", func(i int) string { return grant(deepPath(i), group(i)) },
		func(i int) (string, string) { return userID(i), deepPath(i) }},
	{"20 deep, with the entry near the top", grantVM,
		func(i int) (string, string) { return userID(i), deepPath(i) }},
	{"20 deep, with others' entries on every level", func(i int) string {
		lines := grantVM(i)
		for depth := 1; depth <= 18 && i < 500; depth++ {
			lines += grant(vmPath(i)+strings.Repeat("/level", depth), group(i+depth))
		}
		return lines
	}, func(i int) (string, string) { return userID(i % 500), deepPath(i % 500) }},
	{"a storage in 200 pools", poolStorage,
		func(i int) (string, string) { return userID(i), "/storage/shared" }},
	{"pool members", func(i int) string {
		return fmt.Sprintf("pool:pool%d::%d:\n", i/10, 100+i) + grant(fmt.Sprint("/pool/pool", i/10), group(i))
	}, askVM},
	{"separated tokens", func(i int) string {
		return grantVM(i) + "token:" + userID(i) + "!ci:0:1:\n" + grant(vmPath(i), userID(i)+"!ci")
	}, func(i int) (string, string) { return userID(i) + "!ci", vmPath(i) }},
	{"ids and paths of 40 bytes", func(i int) string { return "user:" + longID(i) + ":1:0:\n" + grant(longPath(i), longID(i)) },
		func(i int) (string, string) { return longID(i), longPath(i) }},
	{"users with an expiry", func(i int) string {
		return fmt.Sprintf("user:temp%d@pve:1:4102444800:\ngroup:%s:temp%[1]d@pve:\n", i, groupName(i)) + grantVM(i)
	}, func(i int) (string, string) { return fmt.Sprintf("temp%d@pve", i), vmPath(i) }},
}

func (s shape) trial() trial {
	var file bytes.Buffer
	for i := range shapeSize {
		fmt.Fprintf(&file, "user:%s:1:0:\ngroup:%s:%[1]s:\n%[3]s", userID(i), groupName(i), s.lines(i))
	}
	t := trial{name: s.name, decide: allowedBy(acl.NewChecker(must(compile(file.Bytes()))))}
	random := rand.New(rand.NewPCG(2, 0))
	for range requestCount {
		user, path := s.ask(random.IntN(shapeSize))
		r := request{user: user, path: path, privilege: "VM.Audit", allowed: true}
		if random.IntN(2) == 0 {
			r.privilege, r.allowed = "VM.Console", false
		}
		t.requests = append(t.requests, r)
	}
	return t
}

func printShapes() {
	heading("Shapes that hurt, with 10,000 users", "shape", "Allowed", "÷ the first", "allocations")
	trials := mapped(shapes, shape.trial)
	for _, t := range trials {
		check(t.verify())
	}
	best := race(trials...)
	for i, t := range trials {
		row(t.name, duration(best[i]), times(best[i]/best[0]), perRequest(t.allocations()))
	}
}
