package api

import (
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
)

var groupParam = required("groupid", Text, "the group")

var groupOps = []Op{
	{Route: "GET /access/groups", Run: listGroups},
	{Route: "GET /access/groups/{groupid}", Params: []Param{groupParam}, Run: readGroup},
	{Route: "POST /access/groups", Params: []Param{groupParam, commentParam}, Run: changing(func(c *Call, tx *access.Tx) error {
		return tx.AddGroup(c.Text("groupid"), access.GroupChange{Comment: c.text("comment")})
	})},
	{Route: "PUT /access/groups/{groupid}", Run: changeGroup, Params: []Param{
		groupParam, commentParam, optional("members", Echo, ""), optional("users", Echo, ""),
		optional("add-users", List, "users to put in the group"), optional("remove-users", List, "users to take out of it"),
	}},
	{Route: "DELETE /access/groups/{groupid}", Params: []Param{groupParam}, Run: changing(func(c *Call, tx *access.Tx) error {
		return tx.DeleteGroup(c.Text("groupid"))
	})},
}

type listedGroup struct {
	ID      string `json:"groupid"`
	Comment string `json:"comment,omitempty"`
	Users   string `json:"users"`
}

func listGroups(c *Call) (Result, error) {
	groups, err := c.Admin.Groups()
	return each(groups, func(g access.Group) listedGroup { return listedGroup{g.ID, g.Comment, strings.Join(g.Members, ",")} }), err
}

func readGroup(c *Call) (Result, error) {
	g, err := c.Admin.Group(c.Text("groupid"))
	return struct {
		Comment string   `json:"comment,omitempty"`
		Members []string `json:"members"`
	}{g.Comment, append([]string{}, g.Members...)}, err
}

func changeGroup(c *Call) (Result, error) {
	for _, echo := range []string{"members", "users"} {
		if c.text(echo) == nil {
			continue
		}
		g, err := c.Admin.Group(c.Text("groupid"))
		if err != nil {
			return nil, err
		}
		if !slices.Equal(slices.Sorted(slices.Values(c.List(echo))), g.Members) {
			return nil, invalidf(echo, "a group's members are changed through each user's groups, or with add-users and remove-users")
		}
	}
	return nil, c.change(func(tx *access.Tx) error {
		// Choosing members and changing the group need different rights.
		if c.Has("add-users") || c.Has("remove-users") {
			if err := tx.ChangeMembers(c.Text("groupid"), c.List("add-users"), c.List("remove-users")); err != nil || !c.Has("comment") {
				return err
			}
		}
		return tx.ChangeGroup(c.Text("groupid"), access.GroupChange{Comment: c.text("comment")})
	})
}
