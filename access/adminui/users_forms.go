package adminui

import (
	"net/url"
	"slices"

	"github.com/realmgate/realmgate/access"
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

// groupsField offers those of present and of the first groups that may be chosen.
// It is nil if there is nothing to choose.
func (v *visit) groupsField(present []string, mayChoose func(group string) bool) (*field, error) {
	groups, err := v.findGroups(search{Limit: mostTicks})
	ids := slices.Clone(present[:min(len(present), mostTicks)])
	for _, group := range groups.Items {
		ids = append(ids, group.ID)
	}
	slices.Sort(ids)
	ids = slices.DeleteFunc(slices.Compact(ids), func(id string) bool { return !mayChoose(id) })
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
	groups, err := v.groupsField(nil, func(group string) bool { return v.mayAddUser(realm.Value(), group) })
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
		groups.Required = !v.mayAddUser(realm.Value())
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

// mayManage reports whether the caller may change more of a user than their name.
func (v *visit) mayManage(user string) bool {
	return v.mayChangeUser(user, access.UserChange{Comment: new(unused()), Enabled: new(true)})
}

func editUser(v *visit) (*form, error) {
	user, back, err := v.subject()
	if err == nil {
		err = v.need(v.mayChangeUser(user.ID, access.UserChange{FirstName: new(unused())}))
	}
	if err != nil {
		return nil, err
	}
	f := &form{
		Title: "Edit " + user.ID, Submit: "Save", Back: back, notice: "saved",
		change: func(tx *access.Tx, in *input) error {
			now, err := v.storedUser(tx, user.ID)
			if err == nil {
				err = in.mergeWith(userValues(now))
			}
			if err != nil {
				return err
			}
			fields := userChange(in)
			if groups := in.newTicks("groups", now.Groups); groups != nil {
				// Naming a group takes rights over it, even if the user stays in it.
				if fields.AddGroups = without(*groups, now.Groups); len(without(now.Groups, *groups)) > 0 {
					fields.Groups = groups
				}
			}
			return tx.ChangeUser(user.ID, fields)
		},
	}
	f.add(nameFields()...)
	if v.mayChangeUser(user.ID, access.UserChange{Email: new(unused() + "@example.com")}) {
		f.add(emailField())
	}
	stored := userValues(user)
	if v.mayManage(user.ID) {
		groups, err := v.groupsField(user.Groups, func(group string) bool {
			if slices.Contains(user.Groups, group) {
				return v.may(func(tx *access.Tx) error { return v.removeMember(tx, group, user.ID) })
			}
			return v.may(func(tx *access.Tx) error { return addMember(tx, group, user.ID) })
		})
		if err != nil {
			return nil, err
		}
		if f.add(commentField()); groups != nil {
			// The groups that the form does not show stay as they are.
			stored["groups"] = slices.DeleteFunc(slices.Clone(user.Groups), func(group string) bool { return !groups.offers(group) })
			f.add(groups)
		}
		f.add(expiryField(), enabledField())
	}
	return f.editing(stored), nil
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
