package adminui

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

func listRoles(v *visit) error {
	all, err := v.admin.Roles()
	if err != nil {
		return err
	}
	roles := pageOf(all, v.search(), func(r access.Role) string { return r.ID + " " + r.Privileges.String() })
	return v.show("Roles", part{"roles", struct {
		Roles  []access.Role
		Pager  pager
		MayAdd bool
	}{roles.Items, v.pager("Search roles and their privileges", roles.Next), len(v.roleHomes()) > 0}})
}

func (v *visit) findRole(id string) (access.Role, error) {
	roles, err := v.admin.Roles()
	if at := slices.IndexFunc(roles, func(r access.Role) bool { return r.ID == id }); at >= 0 {
		return roles[at], nil
	}
	return access.Role{}, cmp.Or(err, errMissing("role"))
}

func showRole(v *visit) error {
	role, err := v.findRole(v.param("id"))
	if err != nil {
		return err
	}
	home, _ := config.SplitScopedID(role.ID)
	return v.show(role.ID, part{"role", struct {
		access.Role
		Home                           string
		Families                       []family
		MayEdit, MayAdd, MaySeeEntries bool
	}{role, home, familiesOf(role.Privileges), !role.Builtin && v.mayChangeRole(role.ID), len(v.roleHomes()) > 0, v.seesEntries()}})
}

// gist says in a line what a role gives.
func gist(role access.Role) string {
	switch {
	case role.ID == privilege.NoAccess:
		return "Cancels every role that applies along with it"
	case role.ID == privilege.Administrator:
		return "Every privilege"
	case role.Privileges.Len() == 0:
		return "No privilege"
	}
	return few(3, words(role.Privileges.String()))
}

// family is the privileges whose names start alike, such as "VM".
type family struct {
	Name       string
	Privileges []string
}

func familiesOf(set privilege.Set) (families []family) {
	for priv := range set.All() {
		name, _, dotted := strings.Cut(string(priv), ".")
		if !dotted {
			name = "Other"
		}
		at := slices.IndexFunc(families, func(f family) bool { return f.Name == name })
		if at < 0 {
			at, families = len(families), append(families, family{Name: name})
		}
		families[at].Privileges = append(families[at].Privileges, string(priv))
	}
	return families
}

// offeredPrivileges are those that the caller may put in a role at one of some homes.
func (v *visit) offeredPrivileges(homes []string) privilege.Set {
	all := v.m.Catalog().Privileges()
	newRole := func(tx *access.Tx, home string, privs ...string) error {
		return tx.AddRole(idAt(home, unused()), access.RoleChange{AddPrivileges: privilegeNames(privs)})
	}
	var offered []string
	for _, home := range homes {
		if v.may(func(tx *access.Tx) error { return newRole(tx, home, words(all.String())...) }) {
			return all
		}
		offered = append(offered, v.allowed(words(all.String()), func(tx *access.Tx, priv string) error { return newRole(tx, home, priv) })...)
	}
	return privilege.NewSet(privilegeNames(offered)...)
}

func privilegesField(offered privilege.Set) *field {
	f := &field{Name: "privs", Label: "Privileges", Kind: ticks}
	for _, family := range familiesOf(offered) {
		options := optionsOf(family.Privileges...)
		options[0].Heading = family.Name
		f.Options = append(f.Options, options...)
	}
	return f
}

func privilegeNames(list []string) []privilege.Name {
	privs := []privilege.Name{}
	for _, name := range list {
		privs = append(privs, privilege.Name(name))
	}
	return privs
}

func addRole(v *visit) (*form, error) {
	homes := v.roleHomes()
	if err := v.need(len(homes) > 0); err != nil {
		return nil, err
	}
	privs := privilegesField(v.offeredPrivileges(homes))
	if like, err := v.findRole(v.param("like")); err == nil {
		privs.Values = slices.DeleteFunc(words(like.Privileges.String()), func(priv string) bool { return !privs.offers(priv) })
	}
	var id string
	f := &form{
		Title: "Add a role", Submit: "Add role", Back: v.link("/roles"), review: reviewNever,
		change: func(tx *access.Tx, in *input) (err error) {
			if id, err = v.typedID(in); err != nil {
				return err
			}
			return tx.AddRole(id, access.RoleChange{AddPrivileges: privilegeNames(in.typed["privs"])})
		},
		then: func(*input) error { return v.finish(v.link("/roles/show", "id", id), "added") },
	}
	return f.add(nameField("roleid"), privs, homeField(homes)), nil
}

// roleForm starts a form that changes the role in the address.
func (v *visit) roleForm() (*form, access.Role, error) {
	role, err := v.findRole(v.param("id"))
	return &form{Back: v.link("/roles/show", "id", role.ID)}, role, cmp.Or(v.need(!role.Builtin && v.mayChangeRole(v.param("id"))), err)
}

func editRole(v *visit) (*form, error) {
	f, role, err := v.roleForm()
	if err != nil {
		return nil, err
	}
	f.Title, f.Submit, f.notice = "Edit the role "+role.ID, "Save", "saved"
	f.change = func(tx *access.Tx, in *input) error {
		now, err := tx.Role(role.ID)
		privs := in.newTicks("privs", words(now.Privileges.String()))
		if err != nil || privs == nil {
			return err
		}
		return tx.ChangeRole(role.ID, access.RoleChange{Privileges: new(privilegeNames(*privs))})
	}
	home, _ := config.SplitScopedID(role.ID)
	f.add(privilegesField(v.offeredPrivileges(one(home)).Union(role.Privileges)))
	return f.editing(url.Values{"privs": one(role.Privileges.String())}), nil
}

func deleteRole(v *visit) (*form, error) {
	f, role, err := v.roleForm()
	f.Title, f.Intro = "Delete the role "+role.ID, "Every entry that grants it goes too."
	f.Submit, f.Danger, f.review = "Delete role", true, reviewAtOnce
	f.change = func(tx *access.Tx, _ *input) error { return tx.DeleteRole(role.ID) }
	f.then = func(*input) error { return v.finish(v.link("/roles"), "deleted") }
	return f, err
}
