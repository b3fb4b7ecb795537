package api

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

var entryOps = []Op{
	{Route: "GET /access/acl", Run: listEntries},
	{Route: "PUT /access/acl", Run: changing(changeEntries), Params: []Param{
		required("path", Text, "the path"),
		required("roles", List, "the roles"),
		optional("users", List, "users, as name@realm"),
		optional("groups", List, "groups"),
		optional("tokens", List, "API tokens, as name@realm!token"),
		optional("propagate", Flag, "apply to the paths below too (default 1)"),
		expireParam,
		optional("delete", Flag, "remove the entries instead of adding them"),
	}},
	{Route: "GET /access/permissions", Run: listPermissions, Params: []Param{
		optional("userid", Text, "a user, or a token's full id"),
		optional("path", Text, "show this path alone"),
	}},
}

// memberKind returns "user", "group" or "token".
func memberKind(member string) string {
	switch {
	case strings.HasPrefix(member, "@"):
		return "group"
	case names.IsToken(member):
		return "token"
	}
	return "user"
}

func changeEntries(c *Call, tx *access.Tx) error {
	grant := access.Grant{Path: c.Text("path"), Roles: c.List("roles"), NoPropagate: c.Text("propagate") == "0"}
	if expire := c.expiry(); expire != nil {
		grant.Expire = *expire
	}
	for _, kind := range []string{"user", "group", "token"} {
		for _, member := range c.List(kind + "s") {
			if kind == "group" {
				member = "@" + strings.TrimPrefix(member, "@")
			}
			if is := memberKind(member); is != kind {
				return invalidf(kind+"s", "%q names a %s, not a %s; give it as one of the %[2]ss", member, is, kind)
			}
			grant.Members = append(grant.Members, member)
		}
	}
	if c.On("delete") {
		return tx.Revoke(grant)
	}
	return tx.Grant(grant)
}

type listedEntry struct {
	Path      string `json:"path"`
	Type      string `json:"type"`
	Member    string `json:"ugid"`
	Role      string `json:"roleid"`
	Propagate int    `json:"propagate"`
	Expire    int64  `json:"expire,omitempty"`
}

func listEntries(c *Call) (Result, error) {
	grants, err := c.Admin.Grants()
	entries := []listedEntry{}
	for _, g := range grants {
		for _, member := range g.Members {
			for _, role := range g.Roles {
				entries = append(entries, listedEntry{g.Path, memberKind(member), strings.TrimPrefix(member, "@"), role, bit(!g.NoPropagate), unixOrZero(g.Expire)})
			}
		}
	}
	rank := map[string]int{"user": 0, "group": 1, "token": 2}
	slices.SortFunc(entries, func(a, b listedEntry) int {
		return cmp.Or(aclpath.Compare(a.Path, b.Path), rank[a.Type]-rank[b.Type], strings.Compare(a.Member, b.Member), strings.Compare(a.Role, b.Role))
	})
	return entries, err
}

// Permissions has, by path, each privilege that is held there: 1 if it propagates.
type Permissions map[string]map[privilege.Name]int

func listPermissions(c *Call) (Result, error) {
	list, err := c.Admin.Permissions(cmp.Or(c.Text("userid"), c.Caller), c.Text("path"))
	byPath := Permissions{}
	for _, p := range list {
		byPath[p.Path] = marked(p.Held, p.Propagating)
	}
	return byPath, err
}
