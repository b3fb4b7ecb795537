package authority

import (
	"slices"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/userfile"
	"github.com/realmgate/realmgate/privilege"
)

const groupsPath = "/access/groups"

// outlives compares expiries, where 0 is never.
func outlives(a, b int64) bool { return b != 0 && (a == 0 || a > b) }

// ownAccount keeps an expiry from being lifted by the one whom it is to stop.
func (j *judge) ownAccount() error {
	return firstOf(j.Users, func(c userfile.Change[config.User]) error {
		switch {
		case c.ID != names.Owner(j.ID) || c.Before == nil || c.After == nil || !outlives(c.After.Expire, c.Before.Expire):
			return nil
		case j.IsToken():
			return fault.Deniedf("a token cannot put off the expiry of its own user")
		}
		return j.Check(j.Before.Policy(), ManageUser, About{"userid": c.ID})
	})
}

// memberships has an entry on a group's own path count, although User.Modify on the
// path above is otherwise enough for every group.
func (j *judge) memberships() error {
	p, checked, links := j.now.before, map[string]bool{}, slices.Clip(j.Memberships)
	for _, c := range j.Users {
		if c.Before == nil { // a group may have listed them already
			for _, group := range j.After.Engine.GroupsListing(c.ID) {
				links = append(links, userfile.Link{Of: group, Member: c.ID, Joins: true})
			}
		}
	}
	return firstOf(links, func(link userfile.Link) error {
		staysUser := p.Has(link.Member) && j.After.Engine.Has(link.Member)
		if checked[link.Of] || names.IsScoped(link.Of) || !link.Joins && !staysUser {
			return nil
		}
		checked[link.Of] = true
		path, needed := groupsPath+"/"+link.Of, privilege.UserModify
		if !j.After.Engine.HasGroup(link.Of) && p.Allowed(j.ID, groupsPath, []privilege.Name{privilege.GroupAllocate}) {
			needed = privilege.GroupAllocate
		}
		if p.Allowed(j.ID, path, []privilege.Name{needed}) || p.Allowed(j.ID, groupsPath, []privilege.Name{needed}) && !j.isSetApart(path) {
			return nil
		}
		return fault.Deniedf("changing who is in the group %s needs %s on %s", link.Of, needed, path)
	})
}

// isSetApart reports whether the actor has an entry on a path, or is denied there by a pool.
func (j *judge) isSetApart(path string) bool {
	p := j.now.before
	at, valid := p.Locate(path)
	if !valid || !at.Exact {
		return false
	}
	var trace engine.Trace
	p.Held(j.who, at, 0, &trace)
	return slices.ContainsFunc(trace.Steps, func(s engine.Step) bool {
		return s.At.Node.Path() == path || s.Pool != nil && p.Gives(s.Entry, s.At.Exact, 0)&engine.NoAccess != 0
	})
}

// ownDenials keeps an actor from walking out of a group that denies them.
func (j *judge) ownDenials() error {
	user := names.Owner(j.ID)
	return firstOf(j.Memberships, func(link userfile.Link) error {
		if link.Member != user || link.Joins {
			return nil
		}
		return j.liftsNothing(link, func(given userfile.Roles) bool { return slices.ContainsFunc(given.All(), j.mayDeny) })
	})
}

// invitedDenials keeps a group that anybody can be put in from replacing their denial.
func (j *judge) invitedDenials() error {
	return firstOf(j.Memberships, func(link userfile.Link) error {
		if !link.Joins || !names.IsScoped(link.Of) || j.Before.Engine.Additive() {
			return nil
		}
		return j.liftsNothing(link, func(userfile.Roles) bool { return true })
	})
}

// liftsNothing looks at those of a group's entries that matter, for a user who joins or leaves it.
func (j *judge) liftsNothing(link userfile.Link, matters func(userfile.Roles) bool) error {
	if !j.Before.Engine.Has(link.Member) || !j.After.Engine.Has(link.Member) {
		return nil
	}
	w := j.standIn(link.Member)
	for path := range j.Before.PathsOf("@" + link.Of) {
		if !matters(j.Before.RolesOf(path, "@"+link.Of)) || j.mayModify(where{path, false}) {
			continue
		}
		for m := range j.momentsOf(w, path) {
			if j.flip(m, w, path).lifted {
				return errLifts(path)
			}
		}
	}
	return nil
}
