package acl

import (
	"slices"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

// Permissions is what a user is configured to hold on one path. Unlike a
// decision, it takes no notice of whether they are disabled or expired. Entries that
// have expired count for nothing here too.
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
	if err != nil || p.core().Missing() {
		return Permissions{Path: path}, err
	}
	who, known := p.core().Find(user)
	at, valid := p.core().Locate(path)
	if !known || !valid {
		return Permissions{Path: path}, nil
	}
	held, propagating := p.stopped().sets(who, at)
	return Permissions{Path: path, Held: held, Propagating: propagating}, nil
}

// AllPermissions returns what user holds on the catalog's listed paths, on every
// path with entries and its ancestors, and on every pool member, in the order of
// the tree. Paths where nothing is held are left out.
func (p *Policy) AllPermissions(user string) []Permissions {
	if p.core().Missing() {
		return nil
	}
	who, known := p.core().Find(user)
	if !known {
		return nil
	}
	p = p.stopped()
	var all []Permissions
	for node := range p.core().Listed() {
		if held, propagating := p.sets(who, engine.Place{Node: node, Exact: true}); held.Len() > 0 {
			all = append(all, Permissions{Path: node.Path(), Held: held, Propagating: propagating})
		}
	}
	slices.SortFunc(all, func(a, b Permissions) int { return aclpath.Compare(a.Path, b.Path) })
	return all
}

func (p *Policy) sets(who engine.Who, at engine.Place) (held, propagating privilege.Set) {
	var heldNames, propagatingNames []privilege.Name
	core := p.core()
	for word := range core.Words() {
		var t engine.Trace
		h := core.Held(who, at, word, &t)
		marks := p.propagated(who.User, word, &t)
		if who.Self.Kind() == engine.SeparatedToken {
			marks &= p.propagated(who.Self, word, &t)
		}
		heldNames, propagatingNames = core.AppendNames(heldNames, word, h), core.AppendNames(propagatingNames, word, h&marks)
	}
	return privilege.NewSet(heldNames...), privilege.NewSet(propagatingNames...)
}

// propagated returns what the entries that counted for who pass on downwards.
func (p *Policy) propagated(who *engine.Account, word uint32, t *engine.Trace) (marks engine.Holding) {
	if who.Kind() == engine.RootUser {
		return engine.AllBits
	}
	for _, s := range t.Steps {
		if s.Who == who && s.Pool == nil {
			marks |= p.core().Gives(s.Entry, false, word)
		}
	}
	return marks
}
