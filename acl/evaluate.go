package acl

import (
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
	who, known := p.accountNames.find(user)
	at, valid := p.locate(path)
	return known && valid && p.holdsAll(who, at, privs) && p.standing(who) == ""
}

func (p *Policy) holdsAll(who uint32, at place, privs []privilege.Name) bool {
	return len(privs) > 0 && !p.findsHeld(false, who, at, privs)
}

func (p *Policy) holdsAny(who uint32, at place, privs []privilege.Name) bool {
	return p.findsHeld(true, who, at, privs)
}

// findsHeld reports whether one of privs is held or, if want is false, is not.
func (p *Policy) findsHeld(want bool, who uint32, at place, privs []privilege.Name) bool {
	word, held := p.words, holding(0)
	for _, name := range privs {
		bit, known := p.privileges.find(string(name))
		if known && bit/wordSize != word {
			word = bit / wordSize
			held = p.held(who, at, word, nil)
		}
		if (known && held>>(bit%wordSize)&1 != 0) == want {
			return true
		}
	}
	return false
}

// standing returns why an account cannot act, or "" if it can.
func (p *Policy) standing(who uint32) Reason { return p.standingAt(who, p.now) }

func (p *Policy) standingAt(who uint32, clock func() time.Time) Reason {
	self := &p.accounts[who]
	user := &p.accounts[self.user]
	if user.disabled {
		return ReasonUserDisabled
	}
	if self.expire == 0 && user.expire == 0 {
		return ""
	}
	switch now := clock().Unix(); {
	case user.expire != 0 && now >= user.expire:
		return ReasonUserExpired
	case self.expire != 0 && now >= self.expire:
		return ReasonTokenExpired
	}
	return ""
}

// held returns one word of what an account is configured to hold.
func (p *Policy) held(who uint32, at place, word uint32, t *trace) holding {
	self := &p.accounts[who]
	held := allBits
	if p.accounts[self.user].kind != rootUser {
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
	if runs := p.nodes[at.node].pools; at.exact && !runs.empty() {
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
// applies replaces all above it.
func (p *Policy) inherited(who uint32, at place, word uint32, t *trace) holding {
	for ; at.node != noNode; at = (place{node: p.nodes[at.node].up}) {
		if roles := p.level(who, at, word, t); roles != 0 {
			return roles
		}
	}
	return 0
}

// level returns the roles that apply at one node: the account's own if there are
// any, or else those of all its groups.
func (p *Policy) level(who uint32, at place, word uint32, t *trace) (roles holding) {
	n, column := &p.nodes[at.node], 2*word
	if at.exact {
		column++
	}
	take := func(e entry) {
		if h := p.holdings[e.grant+column]; h != 0 {
			roles |= h
			t.add(who, at, e)
		}
	}
	if e, ok := findEntry(within(p.entries, n.accounts), who); ok {
		if take(e); roles != 0 {
			return roles
		}
	}
	// The shorter list is walked and the longer searched.
	entries, groups := within(p.entries, n.groups), p.groupsOf(who)
	if len(entries) <= len(groups) {
		for _, e := range entries {
			if contains(groups, e.member) {
				take(e)
			}
		}
		return roles
	}
	for _, group := range groups {
		if e, ok := findEntry(entries, group); ok {
			take(e)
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
	for _, pool := range pools {
		if p.level(who, place{node: pool, exact: true}, word, nil) == 0 {
			visit(pool)
			break
		}
	}
	return roles
}
