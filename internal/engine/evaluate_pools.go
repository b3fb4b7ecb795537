package engine

import "slices"

// throughPools returns the union of what is inherited on each pool of a run. All
// that do not name the account inherit the same, so a storage in hundreds of pools
// costs only as much as the few that do. A trace gets every pool.
func (q *Query) throughPools(who *Account, pools []uint32, word uint32) (roles Holding) {
	p, groups := q.p, who.Groups()
	if len(pools) <= 1+len(groups) || q.trace != nil {
		for _, pool := range pools {
			roles |= q.onPool(who, pool, word)
		}
		return roles
	}
	for _, members := range [...][]uint32{{who.ID}, groups, p.BuiltinGroups(who)} {
		for _, member := range members {
			if naming := p.poolsNaming.Get(member); naming != nil {
				visitCommon(pools, naming.Value, func(pool uint32) { roles |= q.onPool(who, pool, word) })
			}
		}
	}
	above := q.andAbove(who, 0, p.stops.At(pools[0]).up, word)
	if above&^roles != 0 && slices.ContainsFunc(pools, func(pool uint32) bool { return !p.hasEntryFor(pool, who) }) {
		roles |= above
	}
	return roles
}

func (q *Query) onPool(who *Account, pool, word uint32) Holding {
	s, first := q.p.stops.At(pool), q.trace.len()
	roles := q.level(who, &s.node, s.id, 2*word+exactColumn)
	if q.p.passingOn > 0 {
		roles = q.andAbove(who, roles, s.up, word)
	}
	for i := first; i < q.trace.len(); i++ {
		q.trace.Steps[i].Pool = q.p.nodeByID(s.id)
	}
	return roles
}

// hasEntryFor reports whether a stop names an account or one of its groups.
func (p *Policy) hasEntryFor(stop uint32, who *Account) bool {
	named := func(member uint32) bool {
		_, ok := p.stops.At(stop).entry(member)
		return ok
	}
	return named(who.ID) || slices.ContainsFunc(who.Groups(), named) || slices.ContainsFunc(p.BuiltinGroups(who), named)
}
