package authority

import (
	"slices"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/factor"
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
		if link.Member != user || link.Joins || !j.After.Engine.Has(user) {
			return nil
		}
		w := j.standIn(user)
		for path := range j.Before.PathsOf("@" + link.Of) {
			if !slices.Contains(j.Before.RolesOf(path, "@"+link.Of).All(), privilege.NoAccess) || j.mayModify(where{path, false}) {
				continue
			}
			for m := range j.momentsOf(w, path) {
				if j.flip(m, w, path).lifted {
					return errLifts(path)
				}
			}
		}
		return nil
	})
}

// account returns a user or token as it really is, held back by its user.
func (j *judge) account(id string) (w witness) {
	if who, exists := j.Before.Engine.Find(id); exists {
		w.before = who
	}
	if who, exists := j.After.Engine.Find(id); exists {
		w.after = who
	}
	return w
}

// eachSpot calls check wherever, and whenever, a witness or the actor holds something else.
func (j *judge) eachSpot(w witness, check func(*moment, spot) error) error {
	for m := range j.momentsOf(w, "/") {
		if m.reaches[""] == nil { // a reach without the members of pools, which landmarks has where they matter
			m.reaches[""] = j.appendSpots(nil, m, j.weakPaths(m.before, "/"))
		}
		for _, spots := range [...][]spot{m.reaches[""], j.landmarks(m, w, "/")} {
			if err := firstOf(spots, func(at spot) error { return check(m, at) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// strictAccounts judges those whose groups change, or the time for which they can act.
// The latter gain or lose all that they hold, if only later.
func (j *judge) strictAccounts() error {
	if !j.Strict || len(j.Users)+len(j.Tokens)+len(j.Memberships) == 0 || j.mayModifyAll() {
		return nil
	}
	var accounts []string
	for _, c := range j.Users {
		accounts = append(accounts, c.ID)
	}
	for _, c := range j.Tokens {
		accounts = append(accounts, c.ID)
	}
	for _, link := range j.Memberships {
		accounts = append(accounts, link.Member)
	}
	slices.Sort(accounts)
	e := &effect{judge: j}
	return firstOf(slices.Compact(accounts), func(id string) error {
		w := j.account(id)
		sameLife := w.before.Self != nil && w.after.Self != nil && w.before.Self.Until() == w.after.Self.Until()
		if sameLife && w.before.Self.Kind() == w.after.Self.Kind() && slices.Equal(w.before.Self.Groups(), w.after.Self.Groups()) {
			return nil
		}
		return j.eachSpot(w, func(m *moment, at spot) error {
			if sameLife {
				return e.compare(m, w, []spot{at})
			}
			if before, after := j.held(m, w, at.where); !at.free && (before|after)&at.lacking != 0 {
				return j.refuse("this change bears on somebody who holds", (before|after)&at.lacking, at)
			}
			return nil
		})
	})
}

// strictTakeovers keeps an actor from getting into an account that holds more than they do.
func (j *judge) strictTakeovers() error {
	if !j.Strict {
		return nil
	}
	users := slices.Concat(j.Passwords, j.Factors)
	for _, token := range j.obtainedTokens() {
		users = append(users, names.Owner(token))
	}
	for _, c := range j.Users {
		if c.Before != nil && c.After != nil && c.Before.Keys != c.After.Keys && !factor.IsMarker(c.After.Keys) {
			users = append(users, c.ID)
		}
	}
	return firstOf(users, func(user string) error {
		if user == j.ID {
			return nil
		}
		w := j.account(user)
		return j.eachSpot(w, func(m *moment, at spot) error {
			if _, holds := j.held(m, w, at.where); holds&at.lacking != 0 {
				return j.refuse("this change opens the account of somebody who holds", holds&at.lacking, at)
			}
			return nil
		})
	})
}

// strictProof keeps a stolen ticket or token from getting a secret that outlasts it.
func (j *judge) strictProof() error {
	switch {
	case !j.Strict:
		return nil
	case len(j.Passwords) > 0 && j.IsToken():
		return ErrTokenCannot
	case len(j.obtainedTokens()) == 0:
		return nil
	case j.IsToken():
		return fault.Deniedf("an API token cannot make, widen or prolong a token")
	}
	return j.Confirmed()
}
