package adminui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/aclpath"
)

func grant(v *visit) (*form, error) {
	places := v.grantPaths()
	if err := v.need(len(places) > 0); err != nil {
		return nil, err
	}
	path := &field{Name: "path", Label: "Path", Kind: text, Required: true, Suggest: "path", Values: one(v.param("path")),
		Hint: "“/” is everything."}
	if places[0] != "/" {
		path.Hint, path.Values = "You may grant on "+strings.Join(places, ", ")+".", one(cmp.Or(v.param("path"), places[0]))
	}
	roles, err := v.rolesField(append(places, v.param("path")))
	f := &form{
		Title: "Grant a role", Submit: "Grant", Back: v.link("/permissions", "path", v.param("path")),
		change: func(tx *access.Tx, in *input) error {
			return tx.Grant(access.Grant{
				Path: in.text("path"), Members: words(in.text("members")), Roles: in.typed["roles"],
				NoPropagate: !in.on("propagate"), Expire: *in.newTime("expire"),
			})
		},
		then: func(in *input) error {
			done := notice("granted")
			if slices.ContainsFunc(words(in.text("members")), v.isFullToken) {
				done = "in-vain"
			}
			return v.finish(v.link("/permissions", "path", in.text("path")), done)
		},
	}
	// An entry on the root is far-reaching even while its group is empty.
	if typed, _ := aclpath.Clean(v.r.PostForm.Get("path")); typed == "/" {
		f.review = reviewAlways
	}
	return f.add(path,
		&field{Name: "members", Label: "To", Kind: text, Required: true, Suggest: "@group user token", Values: one(v.param("member")), blamed: []string{"users", "groups"},
			Hint: "Users (joe@pve), groups (@developers) or tokens (joe@pve!ci), with spaces between. @+users is every user, and @+anyone also whoever is not logged in."},
		roles,
		&field{Name: "propagate", Label: "Also on the paths below", Kind: checkbox, Values: flag(true)},
		&field{Name: "expire", Label: "Until", Kind: dateTime, Hint: "In UTC. Leave it empty for good."},
	), err
}

// rolesField offers the roles that the caller could grant on one of some paths.
func (v *visit) rolesField(paths []string) (*field, error) {
	roles, err := v.admin.Roles()
	f := &field{Name: "roles", Label: "Roles", Kind: ticks, Required: true}
	if len(roles) > mostTicks {
		slices.SortStableFunc(roles, func(a, b access.Role) int { return len(flag(b.Builtin)) - len(flag(a.Builtin)) })
		roles, f.Suggest = roles[:mostTicks], "role"
	}
	for _, role := range roles {
		if slices.ContainsFunc(paths, func(path string) bool {
			return path != "" && v.may(func(tx *access.Tx) error {
				return tx.Grant(access.Grant{Path: instance(path), Members: one(v.user), Roles: one(role.ID), NoPropagate: true})
			})
		}) {
			f.Options = append(f.Options, option{Value: role.ID, Label: role.ID, Hint: gist(role)})
		}
	}
	return f, err
}

func revoke(v *visit) (*form, error) {
	g := access.Grant{Path: v.param("path"), Members: one(v.param("member")), Roles: one(v.param("role"))}
	return &form{
		Title: "Revoke " + g.Roles[0], Intro: "This removes the entry that gives it to " + g.Members[0] + " on " + g.Path + ".",
		Submit: "Revoke", Danger: true, Back: v.link("/permissions", "path", g.Path), review: reviewAtOnce, notice: "revoked",
		change: func(tx *access.Tx, _ *input) error { return tx.Revoke(g) },
	}, v.need(v.mayGrantOn(g.Path))
}
