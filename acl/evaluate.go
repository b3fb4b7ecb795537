package acl

import (
	"slices"
	"time"

	"github.com/realmgate/realmgate/privilege"
)

// This file is the one statement of who holds what. Everything that decides,
// lists or explains goes through held.

// Allowed reports whether user holds all of privs on path. It is false if no
// privilege is given, if one is not in the catalog, if the path is invalid, and
// if the user is unknown, disabled or expired. It allocates nothing.
func (p *Policy) Allowed(user, path string, privs ...privilege.Name) bool {
	if p.missing() {
		return false
	}
	who, known := find(&p.accounts, user)
	at, valid := p.locate(path)
	return known && valid && p.active(who, p.now) && p.holdsAll(who, at, privs)
}

func (p *Policy) active(who uint32, clock func() time.Time) bool {
	until := p.accounts.at(who).until
	return until == forever || clock().Unix() < until
}

func (p *Policy) holdsAll(who uint32, at place, privs []privilege.Name) bool {
	return len(privs) > 0 && p.countHeld(who, at, privs) == len(privs)
}

func (p *Policy) countHeld(who uint32, at place, privs []privilege.Name) (count int) {
	word, held := p.words, holding(0)
	for _, name := range privs {
		if number, known := find(&p.privileges, string(name)); known {
			pos := p.privileges.at(number)
			if pos.word != word {
				word, held = pos.word, p.held(who, at, pos.word, nil)
			}
			count += int(held >> (pos.bit % 64) & 1) // "% 64" spares a range check
		}
	}
	return count
}

// held returns one word of what an account is configured to hold.
func (p *Policy) held(who uint32, at place, word uint32, t *trace) holding {
	self := p.accounts.at(who)
	held := allBits
	if p.accounts.at(self.user).kind != rootUser {
		held = p.given(self.user, at, word, t)
	}
	if self.kind == separatedToken {
		held &= p.given(who, at, word, t)
	}
	return held
}

// given returns what an account's own roles and its groups' give it.
func (p *Policy) given(who uint32, at place, word uint32, t *trace) holding {
	roles := p.inherited(who, at, word, t)
	if runs := p.nodes.at(at.node).pools; at.exact && !runs.empty() {
		for _, run := range within(p.poolRuns, runs) {
			roles |= p.throughPools(who, run, word, t)
		}
	}
	if roles&noAccess != 0 {
		return 0
	}
	return roles & allBits
}

// inherited walks up from the path, since the deepest level at which anything
// applies replaces all above it. At each level, the account's own entry comes
// before those of its groups.
func (p *Policy) inherited(who uint32, at place, word uint32, t *trace) (roles holding) {
	groups := p.groupsOf(who)
	for {
		n := p.nodes.at(at.node)
		entries, column := nearest(n.few[:], p.entries, n.entries), at.column(word)
		if n.own > 0 {
			if e, ok := findEntry(entries[:n.own], who); ok && p.holdings[e.grant+column] != 0 {
				return t.take(p.holdings[e.grant+column], who, at, e)
			}
		}
		// The shorter list is walked and the longer searched.
		if entries = entries[n.own:]; len(entries) > len(groups) || len(entries) >= leastCrowd {
			roles = p.searchGroups(who, at, entries, column, t)
		} else {
			for _, e := range entries {
				h := p.holdings[e.grant+column]
				if !contains(groups, e.member) {
					h = 0 // which needs no branch, unlike "continue"
				}
				roles |= t.take(h, who, at, e)
			}
		}
		if n.up == noNode || roles != 0 {
			return roles
		}
		at = place{node: n.up}
	}
}

// searchGroups returns the union of those entries that are for an account's groups.
func (p *Policy) searchGroups(who uint32, at place, entries []entry, column uint32, t *trace) (roles holding) {
	if len(entries) >= leastCrowd {
		if crowd, ok := p.crowds[at.node]; ok {
			for _, group := range p.groupsOf(who) {
				if i, ok := crowd.find(group - p.accounts.len()); ok {
					roles |= t.take(p.holdings[entries[i].grant+column], who, at, entries[i])
				}
			}
			return roles
		}
	}
	for _, group := range p.groupsOf(who) {
		if e, ok := findEntry(entries, group); ok {
			roles |= t.take(p.holdings[e.grant+column], who, at, e)
		}
	}
	return roles
}

// throughPools returns the union of what inherited gives on each pool of a run.
// All pools that do not name the account inherit the same, so a storage in
// hundreds of pools costs only as much as the few that do.
func (p *Policy) throughPools(who uint32, run poolRun, word uint32, t *trace) (roles holding) {
	pools, groups := within(p.pools, run.pools), p.groupsOf(who)
	visit := func(pool uint32) {
		first := t.len()
		roles |= p.inherited(who, place{node: pool, exact: true}, word, t)
		t.markPool(first, pool)
	}
	if len(pools) <= 1+len(groups) {
		for _, pool := range pools {
			visit(pool)
		}
		return roles
	}
	visitCommon(pools, p.poolsNaming[who], visit)
	for _, group := range groups {
		visitCommon(pools, p.poolsNaming[group], visit)
	}
	if run.up == noNode {
		return roles
	}
	for _, pool := range pools {
		if !p.names(pool, who) {
			visit(pool)
			break
		}
	}
	return roles
}

// names reports whether a node has an entry for an account or one of its groups.
func (p *Policy) names(node, who uint32) bool {
	named := func(member uint32) bool {
		_, ok := findEntry(p.entriesOn(node), member)
		return ok
	}
	return named(who) || slices.ContainsFunc(p.groupsOf(who), named)
}
