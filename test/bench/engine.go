package main

import (
	"fmt"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

type decider func(*request) bool

// engine is realmgate or a peer.
type engine struct {
	name string
	// write returns the workload in the engine's own file format.
	write func(*workload) []byte
	load  func(file []byte) (decider, error)
	// scans says that a decision reads every rule, so that there is only time for
	// some of the requests.
	scans bool
}

var (
	realmgate = engine{name: "realmgate", write: (*workload).userCfg, load: loadRealmgate}
	peers     = []engine{cedarGo, opa, casbinByRoles, casbinByRules}
)

func compile(file []byte) (*acl.Policy, error) {
	users, err := config.ParseUsers(file)
	if err != nil {
		return nil, err
	}
	return acl.Compile(users, privilege.PVE9())
}

func loadRealmgate(file []byte) (decider, error) {
	policy, err := compile(file)
	return allowedBy(acl.NewChecker(policy)), err
}

func allowedBy(checker *acl.Checker) decider {
	return func(r *request) bool { return checker.Allowed(r.user, r.path, privilege.Name(r.privilege)) }
}

// prepare loads the workload, and checks the engine's answers before any is timed.
func (e engine) prepare(w *workload) (trial, error) {
	decide, err := e.load(e.write(w))
	if err != nil {
		return trial{}, fmt.Errorf("%s: %w", e.name, err)
	}
	t := trial{name: e.name, decide: decide, requests: w.requests}
	if e.scans {
		t.requests = w.requests[:min(requestCount, max(64, 5_000_000/len(w.vms)))]
	}
	return t, t.verify()
}

// floor is three look-ups in plain maps, and decides nothing.
func floor(w *workload) trial {
	var users, paths []string
	for i := range w.vms {
		users, paths = append(users, userID(i)), append(paths, vmPath(i))
	}
	return floorOf(users, paths, privilege.PVE9(), w.requests)
}

func floorOf(userIDs, allPaths []string, catalog *privilege.Catalog, requests []request) trial {
	users, paths, names := map[string]int32{}, map[string]int32{}, map[string]int32{}
	for i := range userIDs {
		users[userIDs[i]], paths[allPaths[i]] = int32(i), int32(i)
	}
	for name := range catalog.Privileges().All() {
		names[string(name)] = int32(len(names))
	}
	return trial{name: "floor", requests: requests, decide: func(r *request) bool {
		return users[r.user]+paths[r.path]+names[r.privilege] > 0
	}}
}
