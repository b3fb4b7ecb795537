package api

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"
)

const (
	// defaultVersion is the release of Proxmox VE whose API this is.
	defaultVersion = "9.1.1"
	// repoID stands where clients expect a commit's hash. It is "realmgate" in hex.
	repoID = "7265616c6d67617465"
)

var versionOps = []Op{{Route: "GET /version", Run: func(c *Call) (Result, error) {
	version := cmp.Or(c.Version, defaultVersion)
	numbers := strings.Split(version, ".")
	return struct {
		Release string `json:"release"`
		RepoID  string `json:"repoid"`
		Version string `json:"version"`
	}{strings.Join(numbers[:min(2, len(numbers))], "."), repoID, version}, nil
}}}

type indexEntry struct {
	Name string `json:"subdir"`
}

// withIndexes adds, for each folder of routes that has no GET, one that lists it.
func withIndexes(ops []Op) []Op {
	below := map[string][]string{}
	for _, op := range ops {
		_, route, _ := strings.Cut(op.Route, " ")
		for route, _, _ = strings.Cut(route, "/{"); route != "/"; route = path.Dir(route) {
			below[path.Dir(route)] = append(below[path.Dir(route)], path.Base(route))
		}
	}
	for _, folder := range slices.Sorted(maps.Keys(below)) {
		if slices.ContainsFunc(ops, func(op Op) bool { return op.Route == "GET "+folder }) {
			continue
		}
		slices.Sort(below[folder])
		entries := each(slices.Compact(below[folder]), func(name string) indexEntry { return indexEntry{name} })
		ops = append(ops, Op{Route: "GET " + folder, Run: func(*Call) (Result, error) { return entries, nil }})
	}
	return ops
}
