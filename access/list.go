package access

import (
	"cmp"
	"slices"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// Group is a group as listed.
type Group struct {
	ID      string
	Comment string
	Members []string
}

func (v view) describeGroup(id, comment string) Group {
	members, _ := v.File().Members(id)
	return Group{ID: id, Comment: comment, Members: slices.DeleteFunc(slices.Collect(members), func(user string) bool { return !v.Engine.Has(user) })}
}

func (v view) listsGroup(id string) bool {
	return v.CheckSees(v.Policy(), id, authority.ListGroup) == nil
}

// Groups lists the groups that the actor audits or manages.
func (a *Admin) Groups() ([]Group, error) {
	page, err := look(a, view.findGroups, Query{Limit: everything})
	return page.Items, err
}

// Group returns one group.
func (a *Admin) Group(id string) (Group, error) { return look(a, view.group, id) }

func (v view) group(id string) (Group, error) {
	if err := v.CheckSees(v.Policy(), id, authority.ReadGroup); err != nil {
		return Group{}, err
	}
	comment, err := v.FindGroup(id, !names.IsScoped(id))
	if err != nil {
		return Group{}, err
	}
	return v.describeGroup(id, comment), nil
}

// Pool is a pool as listed.
type Pool struct {
	ID      string
	Comment string
	Members []string // paths
}

// Pools lists the pools that the actor audits.
func (a *Admin) Pools() ([]Pool, error) {
	v, _, err := a.view()
	if err != nil {
		return nil, err
	}
	shown := []Pool{}
	for id, comment := range v.File().Pools("") {
		if v.passes(authority.ReadPool, "poolid", id) {
			shown = append(shown, Pool{id, comment, v.File().PoolMembers(id)})
		}
	}
	return shown, nil
}

// Pool returns one pool.
func (a *Admin) Pool(id string) (Pool, error) { return look(a, view.pool, id) }

func (v view) pool(id string) (Pool, error) {
	if err := cmp.Or(fault.Invalid("poolid", names.Pool(id)), v.check(authority.ReadPool, authority.About{"poolid": id})); err != nil {
		return Pool{}, public(err)
	}
	comment, err := v.FindPool(id, v.IsRoot())
	if err != nil {
		return Pool{}, err
	}
	return Pool{id, comment, v.File().PoolMembers(id)}, nil
}

// Role is a role as listed.
type Role struct {
	ID         string
	Privileges privilege.Set
	Builtin    bool
}

func (v view) describeRole(id string, privileges privilege.Set) Role {
	_, builtin := v.Engine.Catalog().Role(id)
	return Role{ID: id, Privileges: privileges, Builtin: builtin}
}

// Roles lists the roles. Anyone may see them, but for one that belongs to a path,
// which they must audit or manage.
func (a *Admin) Roles() ([]Role, error) {
	v, _, err := a.view()
	if err != nil {
		return nil, err
	}
	var shown []Role
	for id, privileges := range v.Roles() {
		if v.SeesScope(v.Policy(), id) {
			shown = append(shown, v.describeRole(id, privileges))
		}
	}
	return shown, nil
}

func (v view) role(id string) (Role, error) {
	if !v.SeesScope(v.Policy(), id) {
		return Role{}, fault.Deniedf("the role belongs to a path that %s does not audit", v.ID)
	}
	privileges, err := v.FindRole(id, true)
	if err != nil {
		return Role{}, err
	}
	return v.describeRole(id, privileges), nil
}

// Grants lists the entries on the paths where the actor may change them, or all
// of them for an auditor of /access, in the order of the tree.
func (a *Admin) Grants() ([]Grant, error) { return look(a, view.grants, "/") }

func (v view) grants(path string) ([]Grant, error) {
	path, err := v.Engine.CleanPath(path)
	if err != nil {
		return nil, public(fault.Invalid("path", err))
	}
	page, err := v.findGrants(Query{Under: path, Limit: everything})
	return page.Items, err
}

// Permissions returns what a user or token is configured to hold on path, or on
// every listed path if that is empty. Asking about anyone but oneself and one's
// tokens needs Sys.Audit on /access.
func (a *Admin) Permissions(user, path string) ([]acl.Permissions, error) {
	if _, err := config.ParseID(user); err != nil && user != config.Anyone {
		return nil, public(fault.Invalid("userid", err))
	}
	v, _, err := a.view()
	if err == nil && user != v.ID && names.Owner(user) != v.ID {
		err = v.check(authority.Audit, nil)
	}
	if err == nil && user != config.Anyone {
		err = v.FindMember(user, v.IsRoot())
	}
	if err != nil {
		return nil, public(err)
	}
	if path == "" {
		return v.Policy().AllPermissions(user), nil
	}
	permissions, err := v.Policy().Permissions(user, path)
	if err != nil {
		return nil, public(fault.Invalid("path", err))
	}
	return []acl.Permissions{permissions}, nil
}
