package api

import (
	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

var (
	roleParam  = required("roleid", Text, "the role")
	privsParam = optional("privs", List, "the role's privileges")
)

var roleOps = []Op{
	{Route: "GET /access/roles", Run: listRoles},
	{Route: "GET /access/roles/{roleid}", Params: []Param{roleParam}, Run: readRole},
	{Route: "POST /access/roles", Params: []Param{roleParam, privsParam}, Run: changing(func(c *Call, tx *access.Tx) error {
		return tx.AddRole(c.Text("roleid"), roleChange(c))
	})},
	{
		Route:  "PUT /access/roles/{roleid}",
		Params: []Param{roleParam, privsParam, optional("append", Flag, "add to the privileges instead of replacing them")},
		Run:    changing(func(c *Call, tx *access.Tx) error { return tx.ChangeRole(c.Text("roleid"), roleChange(c)) }),
	},
	{Route: "DELETE /access/roles/{roleid}", Params: []Param{roleParam}, Run: changing(func(c *Call, tx *access.Tx) error {
		return tx.DeleteRole(c.Text("roleid"))
	})},
}

// Privileges returns the list in the parameter "privs".
func (a Args) Privileges() []privilege.Name {
	return each(a.List("privs"), func(name string) privilege.Name { return privilege.Name(name) })
}

func roleChange(c *Call) access.RoleChange {
	if c.On("append") {
		return access.RoleChange{AddPrivileges: c.Privileges()}
	}
	return access.RoleChange{Privileges: given(c.Args, "privs", c.Privileges())}
}

type listedRole struct {
	ID      string `json:"roleid"`
	Privs   string `json:"privs"`
	Special int    `json:"special"`
}

func listRoles(c *Call) (Result, error) {
	roles, err := c.Admin.Roles()
	return each(roles, func(r access.Role) listedRole { return listedRole{r.ID, r.Privileges.String(), bit(r.Builtin)} }), err
}

func findRole(admin *access.Admin, id string) (access.Role, error) {
	roles, err := admin.Roles()
	return only(roles, err, "role", id, func(r access.Role) string { return r.ID })
}

func readRole(c *Call) (Result, error) {
	role, err := findRole(c.Admin, c.Text("roleid"))
	return marked(role.Privileges, role.Privileges), err
}

// marked has each of all, as 1 if it is also in some.
func marked(all, some privilege.Set) map[privilege.Name]int {
	marks := make(map[privilege.Name]int, all.Len())
	for name := range all.All() {
		marks[name] = bit(some.Has(name))
	}
	return marks
}
