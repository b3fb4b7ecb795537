package access

import (
	"cmp"
	"maps"
	"slices"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// RoleChange holds a role's fields.
type RoleChange struct {
	// Privileges replaces the role's, unless it is nil; AddPrivileges adds to them.
	Privileges    *[]privilege.Name
	AddPrivileges []privilege.Name
}

func (c RoleChange) applied(role config.Role, catalog *privilege.Catalog) (config.Role, error) {
	given := c.AddPrivileges
	if c.Privileges != nil {
		role.Privileges, given = privilege.Set{}, slices.Concat(*c.Privileges, given)
	}
	role.Privileges = role.Privileges.Union(privilege.NewSet(given...))
	return role, invalid("privs", catalog.Validate(given...))
}

// AddRole creates a role, and drops the entries of an earlier one of that name.
func (tx *Tx) AddRole(role string, fields RoleChange) error {
	record, err := fields.applied(config.Role{}, tx.catalog())
	if err = cmp.Or(invalid("roleid", names.Plain("role", role)), tx.require(ruleChangeRoles, nil), err); err != nil {
		return err
	}
	if _, exists := allRoles(tx.users, tx.catalog())[role]; exists {
		return errExists("role", role)
	}
	tx.dropRole(role)
	tx.users.Roles[role] = record
	tx.done("add role", role, "privileges", record.Privileges.String())
	return nil
}

func (tx *Tx) customRole(role string) (config.Role, error) {
	if err := tx.require(ruleChangeRoles, nil); err != nil {
		return config.Role{}, err
	}
	if _, builtin := tx.catalog().Role(role); builtin {
		return config.Role{}, invalidf("roleid", "the role %s is built in; add a role of your own instead", role)
	}
	return findOrSuggest("role", role, tx.users.Roles, true)
}

// ChangeRole changes a role that is not built in.
func (tx *Tx) ChangeRole(role string, fields RoleChange) error {
	record, err := tx.customRole(role)
	if err == nil {
		record, err = fields.applied(record, tx.catalog())
	}
	if err != nil {
		return err
	}
	tx.users.Roles[role] = record
	tx.done("change role", role, "privileges", record.Privileges.String())
	return nil
}

// DeleteRole deletes a role that is not built in, and its entries.
func (tx *Tx) DeleteRole(role string) error {
	if _, err := tx.customRole(role); err != nil {
		return err
	}
	tx.dropRole(role)
	tx.done("delete role", role)
	return nil
}

func (tx *Tx) dropRole(role string) {
	delete(tx.users.Roles, role)
	isRole := setOf(role).has
	editEntries(tx.users, func(e *config.Entry) { e.Roles = without(e.Roles, isRole) })
}

// allRoles returns the custom roles and the built-in ones, which prevail.
func allRoles(users *config.Users, catalog *privilege.Catalog) map[string]config.Role {
	roles := maps.Clone(users.Roles)
	for _, name := range catalog.Roles() {
		privileges, _ := catalog.Role(name)
		roles[name] = config.Role{Privileges: privileges}
	}
	return roles
}
