package engine

import (
	"iter"
	"slices"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/persist"
)

// Atlas reads a policy backwards, from members, roles and pools to paths. It only
// says where an account is worth evaluating; what it holds there is up to Held.
type Atlas struct {
	members  persist.Map[Paths]
	contents persist.Index[Paths] // by path: the members of the pools at or below it
	roles    persist.Index[Paths] // but for the built-in ones, which never change
	strays   Paths                // of the entries that name a group or a role outside its path
}

// Atlas makes one on first use, in time that follows the size of the policy. A
// policy's successors inherit it.
func (p *Policy) Atlas() *Atlas { return p.atlas() }

// Paths are in the order of the tree, so those of a subtree are neighbours. Each
// is there once for each reason.
type Paths struct{ list persist.List[treePath] }

type treePath string

func (treePath) Size() persist.Size { return persist.Size{Items: 1} }

func newPaths(paths []treePath) Paths {
	slices.SortFunc(paths, func(a, b treePath) int { return aclpath.Compare(string(a), string(b)) })
	return Paths{persist.NewList(paths)}
}

// Len counts a path once for each reason.
func (s Paths) Len() int { return s.list.Len() }

func (s Paths) search(path string) int {
	return s.list.Search(func(other treePath) bool { return aclpath.Compare(string(other), path) >= 0 })
}

// Within yields, once each, those that are top or below it.
func (s Paths) Within(top string) iter.Seq[string] {
	return func(yield func(string) bool) {
		var last treePath
		for path := range s.list.From(s.search(top)) {
			if !aclpath.Within(string(path), top) || path != last && !yield(string(path)) {
				return
			}
			last = path
		}
	}
}

// Has reports whether a path is among them.
func (s Paths) Has(path string) bool {
	found, _, _ := s.list.Seek(persist.AtItem(s.search(path)))
	return string(found) == path
}

// with adds a reason for a path, or takes away one that it has.
func (s Paths) with(path string, present bool) Paths {
	at := s.search(path)
	if present {
		return Paths{s.list.Replace(at, at, treePath(path))}
	}
	return Paths{s.list.Replace(at, at+1)}
}

// Paths returns where a member has an entry.
func (a *Atlas) Paths(member uint32) Paths {
	if found := a.members.Get(member); found != nil {
		return found.Value
	}
	return Paths{}
}

// Contents returns the members of the pools at or below a path.
func (a *Atlas) Contents(top string) Paths {
	if top == "/" {
		top = PoolsPath
	}
	return pathsIn(&a.contents, top)
}

// PathsWithRole returns where a role that is not built in is given.
func (a *Atlas) PathsWithRole(role string) Paths { return pathsIn(&a.roles, role) }

func pathsIn(x *persist.Index[Paths], name string) Paths {
	if found := persist.Find(x, name); found != nil {
		return found.Value.Data
	}
	return Paths{}
}

func putPaths(x *persist.Index[Paths], name string, present bool, paths ...string) {
	item, _ := x.Draft(name)
	for _, path := range paths {
		item.Value.Data = item.Value.Data.with(path, present)
	}
	if item.Value.Data.Len() > 0 {
		x.Put(item)
	} else {
		x.Delete(item.ID)
	}
}

func (a *Atlas) putEntry(member uint32, path string, present bool) {
	if paths := a.Paths(member).with(path, present); paths.Len() > 0 {
		a.members.Put(persist.Item[Paths]{ID: member, Value: paths})
	} else {
		a.members.Delete(member)
	}
}

func newAtlas(p *Policy) *Atlas {
	members, contents, roles := map[uint32][]treePath{}, map[string][]treePath{}, map[string][]treePath{}
	var strays []treePath
	custom := map[uint32][]string{} // by grant
	for n := range p.Nodes() {
		path := treePath(n.Path())
		for e := range n.Entries() {
			members[e.Member] = append(members[e.Member], path)
			if p.isStray(e) {
				strays = append(strays, path)
			}
			given, seen := custom[e.Grant]
			if !seen {
				given = slices.DeleteFunc(p.RolesOf(e).All(), p.isBuiltin)
				custom[e.Grant] = given
			}
			for _, role := range given {
				roles[role] = append(roles[role], path)
			}
		}
		for _, pool := range p.PoolsOf(n) {
			for top := pool.Path(); top != "/"; top = aclpath.Parent(top) {
				contents[top] = append(contents[top], path)
			}
		}
	}
	items := make([]persist.Item[Paths], 0, len(members))
	for member, paths := range members {
		items = append(items, persist.Item[Paths]{ID: member, Value: newPaths(paths)})
	}
	return &Atlas{persist.NewMap(items), indexPaths(contents), indexPaths(roles), newPaths(strays)}
}

func indexPaths(all map[string][]treePath) persist.Index[Paths] {
	names := make([]string, 0, len(all))
	for name := range all {
		names = append(names, name)
	}
	index, items := persist.NewIndex[Paths](names)
	for i, item := range items {
		item.Value.Data = newPaths(all[names[i]])
	}
	return index
}

// AppendLandmarks adds every path below top where entries for these members may
// give something other than the path above passes down. It may add a path twice,
// and top too.
func (a *Atlas) AppendLandmarks(paths []string, members []uint32, top string) []string {
	first, namedOnRoot, pooled := len(paths), false, a.Contents("/")
	for _, member := range members {
		paths = slices.AppendSeq(paths, a.Paths(member).Within(top))
		namedOnRoot = namedOnRoot || pooled.Len() > 0 && a.Paths(member).Has("/")
	}
	// What comes from the root reaches a pool's member by both ways, so that only
	// shows where a deeper entry cuts one of them off.
	switch {
	case pooled.Len() == 0:
		return paths
	case namedOnRoot && top != "/":
		return slices.AppendSeq(paths, pooled.Within(top))
	case namedOnRoot:
		for _, path := range paths[first:] {
			if path != "/" {
				paths = slices.AppendSeq(paths, pooled.Within(path))
			}
		}
	}
	for _, member := range members {
		for pool := range a.Paths(member).Within(PoolsPath) {
			paths = slices.AppendSeq(paths, a.Contents(pool).Within(top))
		}
	}
	return paths
}
