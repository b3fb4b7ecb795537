package adminui

import (
	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
)

func (v *visit) mayRename(user string) bool {
	return v.may(func(tx *access.Tx) error { return tx.SetName(user, unused(), "") })
}

// mayManage reports whether the caller may change more of a user than their name.
func (v *visit) mayManage(user string) bool {
	return v.may(func(tx *access.Tx) error { return tx.ChangeUser(user, access.UserChange{Comment: new(unused())}) })
}

// mayKeep reports whether the caller looks after a user's tickets and tokens.
func (v *visit) mayKeep(user string) bool {
	return v.may(func(tx *access.Tx) error { return tx.LogOut(user) })
}

// mayChangeLogin is mayKeep for the password and the second factors.
func (v *visit) mayChangeLogin(user string) bool { return !names.IsToken(v.user) && v.mayKeep(user) }

func newToken(user string) func(*access.Tx) error {
	return func(tx *access.Tx) error {
		_, err := tx.AddToken(user+"!"+unused(), access.TokenChange{})
		return err
	}
}

// keepsPassword asks as the program, since it is about the user's realm and not
// about anybody's rights.
func (v *visit) keepsPassword(user string) bool {
	return v.realmOf(user).Type == "pve" || // spares a hash
		v.rehearse(v.m.Admin(), func(tx *access.Tx) error { return tx.SetPassword(user, unused()) }) == nil
}

// takesSecurityKeys asks as the program too: it is about what is plugged in.
func (v *visit) takesSecurityKeys(user string) bool {
	return v.rehearse(v.m.Admin(), func(tx *access.Tx) error {
		_, err := tx.BeginSecurityKey(user, "key")
		return err
	}) == nil
}
