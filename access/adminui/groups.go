package adminui

import (
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/textfile"
)

func listGroups(v *visit) error {
	groups, err := v.findGroups(v.search())
	if err != nil {
		return err
	}
	return v.show("Groups", part{"groups", struct {
		Groups []access.Group
		Pager  pager
		MayAdd bool
	}{groups.Items, v.pager("Search groups", groups.Next), v.mayAddGroup()}})
}

// findGroup also finds a group that a delegate may list, but not ask for by name.
func (v *visit) findGroup(id string) (access.Group, error) {
	group, err := v.admin.Group(id)
	if errors.Is(err, access.ErrDenied) {
		if listed, ok, err := findExactly(v.findGroups, id, func(g access.Group) string { return g.ID }); ok || err != nil {
			return listed, err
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
	page.May.Edit, page.May.Join = v.mayChangeGroup(group.ID), v.mayChooseMembers(group.ID)
	page.May.Grant, page.May.SeeEntries = len(v.grantPaths()) > 0, v.seesEntries()
	for _, id := range members.Items {
		_, err := v.admin.User(id)
		page.Rows = append(page.Rows, member{id, err == nil,
			page.May.Join && v.may(func(tx *access.Tx) error { return v.removeMember(tx, group.ID, id) })})
	}
	return v.show(group.ID, part{"group", page})
}

func (v *visit) mayChangeGroup(id string) bool {
	return v.may(func(tx *access.Tx) error { return tx.ChangeGroup(id, access.GroupChange{Comment: new(unused())}) })
}

// mayChooseMembers tries it with a new user of each realm.
func (v *visit) mayChooseMembers(group string) bool {
	realms, _ := v.m.Realms()
	return slices.ContainsFunc(realms, func(realm access.Realm) bool { return v.mayAddUser(realm.ID, group) })
}

func addMember(tx *access.Tx, group, user string) error {
	return tx.ChangeUser(user, access.UserChange{AddGroups: one(group)})
}

func (v *visit) removeMember(tx *access.Tx, group, user string) error {
	now, err := v.storedUser(tx, user)
	if err != nil {
		return err
	}
	return tx.ChangeUser(user, access.UserChange{Groups: new(slices.DeleteFunc(now.Groups, func(id string) bool { return id == group }))})
}

func addGroup(v *visit) (*form, error) {
	f := &form{
		Title: "Add a group", Submit: "Add group", Back: v.link("/groups"), review: reviewNever,
		change: func(tx *access.Tx, in *input) error {
			return tx.AddGroup(in.text("name"), access.GroupChange{Comment: in.newText("comment")})
		},
		then: func(in *input) error { return v.finish(v.link("/groups/show", "id", in.text("name")), "added") },
	}
	return f.add(nameField("groupid"), commentField()), v.need(v.mayAddGroup())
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
		now, err := v.storedGroup(tx, group.ID)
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
			if err := addMember(tx, group.ID, user); errors.Is(err, access.ErrDenied) {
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
	f.change = func(tx *access.Tx, _ *input) error { return v.removeMember(tx, group.ID, user) }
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
