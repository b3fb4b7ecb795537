package acl

import (
	"math/bits"
	"slices"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/privilege"
)

// Permissions is what a user is configured to hold on one path. Unlike a
// decision, it takes no notice of whether they are disabled or expired.
type Permissions struct {
	Path string
	Held privilege.Set
	// Propagating is the part of Held that comes from propagating entries.
	Propagating privilege.Set
}

// Permissions returns what user holds on path; an unknown user holds nothing.
// The only error is an invalid path.
func (p *Policy) Permissions(user, path string) (Permissions, error) {
	path, err := p.CleanPath(path)
	if err != nil || p.missing() {
		return Permissions{Path: path}, err
	}
	who, known := p.accounts.find(user)
	at, valid := p.locate(path)
	if !known || !valid {
		return Permissions{Path: path}, nil
	}
	held, propagating := p.sets(who, at)
	return Permissions{Path: path, Held: held, Propagating: propagating}, nil
}

// AllPermissions returns what user holds on the catalog's listed paths, on every
// path with entries and its ancestors, and on every pool member, in the order of
// the tree. Paths where nothing is held are left out.
func (p *Policy) AllPermissions(user string) []Permissions {
	if p.missing() {
		return nil
	}
	who, known := p.accounts.find(user)
	if !known {
		return nil
	}
	var all []Permissions
	for node, listed := range p.listed {
		if !listed {
			continue
		}
		if held, propagating := p.sets(who, place{uint32(node), true}); held.Len() > 0 {
			all = append(all, Permissions{Path: p.nodes.name(uint32(node)), Held: held, Propagating: propagating})
		}
	}
	slices.SortFunc(all, func(a, b Permissions) int { return aclpath.Compare(a.Path, b.Path) })
	return all
}

func (p *Policy) sets(who uint32, at place) (held, propagating privilege.Set) {
	var heldNames, propagatingNames []privilege.Name
	for word := range p.words {
		var t trace
		h := p.held(who, at, word, &t)
		marks := p.propagated(p.accounts.at(who).user, word, &t)
		if p.accounts.at(who).kind == separatedToken {
			marks &= p.propagated(who, word, &t)
		}
		heldNames, propagatingNames = p.appendNames(heldNames, word, h), p.appendNames(propagatingNames, word, h&marks)
	}
	return privilege.NewSet(heldNames...), privilege.NewSet(propagatingNames...)
}

func (p *Policy) heldSet(who uint32, at place) privilege.Set {
	return p.setOf(func(word uint32) holding { return p.held(who, at, word, nil) })
}

func (p *Policy) setOf(holdingOf func(word uint32) holding) privilege.Set {
	var names []privilege.Name
	for word := range p.words {
		names = p.appendNames(names, word, holdingOf(word))
	}
	return privilege.NewSet(names...)
}

// propagated returns what the entries that counted for who pass on downwards.
func (p *Policy) propagated(who, word uint32, t *trace) (marks holding) {
	if p.accounts.at(who).kind == rootUser {
		return allBits
	}
	for _, s := range t.steps {
		if s.who == who && s.pool == noNode {
			marks |= p.holdings[s.entry.grant+2*word]
		}
	}
	return marks
}

func (p *Policy) appendNames(names []privilege.Name, word uint32, h holding) []privilege.Name {
	for ; h != 0; h &= h - 1 {
		if bit := word*wordSize + uint32(bits.TrailingZeros64(uint64(h))); bit < p.privileges.len() {
			names = append(names, privilege.Name(p.privileges.name(bit)))
		}
	}
	return names
}
