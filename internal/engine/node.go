package engine

import (
	"cmp"
	"iter"
	"slices"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/persist"
)

// PoolsPath is above every pool.
const PoolsPath = "/pool"

// Node is a path. It fills a cache line. Its Word is the number of the nearest
// stop above it.
type Node persist.Item[persist.Named[node]]

type node struct {
	few  [2]Entry // its entries, if they fit; if not, the first is spilled
	more *nodeMore
}

// Entry is all that one member is given on one path.
type Entry struct {
	Member uint32
	// Grant is where its holdings start: for each word, what it gives below the
	// path and then what it gives on the path itself. 0 is no entry, and gives nothing.
	// See also endingBit.
	Grant uint32
}

var spilled = Entry{Member: 1}

// nodeMore is what few nodes have. Nodes may share one.
type nodeMore struct {
	// Entries are a sorted list, which has those of accounts first, or a crowd.
	entries []Entry
	own     int
	crowd   *persist.Map[struct{}] // by member; Word is the grant

	// pools are those that it is in. Each run is the sorted stops of those with one parent.
	pools [][]uint32

	stop      uint32 // its number, if it is one
	pinned    bool   // a full listing covers it even without entries
	children  int    // how many
	onlyChild uint32 // the XOR of their IDs
	members   int    // how many, if it is a pool
}

// A stop is a copy of a node that a walk comes to from another: a pool, or one with
// children, and with entries or a second child. Any other is on a chain of 64 nodes
// at most, so turning it into a stop is quick.
type stop struct {
	node
	id, up uint32 // the node's ID and Word
}

const noStop = 0

func (n *Node) asStop() stop { return stop{n.Value.Data, n.ID, n.Word} }

// leastCrowd entries are too many to copy at each change.
const leastCrowd = 128

// Path returns the node's clean path.
func (n *Node) Path() string { return n.Value.Name }

// details returns a copy of what is in more.
func (n *Node) details() (more nodeMore) {
	if n.Value.Data.more != nil {
		more = *n.Value.Data.more
	}
	return more
}

// HasEntries reports whether the path has any.
func (n *Node) HasEntries() bool { return n.Value.Data.few[0] != Entry{} }

// list returns the entries of a node that has no crowd.
func (n *Node) list() []Entry {
	switch data := &n.Value.Data; {
	case data.few[1].Grant != 0:
		return data.few[:]
	case data.few[0].Grant != 0:
		return data.few[:1]
	case data.few[0] == spilled:
		return data.more.entries
	}
	return nil
}

func (n *Node) crowd() *persist.Map[struct{}] {
	if data := &n.Value.Data; data.few[0] == spilled && data.more.entries == nil {
		return data.more.crowd
	}
	return nil
}

// Entry returns a member's, if it has one here.
func (n *Node) Entry(member uint32) (Entry, bool) { return n.Value.Data.entry(member) }

func (n *node) entry(member uint32) (Entry, bool) {
	if n.few[0] == spilled {
		return n.more.entry(member)
	}
	for _, e := range n.few {
		if e.Member == member && e.Grant != 0 {
			return e, true
		}
	}
	return Entry{}, false
}

func (more *nodeMore) entry(member uint32) (Entry, bool) {
	if more.crowd == nil {
		return findEntry(more.entries, member)
	}
	if found := more.crowd.Get(member); found != nil {
		return Entry{member, found.Word}, true
	}
	return Entry{}, false
}

// Entries yields them in no particular order.
func (n *Node) Entries() iter.Seq[Entry] {
	crowd := n.crowd()
	if crowd == nil {
		return slices.Values(n.list())
	}
	return func(yield func(Entry) bool) {
		for item := range crowd.All() {
			if !yield(Entry{item.ID, item.Word}) {
				return
			}
		}
	}
}

func byMember(a, b Entry) int { return cmp.Compare(a.Member, b.Member) }

// setEntries copies a sorted list into a node that is not yet part of a policy.
func (n *Node) setEntries(entries []Entry) {
	data, more := &n.Value.Data, n.details()
	wasSpilled := data.few[0] == spilled
	data.few, more.entries, more.own, more.crowd = [2]Entry{spilled}, nil, 0, nil
	switch {
	case len(entries) <= len(data.few):
		data.few = [2]Entry{}
		if copy(data.few[:], entries); !wasSpilled {
			return
		}
	case len(entries) < leastCrowd:
		more.entries = slices.Clone(entries)
		more.own, _ = slices.BinarySearchFunc(entries, Entry{Member: groupBit}, byMember)
	default:
		items := make([]persist.Item[struct{}], len(entries))
		for i, e := range entries {
			items[i] = persist.Item[struct{}]{ID: e.Member, Word: e.Grant}
		}
		more.crowd = new(persist.NewMap(items))
	}
	data.more = new(more)
}

// putEntry is setEntries for one, which is removed if it has no grant.
func (n *Node) putEntry(e Entry) {
	if n.crowd() == nil {
		entries := slices.DeleteFunc(slices.Clone(n.list()), func(other Entry) bool { return other.Member == e.Member })
		if e.Grant != 0 {
			at, _ := slices.BinarySearchFunc(entries, e, byMember)
			entries = slices.Insert(entries, at, e)
		}
		n.setEntries(entries)
		return
	}
	more := n.details()
	if more.crowd = new(*more.crowd); e.Grant == 0 {
		more.crowd.Delete(e.Member)
	} else {
		more.crowd.Put(persist.Item[struct{}]{ID: e.Member, Word: e.Grant})
	}
	if n.Value.Data.more = &more; more.crowd.Len() < leastCrowd/2 {
		n.setEntries(slices.SortedFunc(n.Entries(), byMember))
	}
}

// Node returns nil if a clean path is not one.
func (p *Policy) Node(path string) *Node { return (*Node)(persist.Find(&p.nodes, path)) }

func (p *Policy) nodeByID(id uint32) *Node { return (*Node)(p.nodes.Get(id)) }

// Nodes yields them in no particular order.
func (p *Policy) Nodes() iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		for item := range p.nodes.All() {
			if !yield((*Node)(item)) {
				return
			}
		}
	}
}

// Up returns the next node above that may have entries, or nil for the root.
func (p *Policy) Up(n *Node) *Node {
	if n.Word == noStop {
		return nil
	}
	return p.nodeOfStop(n.Word)
}

func (p *Policy) nodeOfStop(number uint32) *Node { return p.nodeByID(p.stops.At(number).id) }

// PoolsOf returns the nodes of the pools that a node is in, by name.
func (p *Policy) PoolsOf(n *Node) (pools []*Node) {
	if more := n.Value.Data.more; more != nil {
		for _, run := range more.pools {
			for _, id := range run {
				pools = append(pools, p.nodeOfStop(id))
			}
		}
	}
	slices.SortFunc(pools, func(a, b *Node) int { return aclpath.Compare(a.Path(), b.Path()) })
	return pools
}

// Listed yields the nodes that a full listing covers: the catalog's listed paths,
// those with entries and their ancestors, and the members of pools.
func (p *Policy) Listed() iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		above := map[string]bool{}
		for n := range p.Nodes() {
			for path := aclpath.Parent(n.Path()); n.HasEntries() && path != "" && !above[path]; path = aclpath.Parent(path) {
				above[path] = true
			}
		}
		for n := range p.Nodes() {
			if more := n.details(); (n.HasEntries() || more.pinned || more.pools != nil || above[n.Path()]) && !yield(n) {
				return
			}
		}
	}
}
