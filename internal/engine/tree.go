package engine

import (
	"iter"
	"slices"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/persist"
)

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
