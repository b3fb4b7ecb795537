package access

import (
	"cmp"
	"encoding/json"
	"errors"
	"strconv"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/tfa"
)

// NewTOTPKey makes a key for a user to scan, with their realm's digits and step.
// issuer is the service's name in their app. [Tx.AddTOTP] stores it.
func (a *Admin) NewTOTPKey(user, issuer string) (*tfa.TOTPKey, error) {
	s, err := a.viewUser(ruleChangeOwn, user)
	if err != nil {
		return nil, err
	}
	if s.realms.err != nil {
		return nil, s.realms.err
	}
	account, err := a.m.account(s, user)
	if err != nil {
		return nil, err
	}
	key, err := account.NewTOTPKey(issuer)
	return key, invalid("type", err)
}

// AddTOTP enrols the key in an otpauth:// URI, if code is right for it now. Like
// every change of a second factor, it needs [Admin.Confirm].
func (tx *Tx) AddTOTP(user, description, uri, code string) (tfa.Factor, error) {
	return tx.addFactor(user, func(a *factor.Account) (tfa.Factor, error) { return a.AddTOTP(description, uri, code) })
}

// AddYubico enrols a YubiKey by its public id or one of its OTPs. The user's
// realm must enforce yubico, since that setting names the validation server.
func (tx *Tx) AddYubico(user, description, otp string) (tfa.Factor, error) {
	return tx.addFactor(user, func(a *factor.Account) (tfa.Factor, error) { return a.AddYubico(description, otp) })
}

// AddRecoveryKeys makes ten keys in place of any earlier ones. They are returned
// this once.
func (tx *Tx) AddRecoveryKeys(user string) (keys []string, err error) {
	_, err = tx.addFactor(user, func(a *factor.Account) (tfa.Factor, error) {
		keys = a.AddRecovery()
		return tfa.Factor{Kind: tfa.Recovery}, nil
	})
	return keys, err
}

// Registration is an open request for a new security key. It lasts five minutes.
type Registration struct {
	ID string
	// Options is {"publicKey": ...}, for the browser's navigator.credentials.create.
	Options json.RawMessage
}

// BeginSecurityKey starts to enrol a security key; [Tx.AddSecurityKey] goes on.
func (tx *Tx) BeginSecurityKey(user, description string) (Registration, error) {
	var open factor.Registration
	err := tx.changeFactors(user, func(a *factor.Account) (err error) {
		open, err = a.BeginRegistration(description)
		return err
	})
	return Registration(open), err
}

// AddSecurityKey completes a Registration with the JSON of the browser's credential.
func (tx *Tx) AddSecurityKey(user, registrationID, response string) (tfa.Factor, error) {
	return tx.addFactor(user, func(a *factor.Account) (tfa.Factor, error) { return a.AddSecurityKey(registrationID, response) })
}

func (tx *Tx) addFactor(user string, add func(*factor.Account) (tfa.Factor, error)) (added tfa.Factor, err error) {
	if err = tx.changeFactors(user, func(a *factor.Account) (err error) {
		added, err = add(a)
		return err
	}); err == nil {
		tx.done("add second factor", user, "kind", string(added.Kind), "id", added.ID)
	}
	return added, err
}

// FactorChange holds a second factor's fields; nil leaves one as it is.
type FactorChange struct {
	Description *string
	Enabled     *bool
}

// ChangeFactor changes the fields that are given.
func (tx *Tx) ChangeFactor(user, id string, fields FactorChange) error {
	err := tx.changeFactors(user, func(a *factor.Account) error { return a.Update(id, fields.Description, fields.Enabled) })
	if enable := ""; err == nil {
		if fields.Enabled != nil {
			enable = strconv.FormatBool(*fields.Enabled)
		}
		tx.done("change second factor", user, "id", id, "enable", enable)
	}
	return err
}

// DeleteFactor removes one second factor.
func (tx *Tx) DeleteFactor(user, id string) error {
	err := tx.changeFactors(user, func(a *factor.Account) error { return a.Remove(id) })
	if err == nil {
		tx.done("delete second factor", user, "id", id)
	}
	return err
}

// DeleteFactors removes all of a user's second factors, with their keys and locks.
func (tx *Tx) DeleteFactors(user string) error {
	err := tx.changeFactors(user, func(a *factor.Account) error {
		a.RemoveAll()
		return nil
	})
	if err == nil {
		tx.done("delete second factors", user)
	}
	return err
}

// UnlockFactors lifts the locks that wrong answers have put on a user, and
// reports whether there was one. It needs no password, but is for administrators.
func (tx *Tx) UnlockFactors(user string) (wasLocked bool, err error) {
	if err = tx.withAccount(ruleChangeUser, user, true, func(a *factor.Account) error {
		wasLocked = a.Unlock()
		return nil
	}); err == nil {
		tx.done("unlock second factors", user)
	}
	return wasLocked, err
}

func (tx *Tx) changeFactors(user string, change func(*factor.Account) error) error {
	return tx.withAccount(ruleChangeOwn, user, false, func(a *factor.Account) error {
		if err := tx.requirePassword(); err != nil {
			return err
		}
		switch err := change(a); {
		case errors.Is(err, factor.ErrNotFound):
			return errorf(ErrNotFound, "%v", err)
		case errors.Is(err, factor.ErrUnavailable):
			return unavailable(err)
		case errors.Is(err, factor.ErrChallenge):
			return invalid("challenge", err)
		default:
			return invalid("value", err)
		}
	})
}

// withAccount stores what change does, unless it fails. Only an unlock may
// discard damaged state, since that may have held a lock.
func (tx *Tx) withAccount(rule acl.Rule, user string, unlocks bool, change func(*factor.Account) error) error {
	record, err := tx.requireOver(rule, user)
	if err != nil {
		return err
	}
	stored, err := tx.file(stateFile(user))
	if err = cmp.Or(err, tx.openRealms(), tx.openFactors()); err != nil {
		return err
	}
	a, err := tx.m.newAccount(user, tx.users, tx.realms.value, tx.factors.value, tx.files)
	if err != nil {
		return err
	}
	if a.State, err = factor.ParseState(stateFile(user), stored); err != nil {
		if !unlocks {
			return unavailable(err)
		}
		a.State = &factor.State{}
	}
	if err := change(&a); err != nil {
		return err
	}
	if err := tx.requireNoneLost(user, a.File); err != nil {
		return err
	}
	record.Keys = a.Keys
	tx.users.Users[user], tx.factors.value = record, a.File
	tx.put(stateFile(user), stored, a.State.Format(a.Now))
	return nil
}

// requireNoneLost keeps a missing tfa.cfg from being made anew while others had
// factors in it, since they would then get in with a password alone.
func (tx *Tx) requireNoneLost(user string, next *factor.File) error {
	if tx.factors.value.Exists() || !next.Exists() {
		return nil
	}
	for other, record := range tx.users.Users {
		if other != user && factor.IsMarker(record.Keys) {
			return errorf(ErrUnavailable, "%s is missing or empty, yet %s had a second factor in it; restore the file, or delete that user's factors",
				storename.Factors, other)
		}
	}
	return nil
}
