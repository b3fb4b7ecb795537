package engine

import (
	"cmp"
	"iter"
	"slices"

	"github.com/realmgate/realmgate/internal/persist"
)

// PoolsPath is above every pool.
const PoolsPath = "/pool"

// Node is a path. It fills a cache line. Its Word is the number of the nearest
// stop above it.
type Node persist.Item[persist.Named[node]]

type node struct {
	few  [2]Entry // its entries, if they fit and are plain; if not, the first is spilled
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

// isSpecial is true of an entry that ends, or is for a built-in group.
func (e Entry) isSpecial() bool { return e.Grant >= endingBit || e.Member >= usersMember }

// nodeMore is what few nodes have. Nodes may share one.
type nodeMore struct {
	// Entries are a sorted list, which has those of accounts first, or a crowd.
	entries []Entry
	crowd   *persist.Pairs
	own     int // how many are for accounts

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
	marks  uint64 // of its entries' members
	id, up uint32 // the node's ID and Word
	node
}

const noStop = 0

func (n *Node) asStop() stop {
	s := stop{id: n.ID, up: n.Word, node: n.Value.Data}
	for _, e := range n.list() {
		s.marks |= mark(e.Member)
	}
	if n.crowd() != nil {
		s.marks = ^uint64(0)
	}
	return s
}

// passesOn returns 1 if a stop has both entries and children, and else 0.
func (s *stop) passesOn() int {
	if s.marks != 0 && s.more.children > 0 {
		return 1
	}
	return 0
}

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
func (n *Node) list() []Entry { return n.Value.Data.list() }

func (n *node) list() []Entry {
	switch {
	case n.few[1].Grant != 0:
		return n.few[:]
	case n.few[0].Grant != 0:
		return n.few[:1]
	case n.few[0] == spilled:
		return n.more.entries
	}
	return nil
}

func (n *Node) crowd() *persist.Pairs {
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
	grant := more.crowd.Get(member)
	return Entry{member, grant}, grant != 0
}

// Entries yields them in no particular order.
func (n *Node) Entries() iter.Seq[Entry] {
	crowd := n.crowd()
	if crowd == nil {
		return slices.Values(n.list())
	}
	return func(yield func(Entry) bool) {
		for pair := range crowd.All() {
			if !yield(Entry{pair.ID, pair.Number}) {
				return
			}
		}
	}
}

func byMember(a, b Entry) int { return cmp.Compare(a.Member, b.Member) }

func fitInFew(entries []Entry) bool {
	return len(entries) <= len(node{}.few) && !slices.ContainsFunc(entries, Entry.isSpecial)
}

// setEntries copies a sorted list into a node that is not yet part of a policy.
func (n *Node) setEntries(entries []Entry) {
	data, more := &n.Value.Data, n.details()
	wasSpilled := data.few[0] == spilled
	data.few, more.entries, more.own, more.crowd = [2]Entry{spilled}, nil, 0, nil
	own, _ := slices.BinarySearchFunc(entries, Entry{Member: groupBit}, byMember)
	switch {
	case fitInFew(entries):
		data.few = [2]Entry{}
		if copy(data.few[:], entries); !wasSpilled {
			return
		}
	case len(entries) < leastCrowd:
		more.entries, more.own = slices.Clone(entries), own
	default:
		pairs := make([]persist.Pair, len(entries))
		for i, e := range entries {
			pairs[i] = persist.Pair{ID: e.Member, Number: e.Grant}
		}
		more.crowd, more.own = persist.NewPairs(pairs), own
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
	before := more.crowd.Len()
	if more.crowd = more.crowd.With(e.Member, e.Grant); !IsGroup(e.Member) {
		more.own += more.crowd.Len() - before
	}
	if n.Value.Data.more = &more; more.crowd.Len() < leastCrowd/2 {
		n.setEntries(slices.SortedFunc(n.Entries(), byMember))
	}
}
