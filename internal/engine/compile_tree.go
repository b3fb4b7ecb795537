package engine

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/persist"
)

// sighting is a clean path in the file or the catalog.
type sighting struct {
	path  string
	entry int32  // its position among the entries, or -1
	list  uint32 // of that entry's roles
	node  *int32 // where to put its node's position, if that is wanted
}

// outline is the tree's paths in order.
type outline struct {
	paths   []string
	parents []int32
	nodes   []*Node
	stops   []int32 // their positions, in the order of their numbers
}

// poolMember has positions in an outline.
type poolMember struct {
	member int32
	pool   *int32
}

func (c *compiler) addTree(listed []string) error {
	seen := make([]sighting, 0, len(c.source.Entries)+len(listed))
	var pinned []*int32
	pin := func(path string) {
		pinned = append(pinned, new(int32))
		seen = append(seen, sighting{path: path, entry: -1, node: pinned[len(pinned)-1]})
	}
	var hollow []string
	for i := range c.source.Entries {
		e := &c.source.Entries[i]
		path, err := c.CleanPath(e.Path)
		switch {
		case err != nil:
			return faultAt(e.Line, err)
		case len(e.Roles) > 0:
			seen = append(seen, sighting{path: path, entry: int32(i), list: c.roleList(e)})
		}
		for ; path != "" && len(e.Roles)*len(e.Members) == 0; path = aclpath.Parent(path) {
			hollow = append(hollow, path)
		}
	}
	entries := len(seen)
	for _, path := range slices.Concat(listed, hollow) {
		if _, err := c.CleanPath(path); err == nil { // a path that is refused holds nothing
			pin(path)
		}
	}
	var members []*poolMember
	for _, id := range slices.Sorted(maps.Keys(c.source.Pools)) {
		pool, position := c.source.Pools[id], new(int32)
		path, err := c.CleanPath(PoolsPath + "/" + id)
		if err != nil {
			return faultAt(pool.Line, err)
		}
		if len(pool.Members) > 0 {
			seen = append(seen, sighting{path: path, entry: -1, node: position})
		}
		for _, path := range pool.Members {
			if path, err = c.CleanPath(path); err != nil {
				return faultAt(pool.Line, err)
			}
			members = append(members, &poolMember{pool: position})
			seen = append(seen, sighting{path: path, entry: -1, node: &members[len(members)-1].member})
		}
	}
	o := c.addNodes(sortSightings(seen[:entries]), sortSightings(seen[entries:]))
	for _, position := range pinned {
		o.more(*position).pinned = true
	}
	c.addPools(o, members)
	stops := o.link()
	for i := range stops {
		c.passingOn += stops[i].passesOn()
	}
	c.stops = persist.NewSlab(stops)
	c.finishGrants()
	return nil
}

// sortSightings keeps the entries of a path in the order of the file.
func sortSightings(seen []sighting) []sighting {
	order := func(a, b sighting) int { return cmp.Or(aclpath.Compare(a.path, b.path), cmp.Compare(a.entry, b.entry)) }
	if !slices.IsSortedFunc(seen, order) {
		slices.SortFunc(seen, order)
	}
	return seen
}

// add takes paths in the order of the tree, and returns the position of each.
func (o *outline) add(path string) int32 {
	at := int32(len(o.paths) - 1)
	for !aclpath.Within(path, o.paths[at]) {
		at = o.parents[at]
	}
	for end := len(o.paths[at]); end < len(path); at = int32(len(o.paths) - 1) {
		if next := strings.IndexByte(path[end+1:], '/'); next >= 0 {
			end += 1 + next
		} else {
			end = len(path)
		}
		o.paths, o.parents = append(o.paths, path[:end]), append(o.parents, at)
	}
	return at
}

// more returns what only this node has, to be written into.
func (o *outline) more(position int32) *nodeMore {
	data := &o.nodes[position].Value.Data
	if data.more == nil {
		data.more = new(nodeMore)
	}
	return data.more
}

// stop makes a node one, and returns its number.
func (o *outline) stop(position int32) uint32 {
	more := o.more(position)
	if more.stop == noStop {
		o.stops = append(o.stops, position)
		more.stop = uint32(len(o.stops))
	}
	return more.stop
}

func (c *compiler) addNodes(entries, others []sighting) *outline {
	expected := len(entries) + len(others) + 8
	o := &outline{paths: append(make([]string, 0, expected), "/"), parents: make([]int32, 1, expected)}
	positions := make([]int32, len(entries))
	for next := 0; next < len(entries) || len(others) > 0; {
		if len(others) == 0 || next < len(entries) && aclpath.Compare(entries[next].path, others[0].path) < 0 {
			positions[next] = o.add(entries[next].path)
			next++
		} else {
			*others[0].node, others = o.add(others[0].path), others[1:]
		}
	}
	o.ownPaths()
	var items []*persist.Item[persist.Named[node]]
	c.nodes, items = persist.NewIndex[node](o.paths)
	o.nodes = make([]*Node, len(items))
	for i, item := range items {
		o.nodes[i] = (*Node)(item)
	}
	c.root = o.nodes[0]
	c.addEntries(o, entries, positions)
	return o
}

// ownPaths copies the text of the leaves, which their ancestors share.
func (o *outline) ownPaths() {
	isLeaf := func(i int) bool { return i+1 == len(o.paths) || int(o.parents[i+1]) != i }
	var leaves []string
	for i, path := range o.paths {
		if isLeaf(i) {
			leaves = append(leaves, path)
		}
	}
	leaves = ownCopies(leaves)
	for i := len(o.paths) - 1; i >= 0; i-- {
		if isLeaf(i) {
			o.paths[i], leaves = leaves[len(leaves)-1], leaves[:len(leaves)-1]
		} else {
			o.paths[i] = o.paths[i+1][:len(o.paths[i])]
		}
	}
}

func (c *compiler) addEntries(o *outline, seen []sighting, positions []int32) {
	c.mentions = make([]mention, 0, len(seen))
	naming := map[uint32][]uint32{}
	var entries []Entry
	var onPath []given
	for next := 0; next < len(seen); {
		position := positions[next]
		n, path := o.nodes[position], o.paths[position]
		for onPath = onPath[:0]; next < len(seen) && positions[next] == position; next++ {
			e := &c.source.Entries[seen[next].entry]
			for _, name := range e.Members {
				m := mention{node: n, member: c.mentionMember(name), list: seen[next].list, line: int32(e.Line), propagate: e.Propagate}
				onPath = append(onPath, given{m, name, e.Expire})
			}
		}
		slices.SortStableFunc(onPath, func(a, b given) int { return cmp.Compare(a.member, b.member) })
		for _, m := range onPath {
			c.mentions = append(c.mentions, m.mention)
		}
		entries = entries[:0]
		for mentions := onPath; len(mentions) > 0; {
			member, count := mentions[0].member, 1
			for count < len(mentions) && mentions[count].member == member {
				count++
			}
			entries, mentions = append(entries, Entry{member, c.grant(path, mentions[:count])}), mentions[count:]
			if mayBePool(path) {
				naming[member] = append(naming[member], o.stop(position))
			}
		}
		if fitInFew(entries) {
			copy(n.Value.Data.few[:], entries) // which, unlike a read, does not wait for the cache
		} else {
			n.setEntries(entries)
		}
	}
	items := make([]persist.Item[[]uint32], 0, len(naming))
	for member, pools := range naming {
		slices.Sort(pools)
		items = append(items, persist.Item[[]uint32]{ID: member, Value: pools})
	}
	c.poolsNaming = persist.NewMap(items)
}

func mayBePool(path string) bool { return aclpath.Within(path, PoolsPath) }

func (c *compiler) addPools(o *outline, members []*poolMember) {
	for _, m := range members {
		o.stop(*m.pool)
	}
	slices.SortFunc(members, func(a, b *poolMember) int {
		return cmp.Or(cmp.Compare(a.member, b.member), cmp.Compare(o.parents[*a.pool], o.parents[*b.pool]), cmp.Compare(o.stop(*a.pool), o.stop(*b.pool)))
	})
	members = slices.CompactFunc(members, func(a, b *poolMember) bool { return a.member == b.member && *a.pool == *b.pool })
	for _, m := range members {
		o.more(*m.pool).members++
	}
	alone := map[int32]*nodeMore{} // by pool, for the leaves that are in no other, which keeps it in the cache
	for i, m := range members {
		data, id := &o.nodes[m.member].Value.Data, o.stop(*m.pool)
		isLeaf := int(m.member)+1 == len(o.paths) || o.parents[m.member+1] != m.member
		switch {
		case data.more == nil && isLeaf && m.member != 0 && (i+1 == len(members) || members[i+1].member != m.member):
			if alone[*m.pool] == nil {
				alone[*m.pool] = &nodeMore{pools: [][]uint32{{id}}}
			}
			data.more = alone[*m.pool]
		case i > 0 && members[i-1].member == m.member && o.parents[*members[i-1].pool] == o.parents[*m.pool]:
			last := &data.more.pools[len(data.more.pools)-1]
			*last = append(*last, id)
		default:
			o.more(m.member).pools = append(o.more(m.member).pools, []uint32{id})
		}
	}
}

// link counts children, and points each node to the stop above it.
func (o *outline) link() []stop {
	o.stop(0)
	o.more(0).pinned = true
	for i := 1; i < len(o.nodes); i++ {
		more := o.more(o.parents[i])
		more.children++
		if more.onlyChild ^= o.nodes[i].ID; more.children > 1 || o.nodes[o.parents[i]].HasEntries() {
			o.stop(o.parents[i])
		}
	}
	for i := 1; i < len(o.nodes); i++ {
		o.nodes[i].Word = cmp.Or(o.more(o.parents[i]).stop, o.nodes[o.parents[i]].Word)
	}
	stops := make([]stop, len(o.stops))
	for i, position := range o.stops {
		stops[i] = o.nodes[position].asStop()
	}
	return stops
}
