package adminui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/aclpath"
)

// branch is a path in the drawn tree.
type branch struct {
	Path     string
	Entries  []entry
	Omitted  int // entries
	MayGrant bool
	Below    []*branch
}

// entry is one role of one member.
type entry struct {
	access.Grant
	Member, Role string
	MayRevoke    bool
}

type permissionsPage struct {
	Above    []string // the paths that lead to the tree
	Tree     *branch
	Empty    bool
	Pager    pager
	MayGrant bool
}

// mostEntries is how many rows one of a page's grants may fill.
const mostEntries = 20

func showPermissions(v *visit) error {
	top, err := aclpath.Clean(cmp.Or(v.param("path"), "/"))
	if err != nil {
		return mistake("path", sentence(err.Error()))
	}
	q := v.search()
	q.Under = top
	grants, err := v.findGrants(q)
	if err != nil {
		return err
	}
	levels := levelsOf(top)
	page := permissionsPage{
		Above: levels[:len(levels)-1], Tree: &branch{Path: top}, Empty: len(grants.Items) == 0,
		Pager: v.pager("Search paths, members and roles", grants.Next), MayGrant: len(v.grantPaths()) > 0,
	}
	for _, g := range grants.Items {
		page.Tree.reach(g.Path).add(g, q.Text)
	}
	v.offerChanges(page.Tree)
	return v.show("Permissions", part{"permissions", page})
}

// levelsOf returns the paths from "/" down to a clean path.
func levelsOf(path string) (levels []string) {
	for ; path != ""; path = aclpath.Parent(path) {
		levels = append(levels, path)
	}
	slices.Reverse(levels)
	return levels
}

// reach returns the branch of a path, and grows it if need be. Paths come in the
// order of the tree, so only the last branch of a level can lead there.
func (b *branch) reach(path string) *branch {
	for _, level := range levelsOf(path)[len(levelsOf(b.Path)):] {
		if len(b.Below) == 0 || b.Below[len(b.Below)-1].Path != level {
			b.Below = append(b.Below, &branch{Path: level})
		}
		b = b.Below[len(b.Below)-1]
	}
	return b
}

// add shows those rows of a grant that a search is for.
func (b *branch) add(g access.Grant, wanted string) {
	wanted = strings.ToLower(wanted)
	matches := func(name string) bool { return strings.Contains(strings.ToLower(name), wanted) }
	room := mostEntries
	for _, role := range g.Roles {
		whole := matches(g.Path) || matches(role)
		for _, member := range g.Members {
			switch {
			case !whole && !matches(member):
			case room == 0:
				b.Omitted++
			default:
				b.Entries, room = append(b.Entries, entry{Grant: g, Member: member, Role: role}), room-1
			}
		}
	}
}

// offerChanges rehearses once for each role on each path.
func (v *visit) offerChanges(b *branch) {
	b.MayGrant = v.mayGrantOn(b.Path)
	known := map[string]bool{}
	for i, e := range b.Entries {
		if _, tried := known[e.Role]; !tried {
			known[e.Role] = b.MayGrant && v.may(func(tx *access.Tx) error {
				return tx.Revoke(access.Grant{Path: b.Path, Members: one(e.Member), Roles: one(e.Role)})
			})
		}
		b.Entries[i].MayRevoke = known[e.Role]
	}
	for _, below := range b.Below {
		v.offerChanges(below)
	}
}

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
				Path: in.text("path"), Members: words(in.text("members")), Roles: in.typed["roles"], NoPropagate: !in.on("propagate"),
			})
		},
		then: func(in *input) error { return v.finish(v.link("/permissions", "path", in.text("path")), "granted") },
	}
	// An entry on the root is far-reaching even while its group is empty.
	if typed, _ := aclpath.Clean(v.r.PostForm.Get("path")); typed == "/" {
		f.review = reviewAlways
	}
	return f.add(path,
		&field{Name: "members", Label: "To", Kind: text, Required: true, Suggest: "@group user token", Values: one(v.param("member")), blamed: one("users"),
			Hint: "Users (joe@pve), groups (@developers) or tokens (joe@pve!ci), with spaces between."},
		roles,
		&field{Name: "propagate", Label: "Also on the paths below", Kind: checkbox, Values: flag(true)},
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
