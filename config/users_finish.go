package config

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/privilege"
)

// finish does what has to wait for the last line, so that order does not matter.
func (p *usersParser) finish() {
	file := p.file
	if _, ok := file.Users[Root]; !ok {
		file.Users[Root], p.userIDs = User{Enabled: true}, append(p.userIDs, Root)
	}
	for id, group := range file.Groups {
		file.Groups[id] = Group{Members: sortInPlace(group.Members), Comment: p.description("group", id), Line: group.Line}
	}
	for id, pool := range file.Pools {
		file.Pools[id] = Pool{Members: sortInPlace(pool.Members), Comment: p.description("pool", id), Line: pool.Line}
		for end := range id {
			if _, known := file.Pools[id[:end]]; id[end] == '/' && !known {
				file.Pools[id[:end]] = Pool{}
			}
		}
	}
	for id, role := range file.Roles {
		privileges := make([]privilege.Name, len(p.privileges[id]))
		for i, name := range p.privileges[id] {
			privileges[i] = privilege.Name(name)
		}
		file.Roles[id] = Role{Privileges: privilege.NewSet(privileges...), Line: role.Line}
	}
	p.warnOfDanglingNames()
	slices.SortFunc(file.Warnings, func(a, b Warning) int {
		return cmp.Or(a.Line-b.Line, strings.Compare(a.Message, b.Message))
	})
}

func sortInPlace(list []string) []string {
	slices.Sort(list)
	return slices.Compact(list)
}

func (p *usersParser) description(kind, id string) string {
	return strings.Join(sortInPlace(p.descriptions[recordKey{kind, id}]), "; ")
}

func (p *usersParser) warnOfDanglingNames() {
	file := p.file
	for id, token := range file.Tokens {
		if _, ok := file.Users[names.Owner(id)]; !ok {
			p.warn(token.Line, names.TokenWithoutUser(id))
		}
	}
	// Unlike a map, an Index can be asked for many names at once, which pays when it outgrows the cache.
	users, found := persist.NewIndex[struct{}](p.userIDs)
	for id, group := range file.Groups {
		found = persist.FindAll(&users, group.Members, found)
		for i, user := range found {
			if user == nil {
				p.warn(group.Line, names.ListedInVain(id, group.Members[i]))
			}
		}
	}
	for _, entry := range file.Entries {
		for _, member := range entry.Members {
			if !file.HasMember(member) {
				p.warn(entry.Line, names.GrantedInVain(member))
			}
		}
	}
}

// HasMember reports whether the user, token or "@group" exists, as a built-in group always does.
func (u *Users) HasMember(member string) bool {
	if group, ok := strings.CutPrefix(member, "@"); ok {
		_, exists := u.Groups[group]
		return exists || names.IsBuiltinGroup(group)
	}
	if _, exists := u.Users[member]; exists {
		return true
	}
	_, exists := u.Tokens[member]
	return exists
}
