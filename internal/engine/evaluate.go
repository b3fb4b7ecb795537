package engine

import (
	"slices"

	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/privilege"
)

// This file is the one statement of who holds what. Everything that decides,
// lists or explains goes through Held.

// Allowed is that of acl.Policy.
func (p *Policy) Allowed(user, path string, privs []privilege.Name) bool {
	if p.Missing() {
		return false
	}
	who, known := p.Find(user)
	at, valid := p.Locate(path)
	return known && valid && who.Active(p.now) && p.HoldsAll(who, at, privs)
}

// HoldsAll is false if no privilege is given.
func (p *Policy) HoldsAll(who Who, at Place, privs []privilege.Name) bool {
	return len(privs) > 0 && p.CountHeld(who, at, privs) == len(privs)
}

// CountHeld returns how many of privs an account is configured to hold.
func (p *Policy) CountHeld(who Who, at Place, privs []privilege.Name) (count int) {
	word, held := p.words, Holding(0)
	for _, name := range privs {
		if found := persist.Find(&p.privileges, string(name)); found != nil {
			if found.Word/positionsPerWord != word {
				word = found.Word / positionsPerWord
				held = p.Held(who, at, word, nil)
			}
			count += int(held >> (found.Word % positionsPerWord) & 1)
		}
	}
	return count
}

// Held returns one word of what an account is configured to hold.
func (p *Policy) Held(who Who, at Place, word uint32, t *Trace) Holding {
	held := AllBits
	if who.User.Kind() != RootUser {
		held = p.Roles(who.User, at, word, t).Given()
	}
	if who.Self.Kind() == SeparatedToken {
		held &= p.Roles(who.Self, at, word, t).Given()
	}
	return held
}

// Given returns the privileges that a union of roles comes to.
func (h Holding) Given() Holding {
	if h&NoAccess != 0 {
		return 0
	}
	return h & AllBits
}

// Roles returns the union of those that apply to an account, itself or through
// its groups, directly or through pools.
func (p *Policy) Roles(who *Account, at Place, word uint32, t *Trace) Holding {
	roles := p.Inherited(who, at, word, t)
	if more := at.Node.Value.Data.more; more != nil && at.Exact {
		for _, run := range more.pools {
			roles |= p.throughPools(who, run, word, t)
		}
	}
	return roles
}

// Inherited walks up from the path, since the deepest level at which anything
// applies replaces all above it. At each level, the account's own entry comes
// before those of its groups.
func (p *Policy) Inherited(who *Account, at Place, word uint32, t *Trace) (roles Holding) {
	groups := who.Groups()
	for {
		switch few := &at.Node.Value.Data.few; {
		case few[0].Grant != 0:
			for _, e := range few {
				if e.Grant == 0 {
					break
				}
				h := p.holdings[e.Grant+at.column(word)]
				if e.Member == who.ID && h != 0 {
					return t.take(h, who, at, e)
				}
				if !contains(groups, e.Member) {
					h = 0 // which needs no branch, unlike "continue"
				}
				roles |= t.take(h, who, at, e)
			}
		case few[0] == spilled:
			roles = p.amongMany(who, at, at.column(word), t)
		}
		if at.Node == p.root || roles != 0 {
			return roles
		}
		at = Place{Node: p.Up(at.Node)}
	}
}

// amongMany is one level of Inherited. The shorter list is walked and the longer searched.
func (p *Policy) amongMany(who *Account, at Place, column uint32, t *Trace) (roles Holding) {
	more, groups := at.Node.Value.Data.more, who.Groups()
	if e, ok := at.Node.Entry(who.ID); ok && p.holdings[e.Grant+column] != 0 {
		return t.take(p.holdings[e.Grant+column], who, at, e)
	}
	switch shared := more.entries[more.own:]; {
	case more.entries == nil:
		for _, group := range groups {
			if found := more.crowd.Get(group); found != nil {
				roles |= t.take(p.holdings[found.Word+column], who, at, Entry{group, found.Word})
			}
		}
	case len(shared) > len(groups):
		for _, group := range groups {
			if e, ok := findEntry(shared, group); ok {
				roles |= t.take(p.holdings[e.Grant+column], who, at, e)
			}
		}
	default:
		for _, e := range shared {
			if contains(groups, e.Member) {
				roles |= t.take(p.holdings[e.Grant+column], who, at, e)
			}
		}
	}
	return roles
}

// throughPools returns the union of what Inherited gives on each pool of a run.
// All that do not name the account inherit the same, so a storage in hundreds of
// pools costs only as much as the few that do. A trace gets every pool.
func (p *Policy) throughPools(who *Account, pools []uint32, word uint32, t *Trace) (roles Holding) {
	groups := who.Groups()
	visit := func(id uint32) {
		first, pool := t.len(), p.nodeByID(id)
		roles |= p.Inherited(who, Place{pool, true}, word, t)
		t.markPool(first, pool)
	}
	if len(pools) <= 1+len(groups) || t != nil {
		for _, pool := range pools {
			visit(pool)
		}
		return roles
	}
	visitNaming := func(member uint32) {
		if naming := p.poolsNaming.Get(member); naming != nil {
			visitCommon(pools, naming.Value, visit)
		}
	}
	visitNaming(who.ID)
	for _, group := range groups {
		visitNaming(group)
	}
	for _, pool := range pools {
		if !p.nodeByID(pool).names(who) {
			visit(pool)
			break
		}
	}
	return roles
}

// names reports whether a node has an entry for an account or one of its groups.
func (n *Node) names(who *Account) bool {
	named := func(member uint32) bool {
		_, ok := n.Entry(member)
		return ok
	}
	return named(who.ID) || slices.ContainsFunc(who.Groups(), named)
}
