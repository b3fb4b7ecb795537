package acl

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/textfile"
)

// CleanPath returns the one spelling of path, or why the policy refuses it.
func (p *Policy) CleanPath(path string) (string, error) {
	clean, err := aclpath.Clean(path)
	if err != nil || p.missing() {
		return clean, err
	}
	if parent, misspelt := misspeltNumber(p, clean); misspelt {
		return "", fmt.Errorf("invalid path %s: below %s/, a number must be plain decimal", textfile.Quote(path), parent)
	}
	return clean, nil
}

// poolMember says that the node member is in the pool with the node pool.
type poolMember struct{ member, pool uint32 }

func (c *compiler) addTree(listed []string) error {
	expected := len(c.file.Entries) + len(listed) + 1
	c.nodes = newIndex[node](expected)
	c.nodes.add("/", node{})
	c.parents, c.listed = append(make([]uint32, 0, expected), noNode), append(make([]bool, 0, expected), true)
	if err := c.addMentions(); err != nil {
		return err
	}
	for _, path := range listed {
		if node, err := c.node(path); err == nil { // a path that is refused holds nothing
			c.listed[node] = true
		}
	}
	var members []poolMember
	for _, id := range slices.Sorted(maps.Keys(c.file.Pools)) { // so that explanations name the same pool each time
		pool := c.file.Pools[id]
		poolNode, err := c.node("/pool/" + id)
		if err != nil {
			return faultAt(pool.Line, err)
		}
		for _, path := range pool.Members {
			node, err := c.node(path)
			if err != nil {
				return faultAt(pool.Line, err)
			}
			c.listed[node], members = true, append(members, poolMember{node, poolNode})
		}
	}
	c.nodes.trim()
	c.addEntries()
	c.addPools(members)
	return nil
}

// node returns the node of a path, which it adds along with its ancestors.
func (c *compiler) node(path string) (uint32, error) {
	clean, err := c.CleanPath(path)
	if err != nil {
		return 0, err
	}
	if node, known := c.nodes.find(clean); known {
		return node, nil
	}
	return c.addNode(clean, c.nodes.store(clean).start), nil
}

// addNode numbers parents before their children. They share its text at start.
func (c *compiler) addNode(path string, start uint32) uint32 {
	parent, known := c.nodes.find(aclpath.Parent(path))
	if !known {
		parent = c.addNode(aclpath.Parent(path), start)
	}
	c.parents, c.listed = append(c.parents, parent), append(c.listed, false)
	return c.nodes.addSpan(span{start, start + uint32(len(path))}, node{})
}

func (c *compiler) addMentions() error {
	c.mentions = make([]mention, 0, len(c.file.Entries))
	for i := range c.file.Entries {
		e := &c.file.Entries[i]
		node, err := c.node(e.Path)
		if err != nil {
			return faultAt(e.Line, err)
		}
		for n := node; !c.listed[n]; n = c.parents[n] {
			c.listed[n] = true
		}
		if len(e.Roles) == 0 {
			continue
		}
		roles := c.roleList(e)
		for _, name := range e.Members {
			if member, exists := c.findMember(name); exists {
				c.mentions = append(c.mentions, mention{node: node, member: member, roles: roles, line: int32(e.Line), propagate: e.Propagate})
			}
		}
	}
	return nil
}

func (c *compiler) addEntries() {
	var spans []span
	c.mentions, spans = bucket(c.mentions, len(c.parents), func(m mention) uint32 { return m.node })
	c.entries, c.crowds = make([]entry, 0, len(c.mentions)), map[uint32]crowd{}
	for number, parent := range c.parents {
		mentions := within(c.mentions, spans[number])
		slices.SortStableFunc(mentions, func(a, b mention) int { return cmp.Compare(a.member, b.member) })
		start := uint32(len(c.entries))
		own := uint32(0)
		for len(mentions) > 0 {
			member, count := mentions[0].member, 1
			for count < len(mentions) && mentions[count].member == member {
				count++
			}
			c.entries = append(c.entries, entry{member: member, grant: c.grant(mentions[:count])})
			if member < c.accounts.len() {
				own++
			}
			mentions = mentions[count:]
		}
		if parent != noNode && spans[parent].empty() {
			parent = c.nodes.at(parent).up
		}
		n := c.nodes.at(uint32(number))
		*n = node{up: parent, entries: span{start, uint32(len(c.entries))}, own: own}
		copy(n.few[:], c.entries[start:])
		c.addCrowd(uint32(number), c.entries[start+own:])
	}
}

func (c *compiler) addPools(members []poolMember) {
	slices.SortFunc(members, func(a, b poolMember) int {
		return cmp.Or(cmp.Compare(a.member, b.member), cmp.Compare(c.nodes.at(a.pool).up, c.nodes.at(b.pool).up), cmp.Compare(a.pool, b.pool))
	})
	for _, m := range members {
		runs, up := &c.nodes.at(m.member).pools, c.nodes.at(m.pool).up
		if runs.empty() {
			runs.start = uint32(len(c.poolRuns))
		}
		if runs.end == 0 || c.poolRuns[runs.end-1].up != up {
			c.poolRuns = append(c.poolRuns, poolRun{up: up, pools: span{start: uint32(len(c.pools))}})
			runs.end = uint32(len(c.poolRuns))
		}
		c.pools = append(c.pools, m.pool)
		c.poolRuns[runs.end-1].pools.end = uint32(len(c.pools))
	}
	c.poolsNaming = map[uint32][]uint32{}
	for _, pool := range slices.Compact(slices.Sorted(slices.Values(c.pools))) {
		for _, e := range c.entriesOn(pool) {
			c.poolsNaming[e.member] = append(c.poolsNaming[e.member], pool)
		}
	}
}
