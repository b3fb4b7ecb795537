package factor

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/realmgate/realmgate/tfa"
)

const nonceSize = 32

// keyName is a security key's name in State. An id itself can be a kilobyte long.
func keyName(id []byte) string {
	sum := sha256.Sum256(id)
	return hex.EncodeToString(sum[:16])
}

// ceremony gathers what SecurityKeys needs. A fault in datacenter.cfg leaves the
// Site zero, and is returned in case the program has no settings of its own.
func (a *Account) ceremony(items []item, nonce []byte) (tfa.Ceremony, error) {
	site, err := ParseDatacenter(a.Datacenter)
	c := tfa.Ceremony{Site: site, User: a.User, Challenge: nonce}
	for _, it := range items {
		if it.credential != nil {
			c.Credentials = append(c.Credentials, a.current(*it.credential))
		}
	}
	return c, err
}

// current brings a stored key up to its last login.
func (a *Account) current(c tfa.Credential) tfa.Credential {
	if a.State == nil {
		return c
	}
	if last, ok := a.State.stored.Keys[keyName(c.ID)]; ok {
		c.Counter, c.BackupState = max(c.Counter, last.Counter), last.BackupState
		if c.BackupEligible == nil {
			c.BackupEligible = last.BackupEligible
		}
	}
	return c
}

// options asks SecurityKeys for a browser's options, and explains a failure.
func (a *Account) options(ask func(tfa.SecurityKeys, tfa.Ceremony) (json.RawMessage, error), items []item, nonce []byte) (json.RawMessage, error) {
	if a.SecurityKeys == nil {
		return nil, fmt.Errorf("%w: security keys need the package tfa/webauthn, plugged in as SecurityKeys in the options", ErrUnavailable)
	}
	c, siteErr := a.ceremony(items, nonce)
	options, err := ask(a.SecurityKeys, c)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, errors.Join(siteErr, err))
	}
	return options, nil
}

// loginOptions returns nothing, and no error, if items has no security key.
func (a *Account) loginOptions(items []item, nonce []byte) (json.RawMessage, error) {
	if !slices.ContainsFunc(items, func(it item) bool { return it.credential != nil }) {
		return nil, nil
	}
	return a.options(tfa.SecurityKeys.LoginOptions, items, nonce)
}

func (a *Account) checkSecurityKey(items []item, nonce []byte, response string) error {
	c, _ := a.ceremony(items, nonce) // the settings have just served for the offer
	key, err := a.SecurityKeys.Login(c, []byte(response))
	if err != nil {
		return fmt.Errorf("%w: %w", ErrWrong, err)
	}
	put(&a.State.stored.Keys, keyName(key.ID), keyStatus{key.Counter, key.BackupEligible, key.BackupState})
	return nil
}

// Registration is an open request for a new security key.
type Registration struct {
	// ID is the challenge in Options, in base64url: what Proxmox VE's clients send back.
	ID string
	// Options is {"publicKey": ...}, for navigator.credentials.create.
	Options json.RawMessage
}

// BeginRegistration opens the registration of a security key. It changes State
// alone. The description is kept for AddSecurityKey.
func (a *Account) BeginRegistration(description string) (Registration, error) {
	if err := errors.Join(a.MayEnrol(tfa.WebAuthn), checkDescription(description)); err != nil {
		return Registration{}, err
	}
	nonce := random(nonceSize)
	options, err := a.options(tfa.SecurityKeys.RegistrationOptions, a.entry().items, nonce)
	if err != nil {
		return Registration{}, err
	}
	id := base64.RawURLEncoding.EncodeToString(nonce)
	a.State.stored.Registrations.add(open{ID: id, Expires: a.Now.Add(RegistrationLifetime).Unix(), Nonce: nonce, Description: description}, a.Now)
	return Registration{ID: id, Options: options}, nil
}

// AddSecurityKey completes a registration with the JSON of the browser's credential.
func (a *Account) AddSecurityKey(registration, response string) (tfa.Factor, error) {
	o, isOpen := a.State.stored.Registrations.find(registration, a.Now)
	if !isOpen {
		return tfa.Factor{}, ErrChallenge
	}
	items := a.entry().items
	if _, err := a.options(tfa.SecurityKeys.RegistrationOptions, items, o.Nonce); err != nil {
		return tfa.Factor{}, err
	}
	c, _ := a.ceremony(items, o.Nonce) // the settings have just served
	key, err := a.SecurityKeys.Register(c, []byte(response))
	if err != nil {
		return tfa.Factor{}, fmt.Errorf("%w: %w", ErrWrong, err)
	}
	if slices.ContainsFunc(c.Credentials, func(old tfa.Credential) bool { return bytes.Equal(old.ID, key.ID) }) {
		return tfa.Factor{}, fmt.Errorf("%w: the security key is registered already", ErrInvalid)
	}
	record, err := formatWebAuthn(key)
	if err != nil {
		return tfa.Factor{}, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	added, err := a.add(tfa.WebAuthn, record, o.Description)
	if err == nil {
		a.State.stored.Registrations.close(registration)
	}
	return added, err
}
