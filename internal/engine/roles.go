package engine

import (
	"slices"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/userfile"
	"github.com/realmgate/realmgate/privilege"
)

func (p *Policy) holdingsOf(set privilege.Set, denies bool) []Holding {
	base := Applies
	if denies {
		base |= NoAccess
	}
	words := slices.Repeat([]Holding{base}, int(p.words))
	for name := range set.All() {
		word, bit := p.Position(name)
		words[word] |= bit
	}
	return words
}

// Role returns a role's holdings. An unknown role still replaces what was
// inherited, since dropping its entries would turn a typo into a grant.
func (p *Policy) Role(name string) (words []Holding, known bool) {
	if found := persist.Find(&p.roles, name); found != nil {
		return found.Value.Data, true
	}
	return p.holdingsOf(privilege.Set{}, readsAsNoAccess(name)), false
}

func readsAsNoAccess(unknownRole string) bool {
	return names.Near(unknownRole, privilege.NoAccess, 2)
}

// RolesOf returns those of an entry.
func (p *Policy) RolesOf(e Entry) userfile.Roles { return p.grantRoles[e.Grant/(2*p.words)] }

// fillGrant writes into holdings, which must not be shared yet.
func (p *Policy) fillGrant(number int) {
	grant := p.holdings[number*2*int(p.words):][:2*p.words]
	clear(grant)
	given := p.grantRoles[number]
	for i, list := range [...]string{given.Propagating, given.Fixed} {
		for _, role := range userfile.Split(list) {
			words, _ := p.Role(role)
			for word, h := range words {
				if grant[2*word+1] |= h; i == 0 {
					grant[2*word] |= h
				}
			}
		}
	}
}

func grantKey(roles userfile.Roles) string { return roles.Fixed + "\x00" + roles.Propagating }

// useGrant returns the grant for one more entry with these roles.
func (p *Policy) useGrant(roles userfile.Roles) uint32 {
	if roles.IsZero() {
		return 0
	}
	item, exists := p.grants.Draft(grantKey(roles))
	if !exists {
		number := 1 + slices.IndexFunc(p.grantRoles[1:], userfile.Roles.IsZero)
		more := 0
		if number == 0 {
			number, more = len(p.grantRoles), 1
		}
		p.grantRoles = slices.Concat(p.grantRoles, make([]userfile.Roles, more))
		p.holdings = slices.Concat(p.holdings, make([]Holding, more*2*int(p.words)))
		p.grantRoles[number], item.Value.Data = roles, uint32(number)*2*p.words
		p.fillGrant(number)
	}
	item.Word++
	p.grants.Put(item)
	return item.Value.Data
}

// dropGrant is for an entry that no longer has these roles.
func (p *Policy) dropGrant(roles userfile.Roles) {
	item, exists := p.grants.Draft(grantKey(roles))
	switch item.Word--; {
	case !exists:
	case item.Word > 0:
		p.grants.Put(item)
	default:
		p.grants.Delete(item.ID)
		p.grantRoles = slices.Clone(p.grantRoles)
		p.grantRoles[item.Value.Data/(2*p.words)] = userfile.Roles{}
	}
}

func (p *Policy) isBuiltin(role string) bool {
	_, builtin := p.catalog.Role(role)
	return builtin
}
