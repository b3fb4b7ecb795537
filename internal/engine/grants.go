package engine

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/userfile"
)

// grant is what all the entries with the same roles share. None of its roles ends.
type grant struct {
	roles userfile.Roles
	// void lists those that give no privileges, because they, or the entry's group,
	// belong to a path elsewhere. They still replace, and deny.
	void string
}

func (g grant) key() string { return g.roles.Fixed + "\x00" + g.roles.Propagating + "\x00" + g.void }

// ending belongs to one entry, of whose roles some end. Few entries end at the same
// second, so there is nothing to share.
type ending struct {
	parts []part
	roles userfile.Roles
}

type part struct {
	until int64
	grant uint32
}

// endingBit marks an Entry.Grant that is the number of an ending.
const endingBit = 1 << 31

// holdings is an array in pages, so that a new grant does not copy all the others.
type holdings []*[holdingsPerPage]Holding

const holdingsPerPage = 256

func (h holdings) at(i uint32) Holding { return h[i/holdingsPerPage][i%holdingsPerPage] }

func (h holdings) with(first uint32, values []Holding) holdings {
	h = slices.Clone(h)
	for len(values) > 0 {
		page, number := new([holdingsPerPage]Holding), int(first/holdingsPerPage)
		if number < len(h) {
			*page, h[number] = *h[number], page
		} else {
			h = append(h, page)
		}
		copied := copy(page[first%holdingsPerPage:], values)
		first, values = first+uint32(copied), values[copied:]
	}
	return h
}

// RolesOf returns those of an entry, also those that have ended.
func (p *Policy) RolesOf(e Entry) userfile.Roles {
	if e.Grant >= endingBit {
		return p.endings.At(e.Grant - endingBit).roles
	}
	return p.grantAt(e.Grant).roles
}

func (p *Policy) grantAt(start uint32) *grant { return p.grants.At(start / (2 * p.words)) }

// isStray reports whether an entry names a group or a role outside its path.
func (p *Policy) isStray(e Entry) bool {
	if e.Grant < endingBit {
		return p.grantAt(e.Grant).void != ""
	}
	return slices.ContainsFunc(p.endings.At(e.Grant-endingBit).parts, func(part part) bool { return p.grantAt(part.grant).void != "" })
}

// Void reports whether a role gives a member no privileges on a clean path, because
// one of the two belongs to a path elsewhere.
func Void(path, member, role string) bool {
	return !aclpath.InScope(path, member) || !aclpath.InScope(path, role)
}

func newGrant(path, member string, roles userfile.Roles) grant {
	void := slices.DeleteFunc(roles.All(), func(role string) bool { return !Void(path, member, role) })
	return grant{roles, strings.Join(void, ",")}
}

// use returns the Grant for a new entry.
func (p *Policy) use(path, member string, roles userfile.Roles) uint32 {
	switch {
	case roles.IsZero():
		return 0
	case roles.Ends != "":
		return endingBit + p.endings.Add(newEnding(path, member, roles, p.useGrant))
	}
	return p.useGrant(newGrant(path, member, roles))
}

func newEnding(path, member string, roles userfile.Roles, use func(grant) uint32) ending {
	end := ending{roles: ownRoles(roles)}
	for terms, list := range roles.Lines() {
		lasting := userfile.Roles{Fixed: list}
		if terms.Propagating {
			lasting = userfile.Roles{Propagating: list}
		}
		end.parts = append(end.parts, part{cmp.Or(terms.Expire, Forever), use(newGrant(path, member, lasting))})
	}
	return end
}

// ownRoles returns a copy that keeps no file alive.
func ownRoles(r userfile.Roles) userfile.Roles {
	return userfile.Roles{Fixed: strings.Clone(r.Fixed), Propagating: strings.Clone(r.Propagating), Ends: strings.Clone(r.Ends)}
}

func (p *Policy) useGrant(g grant) uint32 {
	item, exists := p.grantsByKey.Draft(g.key())
	if !exists {
		g = grant{ownRoles(g.roles), strings.Clone(g.void)}
		item.Value.Data = p.grants.Add(g) * 2 * p.words
		p.fillGrant(item.Value.Data)
		p.noteRoles(g, item.Value.Data, true)
	}
	item.Word++
	p.grantsByKey.Put(item)
	return item.Value.Data
}

// drop is for the Grant of an entry that goes.
func (p *Policy) drop(start uint32) {
	if start >= endingBit {
		for _, part := range p.endings.At(start - endingBit).parts {
			p.drop(part.grant)
		}
		p.endings.Remove(start - endingBit)
		return
	}
	g := *p.grantAt(start)
	item, _ := p.grantsByKey.Draft(g.key())
	if item.Word--; item.Word > 0 {
		p.grantsByKey.Put(item)
		return
	}
	p.grantsByKey.Delete(item.ID)
	p.grants.Remove(start / (2 * p.words))
	p.noteRoles(g, start, false)
}

func (p *Policy) noteRoles(g grant, start uint32, present bool) {
	for _, role := range slices.DeleteFunc(g.roles.All(), p.isBuiltin) {
		item, _ := p.grantsByRole.Draft(role)
		if item.Value.Data = withNumber(item.Value.Data, start, present); len(item.Value.Data) > 0 {
			p.grantsByRole.Put(item)
		} else {
			p.grantsByRole.Delete(item.ID)
		}
	}
}

// grantsWith returns those that have a role which is not built in.
func (p *Policy) grantsWith(role string) []uint32 {
	if found := persist.Find(&p.grantsByRole, role); found != nil {
		return found.Value.Data
	}
	return nil
}

// fillGrant works out a grant's holdings from its roles as they are now.
func (p *Policy) fillGrant(start uint32) {
	g, columns, void := p.grantAt(start), make([]Holding, 2*p.words), map[string]Holding{}
	for _, role := range userfile.Split(g.void) {
		void[role] = AllBits
	}
	for role, terms := range g.roles.Terms() {
		words, _ := p.Role(role)
		for word, h := range words {
			h &^= void[role]
			if columns[2*word+exactColumn] |= h; terms.Propagating {
				columns[2*word] |= h
			}
		}
	}
	p.holdings = p.holdings.with(start, columns)
}
