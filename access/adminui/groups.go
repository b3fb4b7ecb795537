package adminui

import (
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

func listGroups(v *visit) error {
	groups, err := v.admin.FindGroups(v.search())
	if err != nil {
		return err
	}
	return v.show("Groups", part{"groups", struct {
		Groups []access.Group
		Pager  pager
		MayAdd bool
	}{groups.Items, v.pager("Search groups", groups.Next), len(v.groupHomes()) > 0}})
}

// findGroup also finds a group that a delegate may list, but not ask for by name.
func (v *visit) findGroup(id string) (access.Group, error) {
	group, err := v.admin.Group(id)
	if errors.Is(err, access.ErrDenied) && v.maySeeGroup(id) {
		listed, _ := v.admin.Groups() // a failure leaves the denial
		if at := slices.IndexFunc(listed, func(g access.Group) bool { return g.ID == id }); at >= 0 {
			return listed[at], nil
		}
	}
	return group, err
}

// member is a row of a group or a pool.
type member struct {
	ID                string
	MaySee, MayRemove bool
}

type groupPage struct {
	access.Group
	Home  string // the path that it belongs to
	Rows  []member
	Pager pager
	May   struct{ Edit, Join, Grant, SeeEntries bool }
}

func showGroup(v *visit) error {
	group, err := v.findGroup(v.param("id"))
	if err != nil {
		return err
	}
	members := pageOf(group.Members, v.search(), itself)
	page := groupPage{Group: group, Pager: v.pager("Search members", members.Next)}
	page.Home, _ = config.SplitScopedID(group.ID)
	page.May.Edit, page.May.Join = v.mayChangeGroup(group.ID), v.mayChooseMembers(group.ID)
	page.May.Grant, page.May.SeeEntries = len(v.grantPaths()) > 0, v.seesEntries()
	for _, id := range members.Items {
		user := authority.About{"userid": id}
		page.Rows = append(page.Rows, member{id, v.has(authority.ReadUser, user), page.May.Join && (page.Home != "" || v.has(authority.ChangeUser, user))})
	}
	return v.show(group.ID, part{"group", page})
}

// mayChooseMembers knows that a group which belongs to no path changes along with
// its users, so that it takes rights over some.
func (v *visit) mayChooseMembers(group string) bool {
	return v.actor().CheckMembers(v.policy(), group) == nil && (names.IsScoped(group) || len(v.realmsForNewUsers()) > 0)
}

func addGroup(v *visit) (*form, error) {
	homes := v.groupHomes()
	if err := v.need(len(homes) > 0); err != nil {
		return nil, err
	}
	var id string
	f := &form{
		Title: "Add a group", Submit: "Add group", Back: v.link("/groups"), review: reviewNever,
		change: func(tx *access.Tx, in *input) (err error) {
			if id, err = v.typedID(in); err != nil {
				return err
			}
			return tx.AddGroup(id, access.GroupChange{Comment: in.newText("comment")})
		},
		then: func(*input) error { return v.finish(v.link("/groups/show", "id", id), "added") },
	}
	return f.add(nameField("groupid"), commentField(), homeField(homes)), nil
}

// homeField is for the path that a new group or role belongs to.
func homeField(homes []string) *field {
	f := &field{Name: "home", Label: "Belongs to", Kind: text, Suggest: "path", Values: one(homes[0]), Required: homes[0] != "",
		Hint: "A path. It can then be granted only there and below, and that path's administrators look after it."}
	if !f.Required {
		f.Hint = "Leave it empty, or give a tenant's path. It can then be granted only there and below, and that path's administrators look after it."
	}
	return f
}

// typedID joins the fields "home" and "name".
func (v *visit) typedID(in *input) (string, error) {
	if !in.on("home") {
		return in.text("name"), nil
	}
	home, err := v.policy().CleanPath(in.text("home"))
	if err != nil {
		return "", mistake("home", sentence(err.Error()))
	}
	return idAt(home, in.text("name")), nil
}

func nameField(blamed string) *field {
	return &field{Name: "name", Label: "Name", Kind: text, Required: true, Hint: "Letters, digits, “.”, “-” and “_”.", blamed: one(blamed)}
}

// groupForm starts a form about the group in the address.
func (v *visit) groupForm() (*form, access.Group, error) {
	group, err := v.findGroup(v.param("id"))
	return &form{Back: v.link("/groups/show", "id", group.ID)}, group, err
}

func editGroup(v *visit) (*form, error) {
	f, group, err := v.groupForm()
	if err != nil {
		return nil, err
	}
	f.Title, f.Submit, f.notice, f.review = "Edit the group "+group.ID, "Save", "saved", reviewNever
	f.change = func(tx *access.Tx, in *input) error {
		now, err := tx.Group(group.ID)
		if err == nil {
			err = in.mergeWith(url.Values{"comment": one(now.Comment)})
		}
		if err != nil {
			return err
		}
		return tx.ChangeGroup(group.ID, access.GroupChange{Comment: in.newText("comment")})
	}
	return f.add(commentField()).editing(url.Values{"comment": one(group.Comment)}), v.need(v.mayChangeGroup(group.ID))
}

func joinGroup(v *visit) (*form, error) {
	f, group, err := v.groupForm()
	if err != nil {
		return nil, err
	}
	f.Title, f.Submit, f.notice = "Add members to "+group.ID, "Add members", "added"
	f.change = func(tx *access.Tx, in *input) error {
		for _, user := range words(in.text("users")) {
			if err := tx.ChangeMembers(group.ID, one(user), nil); errors.Is(err, access.ErrDenied) {
				return &problem{http.StatusForbidden, "users", "There is no user " + textfile.Quote(user) + " whom you may add."}
			} else if err != nil {
				return err
			}
		}
		return nil
	}
	return f.add(&field{Name: "users", Label: "Users", Kind: text, Required: true, Suggest: "user", blamed: one("userid"),
		Hint: "One or more, such as joe@pve, with spaces between."}), v.need(v.mayChooseMembers(group.ID))
}

func leaveGroup(v *visit) (*form, error) {
	f, group, err := v.groupForm()
	user := v.param("user")
	if err == nil && !slices.Contains(group.Members, user) {
		err = errMissing("member")
	}
	f.Title, f.Submit, f.Danger, f.notice, f.review = "Remove "+user+" from "+group.ID, "Remove member", true, "removed", reviewAtOnce
	f.change = func(tx *access.Tx, _ *input) error { return tx.ChangeMembers(group.ID, nil, one(user)) }
	return f, err
}

func deleteGroup(v *visit) (*form, error) {
	f, group, err := v.groupForm()
	f.Title, f.Intro = "Delete the group "+group.ID, "Its entries go with it. Its members keep their accounts."
	f.Submit, f.Danger, f.review = "Delete group", true, reviewAtOnce
	f.change = func(tx *access.Tx, _ *input) error { return tx.DeleteGroup(group.ID) }
	f.then = func(*input) error { return v.finish(v.link("/groups"), "deleted") }
	return f, err
}
