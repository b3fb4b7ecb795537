package engine

import (
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
)

// A member is a number: the ID of an account, or that of a group with groupBit.
// It stays the same in a policy's successors for as long as the name is in them.
const groupBit = 1 << 31

// IsGroup reports whether a member is one.
func IsGroup(member uint32) bool { return member&groupBit != 0 }

const groupExists = 1

// Who is an account with its user, which for a user is the same. A token has a copy
// of its user, so compare their IDs and not their addresses.
type Who struct{ Self, User *Account }

// Find returns a user, a token whose user exists, or the anonymous caller.
func (p *Policy) Find(id string) (who Who, known bool) {
	return p.whoIs(id, (*Account)(persist.Find(&p.accounts, id)))
}

func (p *Policy) whoIs(id string, self *Account) (who Who, known bool) {
	if self == nil || self.Kind() == absent {
		if id == names.Anyone {
			return Who{anonymous, anonymous}, true
		}
		return Who{}, false
	}
	user := self
	if self.Kind() >= FullToken {
		user = &self.Value.Data.more.user
	}
	return Who{self, user}, user.Kind() != absent
}

// FindUser returns nil for a token, and for the anonymous caller.
func (p *Policy) FindUser(id string) *Account {
	if who, known := p.Find(id); known && who.Self == who.User && who.Self != anonymous {
		return who.User
	}
	return nil
}

// Until returns the first second at which the account cannot act.
func (who Who) Until() int64 { return min(who.Self.Until(), who.User.Until()) }

// Active reads the clock only for an account that ends.
func (who Who) Active(clock func() time.Time) bool {
	return (who.Self.Word|who.User.Word)&ends == 0 || clock().Unix() < who.Until()
}

// Members returns, sorted, those whose entries bear on the account.
func (who Who) Members() []uint32 {
	members := append(make([]uint32, 0, 4+len(who.User.Groups())), who.User.ID)
	if who.Self.Kind() == SeparatedToken {
		members = append(members, who.Self.ID)
		slices.Sort(members)
	}
	return append(append(members, who.User.Groups()...), builtinGroups[who.User.skippedBuiltins():]...)
}

// Everyone yields what Find finds, in no particular order.
func (p *Policy) Everyone() iter.Seq[Who] {
	return func(yield func(Who) bool) {
		for item := range p.accounts.All() {
			self := (*Account)(item)
			who, known := Who{self, self}, self.Kind() != absent
			if self.Kind() >= FullToken {
				who, known = p.Find(self.Name())
			}
			if known && !yield(who) {
				return
			}
		}
		yield(Who{anonymous, anonymous})
	}
}

// Member returns the number of a user, a token or "@group" that exists or is mentioned.
func (p *Policy) Member(name string) (member uint32, mentioned bool) {
	if group, isGroup := strings.CutPrefix(name, "@"); isGroup {
		if names.IsBuiltinGroup(group) {
			return builtinMember(group), true
		}
		if found := persist.Find(&p.groups, group); found != nil {
			return found.ID | groupBit, true
		}
	} else if found := persist.Find(&p.accounts, name); found != nil {
		return found.ID, true
	}
	return 0, false
}

// MemberName is the reverse of Member.
func (p *Policy) MemberName(member uint32) string {
	if IsGroup(member) {
		return "@" + p.GroupName(member)
	}
	return p.Account(member).Name()
}

// GroupName returns a group's name without the "@".
func (p *Policy) GroupName(member uint32) string {
	switch member {
	case usersMember:
		return names.Users
	case anyoneMember:
		return names.Anyone
	}
	return p.groups.Get(member &^ groupBit).Value.Name
}

// Account returns nil if no account has the number.
func (p *Policy) Account(member uint32) *Account {
	if member == anonymousMember {
		return anonymous
	}
	return (*Account)(p.accounts.Get(member))
}

// HasGroup reports whether a group has a record, which a built-in one has not.
func (p *Policy) HasGroup(name string) bool {
	found := persist.Find(&p.groups, name)
	return found != nil && found.Word == groupExists
}

// Has reports whether a user, a token or "@group" has a record, or is a built-in group.
func (p *Policy) Has(name string) bool {
	if group, isGroup := strings.CutPrefix(name, "@"); isGroup {
		return p.HasGroup(group) || names.IsBuiltinGroup(group)
	}
	found := (*Account)(persist.Find(&p.accounts, name))
	return found != nil && found.Kind() != absent
}

// GroupsListing returns the sorted names of the groups that list an id, whether it exists or not.
func (p *Policy) GroupsListing(id string) (groups []string) {
	if found := (*Account)(persist.Find(&p.accounts, id)); found != nil {
		for _, group := range found.listedIn() {
			groups = append(groups, p.GroupName(group))
		}
	}
	slices.Sort(groups)
	return groups
}

// Dangling returns, sorted, the names that some line has although they have no record.
func (p *Policy) Dangling() (all []string) {
	for item := range p.absent.All() {
		if IsGroup(item.ID) || p.Account(item.ID).Kind() == absent {
			all = append(all, p.MemberName(item.ID))
		}
	}
	slices.Sort(all)
	return all
}
