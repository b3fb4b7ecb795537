package access

import (
	"cmp"
	"encoding/json"
	"errors"
	"strconv"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/tfa"
)

// NewTOTPKey makes a key for a user to scan, with their realm's digits and step.
// issuer is the service's name in their app. [Tx.AddTOTP] stores it.
func (a *Admin) NewTOTPKey(user, issuer string) (*tfa.TOTPKey, error) {
	v, s, err := a.view()
	if err == nil {
		err = cmp.Or(v.findUser(authority.ChangeOwn, user), s.Realms.Err)
	}
	if err != nil {
		return nil, err
	}
	account, err := s.Account(user)
	if err != nil {
		return nil, err
	}
	key, err := account.NewTOTPKey(issuer)
	return key, public(fault.Invalid("type", err))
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
	if err != nil {
		return nil, err
	}
	return keys, nil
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
	if err := tx.changeFactors(user, func(_ *change.Step, a *factor.Account) (err error) {
		open, err = a.BeginRegistration(description)
		return err
	}); err != nil {
		return Registration{}, err
	}
	return Registration(open), nil
}

// AddSecurityKey completes a Registration with the JSON of the browser's credential.
func (tx *Tx) AddSecurityKey(user, registrationID, response string) (tfa.Factor, error) {
	return tx.addFactor(user, func(a *factor.Account) (tfa.Factor, error) { return a.AddSecurityKey(registrationID, response) })
}

func (tx *Tx) addFactor(user string, add func(*factor.Account) (tfa.Factor, error)) (added tfa.Factor, _ error) {
	if err := tx.changeFactors(user, func(s *change.Step, a *factor.Account) (err error) {
		added, err = add(a)
		s.Did("add second factor", user, "kind", string(added.Kind), "id", added.ID)
		return err
	}); err != nil {
		return tfa.Factor{}, err
	}
	return added, nil
}

// FactorChange holds a second factor's fields; nil leaves one as it is.
type FactorChange struct {
	Description *string
	Enabled     *bool
}

// ChangeFactor changes the fields that are given.
func (tx *Tx) ChangeFactor(user, id string, fields FactorChange) error {
	return tx.changeFactors(user, func(s *change.Step, a *factor.Account) error {
		enable := ""
		if fields.Enabled != nil {
			enable = strconv.FormatBool(*fields.Enabled)
		}
		s.Did("change second factor", user, "id", id, "enable", enable)
		return a.Update(id, fields.Description, fields.Enabled)
	})
}

// DeleteFactor removes one second factor.
func (tx *Tx) DeleteFactor(user, id string) error {
	return tx.changeFactors(user, func(s *change.Step, a *factor.Account) error {
		s.Did("delete second factor", user, "id", id)
		return a.Remove(id)
	})
}

// DeleteFactors removes all of a user's second factors, with their keys and locks.
func (tx *Tx) DeleteFactors(user string) error {
	return tx.changeFactors(user, func(s *change.Step, a *factor.Account) error {
		s.Did("delete second factors", user)
		a.RemoveAll()
		return nil
	})
}

// UnlockFactors lifts the locks that wrong answers have put on a user, and
// reports whether there was one. It needs no password, but is for administrators.
func (tx *Tx) UnlockFactors(user string) (wasLocked bool, err error) {
	err = tx.step(func(s *change.Step) (err error) {
		if err = tx.requireOver(authority.ManageUser, user); err == nil {
			s.Did("unlock second factors", user)
			wasLocked, err = s.Unlock(user)
		}
		return err
	})
	return wasLocked, err
}

func (tx *Tx) changeFactors(user string, edit func(*change.Step, *factor.Account) error) error {
	return tx.step(func(s *change.Step) error {
		if err := tx.requireOver(authority.ChangeOwn, user); err != nil {
			return err
		}
		return s.ChangeFactors(user, func(a *factor.Account) error {
			if err := tx.requirePassword(); err != nil {
				return err
			}
			// An error says that one is required, too.
			wasRequired, _ := a.Required()
			if err := edit(s, a); err != nil {
				return factorFault(err)
			}
			if required, _ := a.Required(); tx.m.opts.Strict && required && !wasRequired {
				return s.LogOut(user, tx.ownLogins(user)...)
			}
			return nil
		})
	})
}

func factorFault(err error) error {
	switch {
	case errors.Is(err, factor.ErrNotFound):
		return fault.Errorf(ErrNotFound, "%v", err)
	case errors.Is(err, factor.ErrUnavailable):
		return fault.Unavailable(err)
	case errors.Is(err, factor.ErrChallenge):
		return fault.Invalid("challenge", err)
	}
	return fault.Invalid("value", err)
}
