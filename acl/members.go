package acl

import (
	"slices"
	"strings"
)

func (p *Policy) memberCount() uint32 { return p.accountNames.len() + p.groupNames.len() }

func (p *Policy) findUser(id string) (uint32, bool) {
	user, ok := p.accountNames.find(id)
	return user, ok && !p.accounts[user].kind.isToken()
}

func (p *Policy) findMember(name string) (uint32, bool) {
	if group, isGroup := strings.CutPrefix(name, "@"); isGroup {
		number, ok := p.groupNames.find(group)
		return p.accountNames.len() + number, ok
	}
	return p.accountNames.find(name)
}

// memberName is the reverse of findMember.
func (p *Policy) memberName(member uint32) string {
	if member < p.accountNames.len() {
		return p.accountNames.name(member)
	}
	return "@" + p.groups[member-p.accountNames.len()]
}

// groupsOf returns sorted member numbers. A token has no groups.
func (p *Policy) groupsOf(who uint32) []uint32 { return within(p.memberships, p.accounts[who].groups) }

// membersFor returns, sorted, the members whose entries bear on an account.
func (p *Policy) membersFor(who uint32) []uint32 {
	self := &p.accounts[who]
	groups := p.groupsOf(self.user)
	if self.kind == separatedToken {
		return slices.Concat([]uint32{self.user, who}, groups) // tokens are numbered after users
	}
	return slices.Concat([]uint32{self.user}, groups)
}

// entriesOn returns those of accounts and then those of groups, sorted by member.
func (p *Policy) entriesOn(node uint32) []entry {
	n := &p.nodes[node]
	return within(p.entries, span{n.accounts.start, n.groups.end})
}

// poolsOf returns the nodes of the pools that a node is a member of.
func (p *Policy) poolsOf(node uint32) []uint32 {
	runs := within(p.poolRuns, p.nodes[node].pools)
	if len(runs) == 0 {
		return nil
	}
	return within(p.pools, span{runs[0].pools.start, runs[len(runs)-1].pools.end})
}
