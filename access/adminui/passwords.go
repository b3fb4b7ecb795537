package adminui

import "github.com/realmgate/realmgate/access"

// loginForm starts a form that changes how the user in the address logs in.
func (v *visit) loginForm(title, submit string) (f *form, user string, err error) {
	subject, back, err := v.subject()
	if err == nil {
		err = v.need(v.mayChangeLogin(subject.ID))
	}
	if err != nil {
		return nil, "", err
	}
	if subject.ID != v.user {
		title += " for " + subject.ID
	}
	return &form{
		Title: title, Submit: submit, Back: back, notice: "saved", review: reviewNever,
		confirm: v.needsPassword(func(tx *access.Tx) error { return tx.DeleteFactors(subject.ID) }),
	}, subject.ID, nil
}

func setPassword(v *visit) (*form, error) {
	f, user, err := v.loginForm("Change the password", "Change password")
	if err != nil {
		return nil, err
	}
	if !v.keepsPassword(user) {
		return nil, mistake("", "The passwords of this realm are changed on its own server.")
	}
	f.Intro, f.notice = "This ends every session of "+user+". API tokens go on working.", "password"
	f.change = func(tx *access.Tx, in *input) error {
		if in.text("password") != in.text("again") {
			return mistake("again", "The two passwords differ.")
		}
		return tx.SetPassword(user, in.text("password"))
	}
	return f.add(
		&field{Name: "password", Label: "New password", Kind: secret, Required: true, Complete: "new-password", Hint: "At least 8 characters."},
		&field{Name: "again", Label: "New password again", Kind: secret, Required: true, Complete: "new-password"},
	), nil
}

func setKeys(v *visit) (*form, error) {
	f, user, err := v.loginForm("Set the keys", "Save")
	if err == nil {
		err = v.need(v.mayManage(user))
	}
	if err != nil {
		return nil, err
	}
	f.Intro = "These are for the second factor that the realm enforces, so that the user can log in a first time. Stored keys are never shown."
	f.change = func(tx *access.Tx, in *input) error {
		if in.on("keys") == in.on("clear") {
			return mistake("keys", "Either type keys, or tick the box to remove them.")
		}
		return tx.ChangeUser(user, access.UserChange{Keys: new(in.text("keys"))})
	}
	return f.add(
		&field{Name: "keys", Label: "Keys", Kind: secret, Complete: "off",
			Hint: "TOTP secrets in Base32 or hex, or the public ids of YubiKeys, with spaces between. They replace the stored ones."},
		&field{Name: "clear", Label: "Remove the stored keys", Kind: checkbox},
	), nil
}
