package adminui

import (
	"cmp"
	"net/url"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
)

// mostTicks is how many groups or roles a form offers; others can be typed.
const mostTicks = 30

func nameFields() []*field {
	return []*field{{Name: "firstname", Label: "First name", Kind: text}, {Name: "lastname", Label: "Last name", Kind: text}}
}

func emailField() *field { return &field{Name: "email", Label: "E-mail address", Kind: text} }

func enabledField() *field {
	return &field{Name: "enable", Label: "Enabled", Kind: checkbox, Values: flag(true), Hint: "A disabled user cannot log in, and their tokens stop."}
}

// groupsField offers those of present and of the first groups in which the caller
// may put a user of a realm.
// It is nil if there is nothing to choose.
func (v *visit) groupsField(realm string, present []string) (*field, error) {
	groups, err := v.admin.FindGroups(access.Query{Limit: mostTicks})
	ids := slices.Clone(present[:min(len(present), mostTicks)])
	for _, group := range groups.Items {
		ids = append(ids, group.ID)
	}
	slices.Sort(ids)
	ids = v.allowed(slices.Compact(ids), func(tx *access.Tx, group string) error {
		return tx.AddUser(unused()+"@"+realm, access.UserChange{AddGroups: one(group)})
	})
	f := &field{Name: "groups", Label: "Groups", Kind: ticks, Options: optionsOf(ids...)}
	if groups.Next != "" {
		f.Suggest = "group"
	} else if len(ids) == 0 {
		f = nil
	}
	return f, err
}

func userChange(in *input) access.UserChange {
	return access.UserChange{
		FirstName: in.newText("firstname"), LastName: in.newText("lastname"), Email: in.newText("email"),
		Comment: in.newText("comment"), Enabled: in.newFlag("enable"), Expire: in.newTime("expire"),
	}
}

func addUser(v *visit) (*form, error) {
	realms := v.realmsForNewUsers()
	if err := v.need(len(realms) > 0); err != nil {
		return nil, err
	}
	realm := &field{Name: "realm", Label: "Realm", Kind: choice, Required: true, Values: one(realms[0].ID)}
	for _, r := range realms {
		realm.Options = append(realm.Options, realmOption(r))
	}
	if realm.offers("pve") {
		realm.Values = one("pve")
	}
	groups, err := v.groupsField(realm.Value(), nil)
	id := func(in *input) string { return in.text("name") + "@" + in.text("realm") }
	f := &form{
		Title: "Add a user", Submit: "Add user", Back: v.link("/users"),
		change: func(tx *access.Tx, in *input) error {
			fields := userChange(in)
			fields.AddGroups = in.typed["groups"]
			if err := tx.AddUser(id(in), fields); err != nil || !in.on("password") {
				return err
			}
			return tx.SetPassword(id(in), in.text("password"))
		},
		then: func(in *input) error { return v.finish(v.about(id(in)), "added") },
	}
	f.add(&field{Name: "name", Label: "User name", Kind: text, Required: true, Hint: "Without the realm.", blamed: one("userid")}, realm,
		&field{Name: "password", Label: "Password", Kind: secret, Complete: "new-password",
			Hint: "At least 8 characters. Leave it empty if the realm has its own passwords, or if the user only needs tokens."})
	if groups != nil {
		groups.Required = !v.mayAddUser(realm.Value(), "")
		f.add(groups)
	}
	return f.add(nameFields()...).add(emailField(), commentField(), expiryField(), enabledField()), err
}

func userValues(u access.User) url.Values {
	return url.Values{
		"firstname": one(u.FirstName), "lastname": one(u.LastName), "email": one(u.Email), "comment": one(u.Comment),
		"enable": flag(u.Enabled), "expire": day(u.Expire), "groups": u.Groups,
	}
}

func editUser(v *visit) (*form, error) {
	user, back, err := v.subject()
	if err == nil {
		err = v.need(v.mayRename(user.ID))
	}
	if err != nil {
		return nil, err
	}
	manages, stored := v.mayManage(user.ID), userValues(user)
	f := &form{
		Title: "Edit " + user.ID, Submit: "Save", Back: back, notice: "saved",
		change: func(tx *access.Tx, in *input) error {
			now, err := v.userIn(tx, user.ID)
			if err == nil {
				err = in.mergeWith(userValues(now))
			}
			if err != nil {
				return err
			}
			fields := userChange(in)
			if !manages {
				return tx.SetName(user.ID, *cmp.Or(fields.FirstName, &now.FirstName), *cmp.Or(fields.LastName, &now.LastName))
			}
			if err := tx.ChangeUser(user.ID, fields); err != nil {
				return err
			}
			return changeGroups(tx, user.ID, now.Groups, *cmp.Or(in.newTicks("groups", now.Groups), &now.Groups))
		},
	}
	if f.add(nameFields()...); !manages {
		f.review = reviewNever
		return f.editing(stored), nil
	}
	f.add(emailField(), commentField())
	groups, err := v.groupsField(names.RealmOf(user.ID), user.Groups)
	if groups != nil {
		// The groups that the form does not show stay as they are.
		stored["groups"] = slices.DeleteFunc(slices.Clone(user.Groups), func(group string) bool { return !groups.offers(group) })
		f.add(groups)
	}
	return f.add(expiryField(), enabledField()).editing(stored), err
}

// changeGroups names only the groups that the user joins and leaves, since naming
// one takes rights over it. They join first, so as not to slip from a delegate's hands.
func changeGroups(tx *access.Tx, user string, before, after []string) error {
	for _, group := range without(after, before) {
		if err := tx.ChangeMembers(group, one(user), nil); err != nil {
			return err
		}
	}
	for _, group := range without(before, after) {
		if err := tx.ChangeMembers(group, nil, one(user)); err != nil {
			return err
		}
	}
	return nil
}

func without(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(item string) bool { return slices.Contains(others, item) })
}

func deleteUser(v *visit) (*form, error) {
	user, back, err := v.subject()
	return &form{
		Title: "Delete " + user.ID, Intro: "Their entries, tokens, password and second factors go with them. This cannot be undone.",
		Submit: "Delete user", Danger: true, Back: back, review: reviewAtOnce,
		change: func(tx *access.Tx, _ *input) error { return tx.DeleteUser(user.ID) },
		then:   func(*input) error { return v.finish(v.link("/users"), "deleted") },
	}, err
}

func logOutUser(v *visit) (*form, error) {
	user, back, err := v.subject()
	if err == nil {
		err = v.need(v.mayKeep(user.ID))
	}
	return &form{
		Title: "Log " + user.ID + " out everywhere", Intro: "Every session ends, on every device. API tokens go on working.",
		Submit: "Log out everywhere", Danger: true, Back: back, review: reviewNever, notice: "ended",
		change: func(tx *access.Tx, _ *input) error { return tx.LogOut(user.ID) },
	}, err
}

func unlock(user string) func(*access.Tx) error {
	return func(tx *access.Tx) error {
		_, err := tx.UnlockFactors(user)
		return err
	}
}

func unlockUser(v *visit) (*form, error) {
	user, back, err := v.subject()
	if err == nil {
		err = v.rehearse(v.admin, unlock(user.ID))
	}
	return &form{
		Title: "Unlock " + user.ID, Intro: "Only somebody who knows the password can give wrong answers. If that was not the user, change the password too.",
		Submit: "Unlock", Back: back, review: reviewNever, notice: "unlocked",
		change: func(tx *access.Tx, _ *input) error { return unlock(user.ID)(tx) },
	}, err
}
