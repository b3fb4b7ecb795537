package engine

import (
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/userfile"
)

// mentionAccount adds an absent one if there is none.
func (p *Policy) mentionAccount(id string) *Account {
	if found := persist.Find(&p.accounts, id); found != nil {
		return (*Account)(found)
	}
	item, _ := p.accounts.Draft(strings.Clone(id))
	p.accounts.Put(item)
	p.absent.Put(persist.Item[struct{}]{ID: item.ID})
	return p.Account(item.ID)
}

// mentionMember is mentionAccount for "@group" too.
func (p *Policy) mentionMember(name string) uint32 {
	group, isGroup := strings.CutPrefix(name, "@")
	if !isGroup {
		return p.mentionAccount(name).ID
	}
	if member, mentioned := p.Member(name); mentioned {
		p.namesBuiltin = p.namesBuiltin || member >= usersMember
		return member
	}
	item, _ := p.groups.Draft(strings.Clone(group))
	p.groups.Put(item)
	p.absent.Put(persist.Item[struct{}]{ID: item.ID | groupBit})
	return item.ID | groupBit
}

func (e *editor) putAccount(id string, change func(a *Account)) {
	item, exists := e.accounts.Draft(id)
	if !exists {
		item.Value.Name = strings.Clone(id)
	}
	change((*Account)(&item))
	e.accounts.Put(item)
	e.touched, e.changed = append(e.touched, item.ID), append(e.changed, id)
}

// copyUsers renews the copy in each token that has changed, or whose user has.
func (e *editor) copyUsers() {
	slices.Sort(e.changed)
	for _, id := range slices.Compact(e.changed) {
		if names.IsToken(id) {
			e.copyUser(id)
		} else if e.mentionAccount(id).Word&hadTokens != 0 {
			for token := range e.file.TokensOf(id) {
				e.copyUser(token)
			}
		}
	}
}

func (e *editor) copyUser(token string) {
	item, _ := e.accounts.Draft(token)
	if a := (*Account)(&item); a.Kind() >= FullToken {
		a.set(a.Kind(), a.Until(), a.listedIn())
		a.copyUser(e.mentionAccount(names.Owner(token)))
		e.accounts.Put(item)
	}
}

func (e *editor) putRecords(d *userfile.Delta) {
	for _, c := range d.Users {
		kind, until := absent, int64(Forever)
		if c.After != nil {
			kind, until = userState(c.ID, *c.After)
		}
		e.putAccount(c.ID, func(a *Account) { a.set(kind, until, a.listedIn()) })
	}
	for _, c := range d.Tokens {
		kind, until := absent, int64(Forever)
		if c.After != nil {
			kind, until = tokenState(*c.After)
		}
		e.putAccount(c.ID, func(a *Account) { a.set(kind, until, a.listedIn()) })
		owner := *e.mentionAccount(names.Owner(c.ID))
		if e.touched = append(e.touched, owner.ID); owner.Word&hadTokens == 0 {
			owner.Word |= hadTokens
			e.accounts.Put(persist.Item[persist.Named[account]](owner))
		}
	}
	for _, c := range d.Groups {
		item, _ := e.groups.Draft(strings.Clone(c.ID))
		if item.Word = 0; c.After != nil {
			item.Word = groupExists
		}
		e.groups.Put(item)
		e.touched = append(e.touched, item.ID|groupBit)
	}
}

// withNumber returns a sorted list with a number, or without it.
func withNumber(sorted []uint32, number uint32, present bool) []uint32 {
	switch at, found := slices.BinarySearch(sorted, number); {
	case found == present:
		return sorted
	case present:
		return slices.Concat(sorted[:at], []uint32{number}, sorted[at:])
	default:
		return slices.Concat(sorted[:at], sorted[at+1:])
	}
}

func (e *editor) putMembership(link userfile.Link) {
	group := e.mentionMember("@" + link.Of)
	e.putAccount(link.Member, func(a *Account) { a.set(a.Kind(), a.Until(), withNumber(a.listedIn(), group, link.Joins)) })
}

// settle notes whether a member is named in vain, and drops one that is not named at all.
func (e *editor) settle(member uint32) {
	if member >= usersMember {
		return
	}
	var exists, named, inVain bool
	if IsGroup(member) {
		group := e.groups.Get(member &^ groupBit)
		exists, named = group != nil && group.Word == groupExists, e.atlas.Paths(member).Len() > 0
	} else if a := e.Account(member); a != nil {
		exists, named = a.Kind() != absent, len(a.listedIn()) > 0
		inVain = named && a.Kind() >= FullToken
		named = named || !exists && (e.atlas.Paths(member).Len() > 0 || e.hasTokens(a.Name()))
	}
	switch {
	case inVain || named && !exists:
		e.absent.Put(persist.Item[struct{}]{ID: member})
		e.doubts++
		return
	case exists:
	case IsGroup(member):
		e.groups.Delete(member &^ groupBit)
	default:
		e.accounts.Delete(member)
	}
	e.absent.Delete(member)
}

func (e *editor) hasTokens(user string) bool {
	for range e.file.TokensOf(user) {
		return true
	}
	return false
}
