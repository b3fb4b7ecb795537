package acl

import (
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

// Holder is a user or token that holds a privilege.
type Holder struct {
	User string
	// Sources are the lines that give it, each with only those of its roles that do.
	// A token has its user's and then, if it is separated, its own. The user
	// root@pam needs none.
	Sources []Source
}

// WhoCan returns every user and token for which [Policy.Allowed] is true, and the
// anonymous caller if it is true of them, sorted by id. It is an error if the path is invalid or the catalog lacks the privilege.
func (p *Policy) WhoCan(path string, priv privilege.Name) ([]Holder, error) {
	path, err := p.CleanPath(path)
	if err != nil || p.core().Missing() {
		return nil, err
	}
	if err := p.Catalog().Validate(priv); err != nil {
		return nil, err
	}
	p = p.stopped()
	at, _ := p.core().Locate(path)
	privs, clock := []privilege.Name{priv}, p.core().Clock()
	var holders []Holder
	for who := range p.core().Everyone() {
		if !p.core().HoldsAll(who, at, privs) || !who.Active(clock) {
			continue
		}
		holder := Holder{User: who.Self.Name(), Sources: p.sourcesOf(priv, who.User, at)}
		if who.Self.Kind() == engine.SeparatedToken {
			holder.Sources = append(holder.Sources, p.sourcesOf(priv, who.Self, at)...)
		}
		holders = append(holders, holder)
	}
	slices.SortFunc(holders, func(a, b Holder) int { return strings.Compare(a.User, b.User) })
	return holders, nil
}

func (p *Policy) sourcesOf(priv privilege.Name, who *engine.Account, at engine.Place) (giving []Source) {
	if who.Kind() == engine.RootUser {
		return nil
	}
	wanted := privilege.NewSet(priv)
	for _, g := range p.sources(p.applied(who, at)) {
		g.Roles = slices.DeleteFunc(g.Roles, func(role string) bool { return !p.roleGivesAny(role, wanted) })
		if g.Effect == EffectApplies && len(g.Roles) > 0 {
			giving = append(giving, g)
		}
	}
	return giving
}

// Filter returns a new list of those paths on which user holds all of privs, in
// their order and their spelling.
func (p *Policy) Filter(user string, paths []string, privs ...privilege.Name) (allowed []string) {
	var q engine.Query
	if p.ask(user, &q) != "" || len(privs) == 0 {
		return nil
	}
	for _, path := range paths {
		if at, valid := p.core().Locate(path); valid && q.CountHeld(at, privs) == len(privs) {
			allowed = append(allowed, path)
		}
	}
	return allowed
}

// Subtree is a part of the tree of paths.
type Subtree struct {
	Path string
	// Itself says that Path is included, and Below that the paths under it are.
	Itself, Below bool
	// Except are paths under Path that are left out, each with all that is under it.
	// Whatever is allowed among those has a Subtree of its own.
	Except []string
}

// Where returns the subtrees in which user holds all of privs, for a program to
// turn into its own database query. [Policy.Allowed] is true of a valid path
// exactly if its clean form (see [Policy.CleanPath]) is in one of them. They do
// not overlap, and are in the order of the tree.
func (p *Policy) Where(user string, privs ...privilege.Name) (subtrees []Subtree) {
	p = p.stopped()
	who, reason := p.caller(user)
	if reason != "" {
		return nil
	}
	type region struct {
		allowed bool
		subtree int
	}
	var above trail[region]
	for _, path := range sortPaths(p.core().Atlas().AppendLandmarks([]string{"/"}, who.Members(), "/")) {
		at, _ := p.core().Locate(path)
		here := Subtree{Path: path, Itself: p.core().HoldsAll(who, at, privs), Below: p.core().HoldsAll(who, engine.Place{Node: at.Node}, privs)}
		outer := above.above(path)
		if here.Itself == outer.allowed && here.Below == outer.allowed {
			continue
		}
		if outer.allowed {
			subtrees[outer.subtree].Except = append(subtrees[outer.subtree].Except, path)
		}
		above.leave(path, region{allowed: here.Below, subtree: len(subtrees)})
		if here.Itself || here.Below {
			subtrees = append(subtrees, here)
		}
	}
	return subtrees
}
