package engine

import (
	"slices"
	"strings"
	"sync"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/userfile"
)

// With returns the policy after a delta, which shares with p all that the delta
// does not touch. file is user.cfg after it. An error is a delta that gives a file
// which would not parse or compile.
func (p *Policy) With(d *userfile.Delta, file *userfile.File) (*Policy, error) {
	next, atlas := new(*p), new(*p.Atlas())
	next.file, next.mentions, next.roleLists = file, nil, nil
	next.atlas, next.warnings = func() *Atlas { return atlas }, sync.OnceValue(next.findWarnings)
	e := &editor{Policy: next, atlas: atlas}
	if err := checkGroups(d); err != nil {
		return nil, err
	}
	e.putRecords(d)
	for _, link := range d.Memberships {
		e.putMembership(link)
	}
	for _, c := range d.Entries {
		if err := e.putEntry(c); err != nil {
			return nil, err
		}
	}
	if err := e.putPools(d); err != nil {
		return nil, err
	}
	e.putRoles(d)
	for _, member := range e.touched {
		e.settle(member)
	}
	next.root = next.nodeByID(p.root.ID)
	return next, nil
}

func checkGroups(d *userfile.Delta) error {
	for _, c := range d.Groups {
		if err := aclpath.CheckID("group", c.ID); err != nil {
			return err
		}
	}
	for _, link := range d.Memberships {
		if err := aclpath.CheckID("group", link.Of); err != nil {
			return err
		}
	}
	return nil
}

// editor changes a Policy that nobody else has yet. Its root is stale meanwhile.
type editor struct {
	*Policy
	atlas   *Atlas
	touched []uint32 // members that may have come to be named in vain, or not at all
}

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
	e.touched = append(e.touched, item.ID)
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
		e.touched = append(e.touched, e.mentionAccount(names.Owner(c.ID)).ID)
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

func (e *editor) putRoles(d *userfile.Delta) {
	for _, c := range d.Roles {
		item, _ := e.roles.Draft(strings.Clone(c.ID))
		grants := e.grantsWith(c.ID)
		switch {
		case e.isBuiltin(c.ID):
			e.doubts++
		case c.After == nil:
			if e.roles.Delete(item.ID); len(grants) > 0 {
				e.doubts++
			}
		default:
			item.Value.Data = e.holdingsOf(c.After.Privileges, false)
			if e.roles.Put(item); c.After.Privileges.Without(e.catalog.Privileges()).Len() > 0 {
				e.doubts++
			}
		}
		for _, start := range grants {
			e.fillGrant(start)
		}
	}
}
