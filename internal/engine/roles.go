package engine

import (
	"slices"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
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
	_, name := names.Scope(unknownRole)
	return names.Near(name, privilege.NoAccess, 2)
}

func (p *Policy) isBuiltin(role string) bool {
	_, builtin := p.catalog.Role(role)
	return builtin
}
