package engine

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/userfile"
)

func (e *editor) store(n Node) {
	e.nodes.Put(persist.Item[persist.Named[node]](n))
	if number := n.details().stop; number != noStop {
		s := n.asStop()
		e.passingOn += s.passesOn() - e.stops.At(number).passesOn()
		e.stops.Set(number, s)
	}
}

func (n *Node) change(edit func(*nodeMore)) {
	more := n.details()
	edit(&more)
	n.Value.Data.more = &more
}

// draftNode returns a copy of a path's node, for the caller to store. It adds the
// node's ancestors.
func (e *editor) draftNode(path string) Node {
	if n := e.Node(path); n != nil {
		return *n
	}
	parent := e.draftNode(aclpath.Parent(path))
	if parent.HasEntries() || parent.details().children > 0 {
		e.makeStop(&parent)
	}
	if e.nodeByID(parent.ID) == nil {
		e.store(parent) // or its child might be given the same ID
	}
	item, _ := e.nodes.Draft(strings.Clone(path))
	parent.change(func(more *nodeMore) { more.children, more.onlyChild = more.children+1, more.onlyChild^item.ID })
	e.store(parent)
	item.Word = cmp.Or(parent.details().stop, parent.Word)
	return Node(item)
}

// makeStop points the chain below a node at it. The caller stores the node.
func (e *editor) makeStop(n *Node) {
	if n.details().stop != noStop {
		return
	}
	number := e.stops.Add(stop{})
	for above := n.details(); above.children == 1 && above.stop == noStop; {
		child := *e.nodeByID(above.onlyChild)
		child.Word, above = number, child.details()
		e.store(child)
	}
	n.change(func(more *nodeMore) { more.stop = number })
}

// storeOrPrune removes a node that has nothing left, and then its parent likewise.
func (e *editor) storeOrPrune(n Node) {
	if more := n.details(); n.HasEntries() || more.pinned || more.children+more.members+len(more.pools) > 0 {
		e.store(n)
		return
	}
	if e.nodes.Delete(n.ID); n.details().stop != noStop {
		e.passingOn -= e.stops.At(n.details().stop).passesOn()
		e.stops.Remove(n.details().stop)
	}
	parent := *e.Node(aclpath.Parent(n.Path()))
	parent.change(func(more *nodeMore) { more.children, more.onlyChild = more.children-1, more.onlyChild^n.ID })
	e.storeOrPrune(parent)
}

func (e *editor) putEntry(c userfile.EntryChange) error {
	if _, err := e.CleanPath(c.Path); err != nil {
		return err
	}
	member, n := e.mentionMember(c.Member), e.draftNode(c.Path)
	var before userfile.Roles
	next := Entry{member, e.use(c.Path, c.Member, c.After)}
	if e.isStray(next) {
		e.atlas.strays = e.atlas.strays.with(n.Path(), true)
		e.doubts++
	}
	if old, had := n.Entry(member); had {
		if before = e.RolesOf(old); e.isStray(old) {
			e.atlas.strays = e.atlas.strays.with(n.Path(), false)
		}
		e.drop(old.Grant)
	}
	if n.putEntry(next); n.details().children > 0 || mayBePool(c.Path) {
		e.makeStop(&n)
	}
	e.storeOrPrune(n)
	e.touched = append(e.touched, member)
	for i, roles := range [...]userfile.Roles{c.After, before} {
		for _, role := range slices.DeleteFunc(roles.All(), e.isBuiltin) {
			if putPaths(&e.atlas.roles, strings.Clone(role), i == 0, n.Path()); i == 0 && persist.Find(&e.roles, role) == nil {
				e.doubts++
			}
		}
	}
	if present := !c.After.IsZero(); present == before.IsZero() {
		e.atlas.putEntry(member, n.Path(), present)
		if mayBePool(c.Path) {
			e.putPoolNaming(member, n.details().stop, present)
		}
	}
	return nil
}

func (e *editor) putPoolNaming(member, pool uint32, present bool) {
	var pools []uint32
	if found := e.poolsNaming.Get(member); found != nil {
		pools = found.Value
	}
	if pools = withNumber(pools, pool, present); len(pools) > 0 {
		e.poolsNaming.Put(persist.Item[[]uint32]{ID: member, Value: pools})
	} else {
		e.poolsNaming.Delete(member)
	}
}

func (e *editor) putPools(d *userfile.Delta) error {
	for _, c := range d.Pools {
		if _, err := e.CleanPath(PoolsPath + "/" + c.ID); err != nil {
			return err
		}
	}
	for _, link := range d.PoolMembers {
		if _, err := e.CleanPath(link.Member); err != nil {
			return err
		}
	}
	for links := d.PoolMembers; len(links) > 0; {
		count := 1
		for count < len(links) && links[count].Of == links[0].Of && links[count].Joins == links[0].Joins {
			count++
		}
		e.putPoolMembers(links[:count])
		links = links[count:]
	}
	for _, link := range d.PoolMembers {
		if _, isVM := names.VMOf(link.Member); isVM && link.Joins && len(e.PoolsOf(e.Node(link.Member))) > 1 {
			return fmt.Errorf("%s would be in two pools", link.Member)
		}
	}
	return nil
}

// putPoolMembers takes links that all join one pool, or all leave it.
func (e *editor) putPoolMembers(links []userfile.Link) {
	count := func(by int) Node {
		pool := e.draftNode(PoolsPath + "/" + links[0].Of)
		e.makeStop(&pool)
		pool.change(func(more *nodeMore) { more.members += by })
		e.storeOrPrune(pool)
		return pool
	}
	pool, joins := count(1), links[0].Joins // which keeps its node for now
	var moved []string
	for _, link := range links {
		if n := e.draftNode(link.Member); e.putInPool(n, &pool, joins) {
			moved = append(moved, n.Path())
		}
	}
	if joins {
		count(len(moved) - 1)
	} else {
		count(-len(moved) - 1)
	}
	for top := pool.Path(); top != "/"; top = aclpath.Parent(top) {
		putPaths(&e.atlas.contents, top, joins, moved...)
	}
}

func (e *editor) putInPool(n Node, pool *Node, joins bool) (moved bool) {
	runs := slices.Clone(n.details().pools)
	at := slices.IndexFunc(runs, func(run []uint32) bool {
		return aclpath.Parent(e.nodeOfStop(run[0]).Path()) == aclpath.Parent(pool.Path())
	})
	if at < 0 {
		at, runs = len(runs), append(runs, nil)
	}
	was := len(runs[at])
	runs[at] = withNumber(runs[at], pool.details().stop, joins)
	moved = len(runs[at]) != was
	if runs = slices.DeleteFunc(runs, func(run []uint32) bool { return len(run) == 0 }); len(runs) == 0 {
		runs = nil
	}
	n.change(func(more *nodeMore) { more.pools = runs })
	e.storeOrPrune(n)
	return moved
}
