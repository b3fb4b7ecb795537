package access

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/internal/userfile"
)

// fields are those of a record that are no secret, by name.
type fields = map[string]string

func valuesOf(c *change.Changes) (all []ValueChange) {
	comment := func(text string) fields { return fields{"comment": text} }
	all = appendValues(all, "user", c.Users, func(u config.User) fields {
		return fields{
			"enable": textfile.FormatFlag(u.Enabled), "expire": strconv.FormatInt(u.Expire, 10),
			"firstname": u.FirstName, "lastname": u.LastName, "email": u.Email, "comment": u.Comment,
		}
	})
	all = appendValues(all, "token", c.Tokens, func(t config.Token) fields {
		return fields{"privsep": textfile.FormatFlag(!t.Full), "expire": strconv.FormatInt(t.Expire, 10), "comment": t.Comment}
	})
	all = appendLinks(appendValues(all, "group", c.Groups, comment), "group", c.Memberships)
	all = appendLinks(appendValues(all, "pool", c.Pools, comment), "pool", c.PoolMembers)
	all = appendValues(all, "role", c.Roles, func(r config.Role) fields { return fields{"privs": r.Privileges.String()} })
	all = appendValues(all, "realm", c.Realms, func(r config.Realm) fields { return describeRealm(r).Settings })
	for _, e := range c.Entries {
		all = append(all, ValueChange{"entry", e.Path, e.Member, describeRoles(e.Before), describeRoles(e.After)})
	}
	return all
}

func appendValues[T any](all []ValueChange, what string, changes []userfile.Change[T], describe func(T) fields) []ValueChange {
	for _, c := range changes {
		sides := [2]fields{}
		for i, record := range [...]*T{c.Before, c.After} {
			if record != nil {
				sides[i] = describe(*record)
				sides[i]["id"] = c.ID
			}
		}
		for _, field := range sortedSet(slices.AppendSeq(slices.Collect(maps.Keys(sides[0])), maps.Keys(sides[1]))) {
			if sides[0][field] != sides[1][field] {
				all = append(all, ValueChange{what, c.ID, field, sides[0][field], sides[1][field]})
			}
		}
	}
	return all
}

func appendLinks(all []ValueChange, what string, links []userfile.Link) []ValueChange {
	for _, link := range links {
		if link.Joins {
			all = append(all, ValueChange{what, link.Of, "member", "", link.Member})
		} else {
			all = append(all, ValueChange{what, link.Of, "member", link.Member, ""})
		}
	}
	return all
}

// describeRoles returns text such as "Editor;propagate=0;expire=1800000000,Viewer".
func describeRoles(roles userfile.Roles) string {
	var parts []string
	for role, terms := range roles.Terms() {
		if !terms.Propagating {
			role += ";propagate=0"
		}
		if terms.Expire != 0 {
			role += ";expire=" + strconv.FormatInt(terms.Expire, 10)
		}
		parts = append(parts, role)
	}
	return strings.Join(sortedSet(parts), ",")
}
