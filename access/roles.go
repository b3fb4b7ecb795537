package access

import (
	"cmp"
	"slices"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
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
	return role, fault.Invalid("privs", catalog.Validate(given...))
}

// AddRole creates a role, and drops the entries of an earlier one of that name.
// With an id from [config.ScopedID], the role belongs to a path.
func (tx *Tx) AddRole(role string, fields RoleChange) error {
	return tx.step(func(s *change.Step) error {
		record, err := fields.applied(config.Role{}, s.Engine.Catalog())
		if err = cmp.Or(tx.checkID("role", role), tx.actor.CheckRole(s.Policy(), role), err); err != nil {
			return err
		}
		if _, exists := s.Role(role); exists {
			return fault.Exists("role", role)
		}
		s.DropRole(role)
		s.PutRole(role, record)
		s.Did("add role", role, "privileges", record.Privileges.String())
		return nil
	})
}

func (tx *Tx) customRole(role string) (config.Role, error) {
	if err := tx.actor.CheckRole(tx.draft.Policy(), role); err != nil {
		return config.Role{}, err
	}
	if _, builtin := tx.draft.Engine.Catalog().Role(role); builtin {
		return config.Role{}, fault.Invalidf("roleid", "the role %s is built in; add a role of your own instead", role)
	}
	privileges, err := tx.draft.FindRole(role, true)
	return config.Role{Privileges: privileges}, err
}

// ChangeRole changes a role that is not built in.
func (tx *Tx) ChangeRole(role string, fields RoleChange) error {
	return tx.step(func(s *change.Step) error {
		record, err := tx.customRole(role)
		if err == nil {
			record, err = fields.applied(record, s.Engine.Catalog())
		}
		s.PutRole(role, record)
		s.Did("change role", role, "privileges", record.Privileges.String())
		return err
	})
}

// DeleteRole deletes a role that is not built in, and its entries.
func (tx *Tx) DeleteRole(role string) error {
	return tx.step(func(s *change.Step) error {
		if _, err := tx.customRole(role); err != nil {
			return err
		}
		s.DropRole(role)
		s.Did("delete role", role)
		return nil
	})
}
