package access

import (
	"context"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/backends"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/login"
	"github.com/realmgate/realmgate/access/internal/passhash"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/realm"
)

const minPasswordLength = 8

func (tx *Tx) requireOverPassword(user string) error {
	if err := tx.requireOver(authority.ChangeOwn, user); err != nil || !tx.draft.Start.Engine.Has(user) {
		return err
	}
	return tx.requirePassword()
}

// SetPassword gives a user a new password of at least 8 characters, and ends
// their tickets. It needs [Admin.Confirm], unless this transaction added the user.
//
// A realm that keeps its own passwords is told just before the transaction
// lands, and cannot be told to take it back.
func (tx *Tx) SetPassword(user, password string) error {
	return tx.step(func(s *change.Step) (err error) {
		if err := tx.requireOverPassword(user); err != nil {
			return err
		}
		if len(password) > login.MaxPasswordBytes || utf8.RuneCountInString(password) < minPasswordLength || strings.ContainsRune(password, 0) {
			return fault.Invalidf("password", "a password has at least 8 characters and at most 1024 bytes, and no NUL")
		}
		var hash string
		if name, realmID := names.SplitUser(user); realmID == state.BuiltinRealm {
			// Not in line with logins: a flood of them would keep the Store locked.
			hash, err = passhash.Hash(password, tx.m.opts.Yescrypt)
		} else {
			err = tx.tellRealm(s, realmID, realm.Credentials{Name: name, Password: password})
		}
		if err != nil {
			return err
		}
		s.Did("set password", user)
		return s.NewPassword(user, hash)
	})
}

func (tx *Tx) tellRealm(s *change.Step, realmID string, c realm.Credentials) error {
	// Adding a user to the pam realm must not be a way into a system account.
	if realmID == "pam" && !tx.actor.IsRoot() && tx.actor.ID != c.Name+"@pam" {
		return fault.Deniedf("only root can set the password of another system account")
	}
	home, err := tx.draft.Realm(realmID)
	if err != nil {
		return err
	}
	setter, err := backends.As[realm.PasswordSetter](tx.m.backends, *home, fault.Invalidf("password", "passwords of the realm %s are changed on its own server", realmID))
	s.Calls = append(s.Calls, func(ctx context.Context) error {
		err := setter.SetPassword(ctx, c)
		if errors.Is(err, realm.ErrCredentials) {
			return fault.Invalid("password", err)
		}
		return fault.Unavailable(err)
	})
	return err
}

const longestInvitation = 90 * 24 * time.Hour

// Invite returns a secret with which a user of the realm pve can choose a password,
// once; see [Manager.Redeem]. The daemon sends it, as an invitation or a reset. It
// needs what [Tx.SetPassword] does. It ends after valid, which is 90 days at most,
// with the user's tickets, and with their next Invite.
func (tx *Tx) Invite(user string, valid time.Duration) (secret string, err error) {
	secret = tx.m.logins.NewInvitation(tx.draft.Base, user)
	if err := tx.step(func(s *change.Step) error {
		switch err := tx.requireOverPassword(user); {
		case err != nil:
			return err
		case names.RealmOf(user) != state.BuiltinRealm:
			return fault.Invalidf("userid", "only a user of the realm %s can be invited to choose a password", state.BuiltinRealm)
		case valid <= 0 || valid > longestInvitation:
			return fault.Invalidf("expire", "an invitation lasts for some time, up to the limit of 90 days")
		}
		s.Did("invite", user, "valid", valid.String())
		return s.Invite(user, secret, tx.m.opts.Now().Add(valid))
	}); err != nil {
		return "", err
	}
	return secret, nil
}

// Redeem sets the password of the user whom [Tx.Invite] made a secret for, and returns
// them. They then log in as ever, with any second factor. A secret that is not valid
// is [ErrUnauthenticated]. A password that is refused does not use it up.
func (m *Manager) Redeem(ctx context.Context, secret, password string) (user string, err error) {
	check := func(s *state.Snapshot, err error) error {
		if err == nil {
			user, err = m.logins.CheckInvitation(s, secret)
		}
		return m.logins.Refuse(ctx, user, "", err)
	}
	// First in memory, so that strangers cannot keep the Store locked.
	if err = check(m.files.Current()); err == nil {
		err = m.AdminFor(user).Update(ctx, func(tx *Tx) error {
			if err := check(tx.proofs()); err != nil {
				return err
			}
			return tx.SetPassword(user, password)
		})
	}
	if err != nil {
		return "", err
	}
	return user, nil
}
