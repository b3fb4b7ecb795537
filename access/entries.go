package access

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/internal/userfile"
)

// Grant gives each of Roles to each of Members on Path.
type Grant struct {
	Path    string
	Members []string // user ids, token ids, and "@" before a group's name
	Roles   []string
	// NoPropagate keeps the roles from applying to the paths below.
	NoPropagate bool
	// Expire is when the roles stop applying, as if revoked; the zero time is never.
	Expire time.Time
}

// Grant adds entries. Granting what is granted changes nothing, but for whether it
// propagates and when it expires.
func (tx *Tx) Grant(g Grant) error {
	err := tx.step(func(s *change.Step) (err error) {
		if g, err = tx.checkGrant(g, false); err != nil {
			return err
		}
		terms, expire := userfile.Terms{Propagating: !g.NoPropagate}, ""
		if setExpiry(&terms.Expire, &g.Expire); terms.Expire != 0 {
			expire = strconv.FormatInt(terms.Expire, 10)
		}
		s.Grant(g.Path, g.Members, g.Roles, terms)
		s.Did("grant", g.Path, "members", strings.Join(g.Members, ","), "roles", strings.Join(g.Roles, ","),
			"propagate", strconv.FormatBool(terms.Propagating), "expire", expire)
		return checkExpiry(&g.Expire)
	})
	if err != nil {
		return err
	}
	for _, member := range g.Members {
		if who, known := tx.draft.Engine.Find(member); known && who.Self.Kind() == engine.FullToken {
			tx.warnings = append(tx.warnings, "the token "+member+" holds all that its user does, so its entry on "+g.Path+" does nothing")
		}
	}
	return nil
}

// Revoke removes entries, whether they propagate or not. Revoking one that is
// absent changes nothing; a name that neither exists nor stands in an entry on
// the path is [ErrNotFound], since it is most likely mistyped.
func (tx *Tx) Revoke(g Grant) error {
	return tx.step(func(s *change.Step) error {
		g, err := tx.checkGrant(g, true)
		if err != nil {
			return err
		}
		s.Revoke(g.Path, g.Members, g.Roles)
		s.Did("revoke", g.Path, "members", strings.Join(g.Members, ","), "roles", strings.Join(g.Roles, ","))
		return nil
	})
}

// checkGrant returns g with a clean path and sorted names.
func (tx *Tx) checkGrant(g Grant, revokes bool) (_ Grant, err error) {
	d := tx.draft
	if g.Path, err = d.Engine.CleanPath(g.Path); err != nil {
		return g, fault.Invalid("path", err)
	}
	if err := tx.require(authority.ChangeEntries, authority.About{"path": g.Path}); err != nil {
		return g, err
	}
	if len(g.Members) == 0 {
		return g, fault.Invalidf("users", "name at least one user, group or token")
	}
	if len(g.Roles) == 0 {
		return g, fault.Invalidf("roles", "name at least one role")
	}
	g.Members, g.Roles = sortedSet(g.Members), sortedSet(g.Roles)
	for _, member := range g.Members {
		if err == nil && (!revokes || d.RolesOf(g.Path, member).IsZero()) {
			err = cmp.Or(checkScope("groups", g.Path, member), d.FindMember(member, tx.actor.IsRoot()))
		}
	}
	for _, role := range g.Roles {
		if err == nil && (!revokes || !d.Engine.Atlas().PathsWithRole(role).Has(g.Path)) {
			_, err = d.FindRole(role, true)
			err = cmp.Or(checkScope("roles", g.Path, role), err)
		}
	}
	return g, err
}

// checkScope tells nothing of whether a group or role exists.
func checkScope(field, path, id string) error {
	if aclpath.InScope(path, id) {
		return nil
	}
	return fault.Invalidf(field, "%s can be granted only at or below the path that it belongs to", textfile.Quote(id))
}

// Forget removes the entries, groups and roles on and below path, and takes those
// paths out of their pools. Call it when a resource is destroyed, so that the next
// one of that name starts clean. Only the program and root may.
func (tx *Tx) Forget(path string) error {
	return tx.step(func(s *change.Step) error {
		path, err := tx.resource(path)
		if err == nil {
			s.Forget(path)
			s.Did("forget", path)
		}
		return err
	})
}

// Move is for a resource that is renamed. All that [Tx.Forget] would remove goes to
// the new path, which must have none of its own. Only the program and root may.
func (tx *Tx) Move(from, to string) error {
	return tx.step(func(s *change.Step) error {
		from, fromErr := tx.resource(from)
		to, err := tx.resource(to)
		if err = cmp.Or(fromErr, err); err != nil {
			return err
		}
		s.Did("move", from, "to", to)
		return s.Move(from, to)
	})
}

func (tx *Tx) resource(path string) (string, error) {
	path, err := tx.draft.Engine.CleanPath(path)
	switch {
	case err != nil:
		return "", fault.Invalid("path", err)
	case !tx.actor.IsRoot():
		return "", fault.Deniedf("only root can forget or move a path, since that lifts its denials")
	case path == "/":
		return "", fault.Invalidf("path", "the root path is not a resource")
	}
	return path, nil
}
