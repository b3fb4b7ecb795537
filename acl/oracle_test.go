package acl_test

import (
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// model states the rules as the manual does, with no regard for speed.
type model struct {
	*config.Users
	catalog  *privilege.Catalog
	additive bool
}

// given is a role that applies. It is void outside the path that it, or the group
// that it came through, belongs to.
type given struct {
	role string
	void bool
}

func outside(path, id string) bool {
	top, _, scoped := strings.Cut(strings.TrimPrefix(id, "@"), "~")
	return scoped && !strings.HasPrefix(path+"/", top+"/")
}

func (m model) groups(who string) (groups []string) {
	if !strings.Contains(who, "!") {
		groups = append(groups, "@+anyone")
	}
	if _, isUser := m.Users.Users[who]; isUser {
		groups = append(groups, "@+users")
	}
	for name, group := range m.Groups {
		if slices.Contains(group.Members, who) {
			groups = append(groups, "@"+name)
		}
	}
	return groups
}

// roles walks down to path, and returns whether each role propagates.
func (m model) roles(who, path string) map[given]bool {
	roles, groups := map[given]bool{}, m.groups(who)
	for end := range len(path) + 1 {
		if end < len(path) && path[end] != '/' {
			continue
		}
		level := path[:max(end, 1)]
		for _, members := range [][]string{groups, {who}} {
			found := map[given]bool{}
			if m.additive {
				found = roles
			}
			for _, member := range members {
				last := map[string]config.Entry{}
				for _, e := range m.Entries {
					if e.Path == level && slices.Contains(e.Members, member) {
						for _, role := range e.Roles {
							last[role] = e
						}
					}
				}
				for role, e := range last {
					if g := (given{role, outside(level, role) || outside(level, member)}); (e.Propagate || level == path) && (e.Expire == 0 || now < e.Expire) {
						found[g] = found[g] || e.Propagate
					}
				}
			}
			if len(found) > 0 {
				roles = found
			}
		}
	}
	return roles
}

func (m model) withPools(who, path string) map[given]bool {
	roles := m.roles(who, path)
	for id, pool := range m.Pools {
		if slices.Contains(pool.Members, path) {
			for role := range m.roles(who, "/pool/"+id) {
				roles[role] = roles[role] || false
			}
		}
	}
	return roles
}

func denies(role string) bool {
	return strings.HasSuffix(role, "NoAccess") || strings.HasSuffix(role, "NoAcess")
}

func (m model) privileges(who, path string) map[privilege.Name]bool {
	roles := m.withPools(who, path)
	if who == config.Root {
		roles = map[given]bool{{role: "Administrator"}: true}
	}
	held := map[privilege.Name]bool{}
	for g, propagates := range roles {
		if denies(g.role) {
			return nil
		}
		builtin, _ := m.catalog.Role(g.role)
		for name := range builtin.Union(m.Roles[g.role].Privileges).All() {
			if !g.void {
				held[name] = held[name] || propagates
			}
		}
	}
	if who == config.Anyone {
		for name := range strings.FieldsSeq("Group.Allocate Permissions.Modify Pool.Allocate Realm.Allocate Realm.AllocateUser Sys.Modify User.Modify") {
			delete(held, privilege.Name(name))
		}
	}
	return held
}

func (m model) held(who, path string) string {
	user, _, isToken := strings.Cut(who, "!")
	ofUser := m.privileges(user, path)
	ofToken := ofUser
	if isToken && !m.Tokens[who].Full {
		ofToken = m.privileges(who, path)
	}
	var names []string
	for name := range m.catalog.Privileges().All() {
		first, inUser := ofUser[name]
		if second, inToken := ofToken[name]; inUser && inToken {
			names = append(names, string(name)+map[bool]string{true: "*"}[first && second])
		}
	}
	return strings.Join(names, ",")
}
