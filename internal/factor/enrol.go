package factor

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/internal/factor/yubico"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/tfa"
)

const (
	maxDescription = 255  // characters
	maxURI         = 2048 // bytes
	maxFactors     = 100
	maxRecord      = 8192 // bytes
	minSecret      = 10   // bytes: the 16 Base32 characters that many apps make
)

// List returns the user's factors, with the keys in user.cfg that the realm uses.
func (a *Account) List() []tfa.Factor {
	e := a.entry()
	var factors []tfa.Factor
	for _, it := range e.items {
		factors = append(factors, it.factor())
	}
	if e.recovery != nil {
		factors = append(factors, item{kind: tfa.Recovery, id: recoveryID, created: e.recovery.created, enabled: true}.factor())
	}
	return factors
}

func (it item) factor() tfa.Factor {
	f := tfa.Factor{ID: it.id, Kind: it.kind, Description: it.description, Enabled: it.enabled}
	if it.created != 0 {
		f.Created = time.Unix(it.created, 0)
	}
	return f
}

// NewTOTPKey makes a key with the realm's digits and step. It changes nothing.
func (a *Account) NewTOTPKey(issuer string) (*tfa.TOTPKey, error) {
	if err := a.MayEnrol(tfa.TOTP); err != nil {
		return nil, err
	}
	return tfa.NewTOTPKey(tfa.TOTPOptions{Issuer: issuer, User: a.User, Digits: a.Enforced.Digits, Step: a.Enforced.Step})
}

// AddTOTP enrols the key in an otpauth:// URI, if code is right for it. That code
// is spent. A wrong one is ErrWrong, and is not counted.
func (a *Account) AddTOTP(description, uri, code string) (tfa.Factor, error) {
	key, err := totp.Parse(uri)
	if err != nil {
		return tfa.Factor{}, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	if len(key.Secret) < minSecret || len(uri) > maxURI {
		return tfa.Factor{}, fmt.Errorf("%w: a TOTP secret has at least %d bytes, and its URI at most %d", ErrInvalid, minSecret, maxURI)
	}
	if err := a.admits(item{kind: tfa.TOTP, totp: &key}); err != nil {
		return tfa.Factor{}, err
	}
	counts := key.Match(typed(code), a.Now)
	if len(counts) == 0 {
		return tfa.Factor{}, ErrWrong
	}
	// Written afresh, so that no oddity of the client's URI reaches Proxmox VE.
	added, err := a.add(tfa.TOTP, marshal(key.URI("", a.User)), description)
	if err == nil {
		a.State.stored.spend(key, counts)
	}
	return added, err
}

// AddYubico enrols a YubiKey by its public id or one of its OTPs. The validation
// server is not asked, so such an OTP stays good until the key's next one is used.
func (a *Account) AddYubico(description, value string) (tfa.Factor, error) {
	value = typed(value)
	if id, ok := yubico.PublicID(value); ok {
		value = id
	}
	if !yubico.IsPublicID(value) {
		return tfa.Factor{}, fmt.Errorf("%w: expected a YubiKey's OTP or public id", ErrInvalid)
	}
	return a.add(tfa.Yubico, marshal(value), description)
}

// AddRecovery makes ten recovery keys in place of any earlier ones. Only their
// digests are stored, so this is the one time that they can be shown.
func (a *Account) AddRecovery() []string {
	e := a.entry()
	var keys []string
	e.recovery, keys = newRecovery(a.Now.Unix())
	a.store(e)
	return keys
}

func (a *Account) add(kind tfa.Kind, record, description string) (tfa.Factor, error) {
	it, err := newItem(kind, record)
	if err != nil {
		return tfa.Factor{}, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	if err := a.admits(it); err != nil {
		return tfa.Factor{}, err
	}
	if err := checkDescription(description); err != nil {
		return tfa.Factor{}, err
	}
	it.id, it.description, it.created = names.NewUUID(), description, a.Now.Unix()
	e := a.entry()
	if len(e.items) >= maxFactors || len(record) > maxRecord {
		return tfa.Factor{}, fmt.Errorf("%w: the limit is %d second factors for a user, of %d bytes each", ErrInvalid, maxFactors, maxRecord)
	}
	e.items = append(slices.Clip(e.items), it)
	a.store(e)
	return it.factor(), nil
}

func checkDescription(text string) error {
	if !utf8.ValidString(text) || utf8.RuneCountInString(text) > maxDescription || strings.ContainsFunc(text, unicode.IsControl) {
		return fmt.Errorf("%w: a description is one line of at most %d characters", ErrInvalid, maxDescription)
	}
	return nil
}

// Update changes a factor's description, whether it is enabled, or both; nil
// leaves one as it is. Recovery keys have neither.
func (a *Account) Update(id string, description *string, enabled *bool) error {
	e := a.entry()
	if id == recoveryID && e.recovery != nil {
		return fmt.Errorf("%w: recovery keys can only be replaced or removed", ErrInvalid)
	}
	if description != nil {
		if err := checkDescription(*description); err != nil {
			return err
		}
	}
	e.items = slices.Clone(e.items)
	found := false
	for i := range e.items { // a converted file may have one id several times
		if it := &e.items[i]; it.id == id {
			found = true
			if description != nil {
				it.description = *description
			}
			if enabled != nil {
				it.enabled = *enabled
			}
		}
	}
	if !found {
		return fmt.Errorf("%w: %s", ErrNotFound, textfile.Quote(id))
	}
	a.store(e)
	return nil
}

// Remove removes a factor. A TOTP lock goes with the user's last TOTP key.
func (a *Account) Remove(id string) error {
	e, st := a.entry(), &a.State.stored
	var kept []item
	for _, it := range e.items {
		if it.id != id {
			kept = append(kept, it)
		} else if it.credential != nil {
			delete(st.Keys, keyName(it.credential.ID))
		}
	}
	if id == recoveryID && e.recovery != nil {
		e.recovery = nil
	} else if len(kept) == len(e.items) {
		return fmt.Errorf("%w: %s", ErrNotFound, textfile.Quote(id))
	}
	if !slices.ContainsFunc(kept, func(it item) bool { return it.kind == tfa.TOTP }) {
		e.totpLocked, st.TOTPFailures = false, 0
	}
	e.items = kept
	a.store(e)
	return nil
}

// RemoveAll removes every factor of the user, with the keys field, locks and open
// challenges. Spent TOTP codes stay spent.
func (a *Account) RemoveAll() {
	a.store(entry{})
	a.State.stored = storedState{Spent: a.State.stored.Spent}
}
