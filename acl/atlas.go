package acl

import (
	"slices"
	"sort"

	"github.com/realmgate/realmgate/internal/aclpath"
)

const poolsPath = "/pool"

// atlas reads a policy backwards, from members to paths. It only says where an
// account is worth evaluating; what the account holds there is up to held.
type atlas struct {
	paths    []sortedPaths          // by member: where it has an entry
	contents map[string]sortedPaths // by path: the members of the pools at or below it
}

// sortedPaths are in the order of the tree, so those of a subtree are neighbours.
type sortedPaths []string

func sortPaths(paths []string) sortedPaths {
	slices.SortFunc(paths, aclpath.Compare)
	return slices.Compact(paths)
}

func (s sortedPaths) within(top string) sortedPaths {
	first, _ := slices.BinarySearchFunc(s, top, aclpath.Compare)
	s = s[first:]
	return s[:sort.Search(len(s), func(i int) bool { return !aclpath.Within(s[i], top) })]
}

func newAtlas(p *Policy) *atlas {
	a := &atlas{paths: make([]sortedPaths, p.memberCount()), contents: map[string]sortedPaths{}}
	for node := range p.nodes.len() {
		path := p.nodes.name(node)
		for _, e := range p.entriesOn(node) {
			a.paths[e.member] = append(a.paths[e.member], path)
		}
		for _, pool := range p.poolsOf(node) {
			for top := p.nodes.name(pool); top != ""; top = aclpath.Parent(top) {
				a.contents[top] = append(a.contents[top], path)
			}
		}
	}
	for member, paths := range a.paths {
		a.paths[member] = sortPaths(paths)
	}
	for top, paths := range a.contents {
		a.contents[top] = sortPaths(paths)
	}
	return a
}

// appendLandmarks adds every path below top where entries for these members may
// give something other than the path above passes down. It may add a path twice,
// and top too.
func (a *atlas) appendLandmarks(paths []string, members []uint32, top string) []string {
	first, namedOnRoot := len(paths), false
	for _, member := range members {
		own := a.paths[member]
		paths = append(paths, own.within(top)...)
		namedOnRoot = namedOnRoot || len(own) > 0 && own[0] == "/"
	}
	// What comes from the root reaches a pool's member by both ways, so that only
	// shows where a deeper entry cuts one of them off.
	switch {
	case namedOnRoot && top != "/":
		paths = append(paths, a.contents["/"].within(top)...)
	case namedOnRoot:
		for _, path := range paths[first:] {
			if path != "/" {
				paths = append(paths, a.contents["/"].within(path)...)
			}
		}
	}
	for _, member := range members {
		for _, pool := range a.paths[member].within(poolsPath) {
			paths = append(paths, a.contents[pool].within(top)...)
		}
	}
	return paths
}

// trail follows a walk in the order of the tree, and knows the value of the
// nearest path above.
type trail[T any] struct {
	paths  []string
	values []T
}

// above returns the zero value if no ancestor of path was left on the trail.
func (t *trail[T]) above(path string) (value T) {
	for last := len(t.paths) - 1; last >= 0; last-- {
		if aclpath.Within(path, t.paths[last]) {
			return t.values[last]
		}
		t.paths, t.values = t.paths[:last], t.values[:last]
	}
	return value
}

func (t *trail[T]) leave(path string, value T) {
	t.paths, t.values = append(t.paths, path), append(t.values, value)
}
