package acl

import (
	"slices"
	"strings"
)

func (p *Policy) memberCount() uint32 { return p.accounts.len() + p.groupNames.len() }

func (p *Policy) findUser(id string) (uint32, bool) {
	user, ok := p.accounts.find(id)
	return user, ok && !p.accounts.at(user).kind.isToken()
}

func (p *Policy) findMember(name string) (uint32, bool) {
	if group, isGroup := strings.CutPrefix(name, "@"); isGroup {
		number, ok := p.groupNames.find(group)
		return p.accounts.len() + number, ok
	}
	return p.accounts.find(name)
}

// memberName is the reverse of findMember.
func (p *Policy) memberName(member uint32) string {
	if member < p.accounts.len() {
		return p.accounts.name(member)
	}
	return "@" + p.groups[member-p.accounts.len()]
}

// groupsOf returns sorted member numbers. A token has no groups.
func (p *Policy) groupsOf(who uint32) []uint32 {
	a := p.accounts.at(who)
	return nearest(a.few[:], p.memberships, a.groups)
}

// nearest returns a span of all, from its copy in few if it fits there.
func nearest[T any](few, all []T, s span) []T {
	if count := int(s.end - s.start); count <= len(few) {
		return few[:count]
	}
	return all[s.start:s.end]
}

// membersFor returns, sorted, the members whose entries bear on an account.
func (p *Policy) membersFor(who uint32) []uint32 {
	self := p.accounts.at(who)
	groups := p.groupsOf(self.user)
	if self.kind == separatedToken {
		return slices.Concat([]uint32{self.user, who}, groups) // tokens are numbered after users
	}
	return slices.Concat([]uint32{self.user}, groups)
}

// entriesOn returns those of accounts and then those of groups, sorted by member.
func (p *Policy) entriesOn(node uint32) []entry {
	n := p.nodes.at(node)
	return nearest(n.few[:], p.entries, n.entries)
}

// poolsOf returns the nodes of the pools that a node is a member of.
func (p *Policy) poolsOf(node uint32) []uint32 {
	runs := within(p.poolRuns, p.nodes.at(node).pools)
	if len(runs) == 0 {
		return nil
	}
	return within(p.pools, span{runs[0].pools.start, runs[len(runs)-1].pools.end})
}
