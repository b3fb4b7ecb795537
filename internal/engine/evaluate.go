package engine

import (
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/privilege"
)

// This file is the one statement of who holds what. Everything that decides,
// lists or explains goes through Query.held.

// Query asks about one account at one instant. It reads the clock once at most, so
// a grant and a denial that end together are never seen apart.
type Query struct {
	Who
	p     *Policy
	trace *Trace
	now   int64
	timed bool // now has been read
}

// Ask starts a Query.
func (p *Policy) Ask(who Who) Query { return Query{Who: who, p: p} }

func (q *Query) instant() int64 {
	if !q.timed {
		q.now, q.timed = q.p.now().Unix(), true
	}
	return q.now
}

// Active is that of Who.
func (q *Query) Active() bool {
	return (q.Self.Word|q.User.Word)&ends == 0 || q.instant() < q.Until()
}

// Allowed is that of acl.Policy.
func (p *Policy) Allowed(user, path string, privs []privilege.Name) bool {
	if p.Missing() {
		return false
	}
	who, known := p.Find(user)
	at, valid := p.Locate(path)
	q := Query{Who: who, p: p}
	return known && valid && q.Active() && len(privs) > 0 && q.CountHeld(at, privs) == len(privs)
}

// HoldsAll is false if no privilege is given.
func (p *Policy) HoldsAll(who Who, at Place, privs []privilege.Name) bool {
	return len(privs) > 0 && p.CountHeld(who, at, privs) == len(privs)
}

// CountHeld returns how many of privs an account is configured to hold.
func (p *Policy) CountHeld(who Who, at Place, privs []privilege.Name) int {
	return (&Query{Who: who, p: p}).CountHeld(at, privs)
}

// Held returns one word of what an account is configured to hold.
func (p *Policy) Held(who Who, at Place, word uint32, t *Trace) Holding {
	return (&Query{Who: who, p: p, trace: t}).held(at, word)
}

// Roles returns the union of those that apply to an account, itself or through
// its groups, directly or through pools.
func (p *Policy) Roles(who *Account, at Place, word uint32, t *Trace) Holding {
	return (&Query{p: p, trace: t}).roles(who, at, word)
}

// Inherited is Roles without the pools.
func (p *Policy) Inherited(who *Account, at Place, word uint32, t *Trace) Holding {
	return (&Query{p: p, trace: t}).inherited(who, &at.Node.Value.Data, at.Node.ID, at.Node.Word, at.column(word))
}

// CountHeld returns how many of privs the account is configured to hold.
func (q *Query) CountHeld(at Place, privs []privilege.Name) (count int) {
	word, held := ^uint32(0), Holding(0)
	for _, name := range privs {
		if found := persist.Find(&q.p.privileges, string(name)); found != nil {
			if found.Word/positionsPerWord != word {
				word = found.Word / positionsPerWord
				held = q.held(at, word)
			}
			count += int(held >> (found.Word % positionsPerWord) & 1)
		}
	}
	return count
}

func (q *Query) held(at Place, word uint32) Holding {
	held := AllBits
	if q.User.Kind() != RootUser {
		held = q.roles(q.User, at, word).Given()
	}
	switch q.Self.Kind() {
	case SeparatedToken:
		held &= q.roles(q.Self, at, word).Given()
	case Anonymous:
		held &^= q.p.administering[word]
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

func (q *Query) roles(who *Account, at Place, word uint32) Holding {
	n := at.Node
	roles := q.inherited(who, &n.Value.Data, n.ID, n.Word, at.column(word))
	if more := n.Value.Data.more; more != nil && at.Exact {
		for _, run := range more.pools {
			roles |= q.throughPools(who, run, word)
		}
	}
	return roles
}

// inherited walks up from a node. The deepest level at which anything applies
// replaces all above it, and at each level the account's own entry replaces those
// of its groups. In an additive catalog, nothing replaces anything.
func (q *Query) inherited(who *Account, n *node, id, up, column uint32) (roles Holding) {
	p := q.p
	for {
		switch {
		case n.few[0].Grant != 0:
			for i := 0; i < len(n.few) && n.few[i].Grant != 0; i++ {
				switch e := n.few[i]; {
				case e.Member != who.ID && e.Grant < endingBit && q.trace == nil:
					h := p.holdings.at(e.Grant + column)
					if !who.isIn(e.Member) {
						h = 0 // which needs no branch, and whether it is in is a coin toss
					}
					roles |= h
				case e.Member == who.ID:
					if roles |= q.take(who, id, column, e); !p.additive && roles != 0 {
						return roles
					}
				case who.isIn(e.Member):
					roles |= q.take(who, id, column, e)
				}
			}
		case n.few[0] == spilled:
			roles |= q.amongMany(who, n.more, id, column)
		}
		// Whether there is another level is easier to foresee than whether it is needed.
		for n = nil; n == nil || n.few[0] == (Entry{}); {
			if up == noStop {
				return roles
			}
			s := p.stops.At(up)
			n, id, up = &s.node, s.id, s.up
		}
		if !p.additive && roles != 0 {
			return roles
		}
		column &^= exactColumn
	}
}

// amongMany is one level of inherited. The shorter list is walked and the longer searched.
func (q *Query) amongMany(who *Account, more *nodeMore, id, column uint32) (roles Holding) {
	if more.own > 0 || more.entries == nil {
		if e, ok := more.entry(who.ID); ok {
			if roles = q.take(who, id, column, e); !q.p.additive && roles != 0 {
				return roles
			}
		}
	}
	groups, shared := who.Groups(), more.entries[more.own:]
	if more.entries != nil && len(shared) <= len(groups) {
		for _, e := range shared {
			if who.isIn(e.Member) {
				roles |= q.take(who, id, column, e)
			}
		}
		return roles
	}
	for _, group := range groups {
		if e, ok := more.entry(group); ok {
			roles |= q.take(who, id, column, e)
		}
	}
	for _, group := range q.p.BuiltinGroups(who) {
		if e, ok := more.entry(group); ok {
			roles |= q.take(who, id, column, e)
		}
	}
	return roles
}

// take returns what an entry for the account gives, and notes it in the trace.
func (q *Query) take(who *Account, id, column uint32, e Entry) Holding {
	gives := q.gives(e.Grant, column)
	if q.trace != nil && gives != 0 {
		q.trace.Steps = append(q.trace.Steps, Step{Who: who, At: Place{q.p.nodeByID(id), column&exactColumn != 0}, Entry: e})
	}
	return gives
}

// gives leaves out the roles that have ended, as if they were not in the file.
func (q *Query) gives(grant, column uint32) (gives Holding) {
	if grant < endingBit {
		return q.p.holdings.at(grant + column)
	}
	for _, part := range q.p.endings.At(grant - endingBit).parts {
		if q.instant() < part.until {
			gives |= q.p.holdings.at(part.grant + column)
		}
	}
	return gives
}
