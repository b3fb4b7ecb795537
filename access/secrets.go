package access

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"strings"
	"unicode/utf8"

	"github.com/realmgate/realmgate/access/internal/passhash"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/realm"
)

const (
	builtinRealm      = "pve"
	minPasswordLength = 8
	maxPasswordBytes  = 1024
)

// SetPassword gives a user a new password of at least 8 characters, and ends
// their tickets. It needs [Admin.Confirm], unless this transaction added the user.
//
// A realm that keeps its own passwords is told just before the transaction
// lands, and cannot be told to take it back.
func (tx *Tx) SetPassword(user, password string) error {
	if _, err := tx.requireOver(ruleChangeOwn, user); err != nil {
		return err
	}
	_, existed := tx.start.users.Users[user]
	if existed {
		if err := tx.requirePassword(); err != nil {
			return err
		}
	}
	if utf8.RuneCountInString(password) < minPasswordLength || len(password) > maxPasswordBytes || strings.ContainsRune(password, 0) {
		return invalidf("password", "a password has at least 8 characters and at most 1024 bytes, and no NUL")
	}
	name, realmID := names.SplitUser(user)
	store, err := tx.preparePassword(realmID, realm.Credentials{Name: name, Password: password})
	if err != nil {
		return err
	}
	if err := tx.endTickets(setOf(user), existed); err != nil {
		return err
	}
	store()
	tx.done("set password", user)
	return nil
}

func (tx *Tx) preparePassword(realmID string, c realm.Credentials) (store func(), err error) {
	if realmID == builtinRealm {
		if err := tx.openPasswords(); err != nil {
			return nil, err
		}
		// Not in line with logins: a flood of them would keep the Store locked.
		hash, err := passhash.Hash(c.Password, tx.m.opts.Yescrypt)
		return func() { tx.passwords.value.Values[c.Name] = hash }, err
	}
	// Adding a user to the pam realm must not be a way into a system account.
	if realmID == "pam" && !tx.isRoot() && tx.id != c.Name+"@pam" {
		return nil, deniedf("only root can set the password of another system account")
	}
	home, err := tx.realm(realmID)
	if err != nil {
		return nil, err
	}
	setter, err := openAs[realm.PasswordSetter](tx.m, *home, invalidf("password", "passwords of the realm %s are changed on its own server", realmID))
	if err != nil {
		return nil, err
	}
	return func() {
		tx.calls = append(tx.calls, func(ctx context.Context) error {
			err := setter.SetPassword(ctx, c)
			if errors.Is(err, realm.ErrCredentials) {
				return invalid("password", err)
			}
			return unavailable(err)
		})
	}, nil
}

func (tx *Tx) openPasswords() error {
	return tx.passwords.open(tx, storename.Passwords, secretfile.Passwords.Parse)
}

func (tx *Tx) openTokenSecrets() error {
	return tx.tokenSecrets.open(tx, storename.TokenSecrets, secretfile.TokenSecrets.Parse)
}

func (tx *Tx) openFactors() error { return tx.factors.open(tx, storename.Factors, factor.ParseFile) }

// forgetSecrets removes all that priv/ holds of users who go, or who are new.
func (tx *Tx) forgetSecrets(users nameSet) error {
	if err := cmp.Or(tx.openPasswords(), tx.openTokenSecrets(), tx.openFactors()); err != nil {
		return err
	}
	// Only users with factors have login state, and a sync cannot read everyone's.
	states := config.Files{}
	for user := range users {
		if len(users) == 1 || tx.factors.value.Has(user) || tx.users.Users[user].Keys != "" {
			data, err := tx.file(stateFile(user))
			if err != nil {
				return err
			}
			states[stateFile(user)] = data
		}
	}
	if err := tx.endTickets(users, false); err != nil {
		return err
	}
	for name, data := range states {
		tx.put(name, data, nil)
	}
	for user := range users {
		if name, realmID := names.SplitUser(user); realmID == builtinRealm {
			delete(tx.passwords.value.Values, name)
		}
	}
	tx.factors.value = tx.factors.value.Without(users.sorted()...)
	maps.DeleteFunc(tx.tokenSecrets.value.Values, func(id, _ string) bool { return users[names.Owner(id)] })
	return nil
}
