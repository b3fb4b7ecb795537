package engine

import (
	"slices"

	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/privilege"
)

// This file is the one statement of who holds what. Everything that decides,
// lists or explains goes through Query.held.

// CountHeld returns how many of privs the account is configured to hold.
func (q *Query) CountHeld(at Place, privs []privilege.Name) (count int) {
	word, held := ^uint32(0), Holding(0)
	for _, name := range privs {
		if position, known := q.p.privileges.Find(string(name)); known {
			if position/positionsPerWord != word {
				word = position / positionsPerWord
				held = q.held(at, word)
			}
			count += int(held >> (position % positionsPerWord) & 1)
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
	roles := q.level(who, &n.Value.Data, n.ID, at.column(word))
	if q.p.passingOn > 0 {
		roles = q.andAbove(who, roles, n.Word, word)
	}
	if more := n.Value.Data.more; more != nil && at.Exact {
		for _, run := range more.pools {
			roles |= q.throughPools(who, run, word)
		}
	}
	return roles
}

// andAbove walks up from a level that gave roles. The deepest level at which
// anything applies replaces all above it, unless the catalog is additive.
func (q *Query) andAbove(who *Account, roles Holding, up, word uint32) Holding {
	if roles != 0 && !q.p.additive {
		return roles
	}
	marks := who.marks()
	for s := q.p.nextMarked(up, marks); s != nil; s = q.p.nextMarked(s.up, marks) {
		if roles |= q.level(who, &s.node, s.id, 2*word); roles != 0 && !q.p.additive {
			break
		}
	}
	return roles
}

// nextMarked returns the first stop, from one on upwards, that has one of the marks.
func (p *Policy) nextMarked(number uint32, marks uint64) *stop {
	for number != noStop {
		s := p.stops.At(number)
		if s.marks&marks != 0 {
			return s
		}
		number = s.up
	}
	return nil
}

// level returns what the entries of one node give. The account's own replaces those
// of its groups, unless the catalog is additive.
func (q *Query) level(who *Account, n *node, id, column uint32) (roles Holding) {
	switch {
	case n.few[0].Grant == 0 && n.few[0].Member == 0:
		return 0
	case n.few[0].Grant == 0:
		return q.amongMany(who, n.more, id, column)
	case q.trace != nil:
		return q.traceFew(who, n, id, column)
	}
	// This is amongMany for two plain entries, in a loop that calls nothing.
	groups := who.Groups()
	for i := 0; i < len(n.few) && n.few[i].Grant != 0; i++ {
		member, gives := n.few[i].Member, q.p.holdings.at(n.few[i].Grant+column)
		if member == who.ID {
			if gives != 0 && !q.p.additive {
				return gives
			}
		} else if !contains(groups, member) {
			gives = 0 // which needs no branch, and whether it is in the group is a coin toss
		}
		roles |= gives
	}
	return roles
}

func (q *Query) traceFew(who *Account, n *node, id, column uint32) Holding {
	more := nodeMore{entries: n.list()}
	more.own, _ = slices.BinarySearchFunc(more.entries, Entry{Member: groupBit}, byMember)
	return q.amongMany(who, &more, id, column)
}

// amongMany is level for any entries.
func (q *Query) amongMany(who *Account, more *nodeMore, id, column uint32) (roles Holding) {
	if more.own > 0 {
		if e, ok := more.entry(who.ID); ok {
			if roles = q.take(who, id, column, e); roles != 0 && !q.p.additive {
				return roles
			}
		}
	}
	if more.crowd == nil {
		roles |= q.inList(who, more.entries[more.own:], id, column)
	} else {
		for groups, known := who.Groups(), uint32(0); len(groups) > 0; {
			var found persist.Pair
			if found, groups = more.crowd.First(groups, known); found.Number < endingBit && q.trace == nil {
				// Another group with the same grant adds nothing.
				roles, known = roles|q.p.holdings.at(found.Number+column), found.Number
			} else {
				roles |= q.take(who, id, column, Entry{found.ID, found.Number})
			}
		}
	}
	for _, group := range q.p.BuiltinGroups(who) {
		if e, ok := more.entry(group); ok {
			roles |= q.take(who, id, column, e)
		}
	}
	return roles
}

// inList walks the shorter of the entries and the account's groups, and searches the longer.
func (q *Query) inList(who *Account, entries []Entry, id, column uint32) (roles Holding) {
	groups := who.Groups()
	if len(entries) > len(groups) {
		for _, group := range groups {
			if e, ok := findEntry(entries, group); ok {
				roles |= q.take(who, id, column, e)
			}
		}
		return roles
	}
	for _, e := range entries {
		if contains(groups, e.Member) {
			roles |= q.take(who, id, column, e)
		}
	}
	return roles
}

// take returns what an entry for the account gives, and notes it in the trace.
func (q *Query) take(who *Account, id, column uint32, e Entry) Holding {
	if e.Grant < endingBit && q.trace == nil {
		return q.p.holdings.at(e.Grant + column)
	}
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
