package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

// seed fills an empty store, and prints the passwords that it has made.
func seed(ctx context.Context, m *access.Manager, out io.Writer) error {
	users := []struct {
		id, password, comment string
		groups                []string
	}{
		{"admin@pve", rand.Text(), "May do everything", nil},
		{"dev@pve", rand.Text(), "Sees most machines, and runs those in the pool staging", []string{"developers"}},
		{"guest@pve", rand.Text(), "Sees one machine. <script>alert(1)</script> is only text.", nil},
	}
	grants := []access.Grant{
		{Path: "/", Members: []string{"admin@pve"}, Roles: []string{privilege.Administrator}},
		{Path: "/vms", Members: []string{"@developers"}, Roles: []string{"PVEAuditor"}},
		{Path: "/pool/staging", Members: []string{"@developers"}, Roles: []string{"PVEVMUser"}},
		{Path: "/vms/104", Members: []string{"@developers"}, Roles: []string{privilege.NoAccess}},
		{Path: "/vms/100", Members: []string{"guest@pve"}, Roles: []string{"PVEAuditor"}},
	}
	if err := m.Admin().Update(ctx, func(tx *access.Tx) error {
		err := errors.Join(
			tx.ChangeRealm("pve", access.RealmChange{Settings: map[string]string{"default": "1", "comment": "Built-in accounts"}}),
			tx.AddGroup("developers", access.GroupChange{}),
			tx.AddPool("staging", access.PoolChange{Add: []string{"/vms/101", "/vms/102"}}),
		)
		for _, u := range users {
			err = errors.Join(err, tx.AddUser(u.id, access.UserChange{Comment: &u.comment, AddGroups: u.groups}), tx.SetPassword(u.id, u.password))
		}
		for _, g := range grants {
			err = errors.Join(err, tx.Grant(g))
		}
		return err
	}); err != nil {
		return err
	}
	for _, u := range users {
		fmt.Fprintf(out, "User %-10s password %s\n", u.id, u.password)
	}
	return nil
}
