package access

import (
	"maps"
	"slices"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// view returns the files in force, if the actor is active and passes rule.
func (a *Admin) view(rule *acl.Rule, params about) (*snapshot, error) {
	s, err := a.m.current()
	switch {
	case err != nil:
		return nil, err
	case rule != nil:
		return s, a.check(s.policy, *rule, params)
	case a.program:
		return s, nil
	}
	return s, s.policy.CheckActive(a.id)
}

// list describes, by id, those records for which the actor passes rule with
// the id as param.
func list[Record, Shown any](a *Admin, s *snapshot, records map[string]Record, rule acl.Rule, param string, describe func(id string) Shown) []Shown {
	shown := make([]Shown, 0, len(records))
	for _, id := range slices.Sorted(maps.Keys(records)) {
		if a.check(s.policy, rule, about{param: id}) == nil {
			shown = append(shown, describe(id))
		}
	}
	return shown
}

// Group is a group as listed.
type Group struct {
	ID      string
	Comment string
	Members []string
}

func (s *snapshot) describeGroup(id string) Group {
	group := s.users.Groups[id]
	return Group{ID: id, Comment: group.Comment, Members: slices.DeleteFunc(slices.Clone(group.Members), func(user string) bool { return !s.users.HasMember(user) })}
}

// Groups lists the groups that the actor audits or manages.
func (a *Admin) Groups() ([]Group, error) {
	s, err := a.view(nil, nil)
	if err != nil {
		return nil, err
	}
	return list(a, s, s.users.Groups, ruleListGroup, "groups", s.describeGroup), nil
}

// Group returns one group.
func (a *Admin) Group(id string) (Group, error) {
	s, err := a.view(&ruleReadGroup, nil)
	if err == nil {
		_, err = findOrSuggest("group", id, s.users.Groups, true)
	}
	if err != nil {
		return Group{}, err
	}
	return s.describeGroup(id), nil
}

// Pool is a pool as listed.
type Pool struct {
	ID      string
	Comment string
	Members []string // paths
}

func (s *snapshot) describePool(id string) Pool {
	pool := s.users.Pools[id]
	return Pool{ID: id, Comment: pool.Comment, Members: slices.Clone(pool.Members)}
}

// Pools lists the pools that the actor audits.
func (a *Admin) Pools() ([]Pool, error) {
	s, err := a.view(nil, nil)
	if err != nil {
		return nil, err
	}
	return list(a, s, s.users.Pools, ruleReadPool, "poolid", s.describePool), nil
}

// Pool returns one pool.
func (a *Admin) Pool(id string) (Pool, error) {
	if err := names.Pool(id); err != nil {
		return Pool{}, invalid("poolid", err)
	}
	s, err := a.view(&ruleReadPool, about{"poolid": id})
	if err == nil {
		_, err = findOrSuggest("pool", id, s.users.Pools, a.isRoot())
	}
	if err != nil {
		return Pool{}, err
	}
	return s.describePool(id), nil
}

// Role is a role as listed.
type Role struct {
	ID         string
	Privileges privilege.Set
	Builtin    bool
}

// Roles lists every role; anyone may see them.
func (a *Admin) Roles() ([]Role, error) {
	s, err := a.view(nil, nil)
	if err != nil {
		return nil, err
	}
	var shown []Role
	roles := allRoles(s.users, s.policy.Catalog())
	for _, id := range slices.Sorted(maps.Keys(roles)) {
		_, builtin := s.policy.Catalog().Role(id)
		shown = append(shown, Role{ID: id, Privileges: roles[id].Privileges, Builtin: builtin})
	}
	return shown, nil
}

// Grants lists the entries on the paths where the actor may change them, or all
// of them for an auditor of /access, in the order of the tree.
func (a *Admin) Grants() ([]Grant, error) {
	s, err := a.view(nil, nil)
	if err != nil {
		return nil, err
	}
	var shown []Grant
	for _, e := range s.users.MergedEntries() {
		if a.check(s.policy, ruleListEntries, about{"path": e.Path}) == nil {
			shown = append(shown, Grant{Path: e.Path, Members: slices.Clone(e.Members), Roles: slices.Clone(e.Roles), NoPropagate: !e.Propagate})
		}
	}
	return shown, nil
}

// Permissions returns what a user or token is configured to hold on path, or on
// every listed path if that is empty. Asking about anyone but oneself and one's
// tokens needs Sys.Audit on /access.
func (a *Admin) Permissions(user, path string) ([]acl.Permissions, error) {
	id, err := config.ParseID(user)
	if err != nil {
		return nil, invalid("userid", err)
	}
	rule := &ruleAudit
	if user == a.id || id.User() == a.id {
		rule = nil
	}
	s, err := a.view(rule, nil)
	if err == nil {
		err = findMember(s.users, user, a.isRoot())
	}
	if err != nil {
		return nil, err
	}
	if path == "" {
		return s.policy.AllPermissions(user), nil
	}
	permissions, err := s.policy.Permissions(user, path)
	if err != nil {
		return nil, invalid("path", err)
	}
	return []acl.Permissions{permissions}, nil
}
