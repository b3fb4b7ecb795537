package tfa

import (
	"crypto"
	"encoding/json"
)

// SecurityKeys checks WebAuthn and U2F devices; tfa/webauthn implements it.
//
// The methods keep no state and do no I/O: the caller makes each challenge, and
// sees to its expiry and single use. An error from an Options method means that
// the settings are unusable; one from the others, that the response is refused.
type SecurityKeys interface {
	// LoginOptions returns the JSON for navigator.credentials.get.
	LoginOptions(Ceremony) (json.RawMessage, error)
	// Login checks the browser's response, and returns the key that signed it
	// with its new counter and flags.
	Login(c Ceremony, response []byte) (Credential, error)
	// RegistrationOptions returns the JSON for navigator.credentials.create.
	RegistrationOptions(Ceremony) (json.RawMessage, error)
	// Register checks the browser's response, and returns the new key.
	Register(c Ceremony, response []byte) (Credential, error)
}

// Ceremony is one login or registration with a security key.
type Ceremony struct {
	Site        Site // from datacenter.cfg; zero if that has none
	User        string
	Challenge   []byte
	Credentials []Credential // that may log in, or must not register again
}

// Site is the relying party: the web site that keys are registered with.
type Site struct {
	// Name is what the browser shows. The default is ID.
	Name string
	// ID is the domain that registrations are bound to, so changing it voids
	// them. The default is the host of the first origin. For several nodes,
	// use a parent domain that they share.
	ID string
	// Origins are where the login page is served, as "https://host:port". Each
	// host is ID or lies below it.
	Origins []string
	// AllowSubdomains also accepts hosts below those of Origins, with the same
	// scheme and port.
	AllowSubdomains bool
	// AppID is the URL that U2F registrations were made under, to the letter.
	// Changing it voids them.
	AppID string
}

// Credential is a registered security key.
type Credential struct {
	ID []byte
	// PublicKey is a P-256 *ecdsa.PublicKey, an *rsa.PublicKey or an ed25519.PublicKey.
	PublicKey crypto.PublicKey
	Counter   uint32
	// U2F marks a registration that was made under the site's AppID.
	U2F bool
	// BackupEligible is nil for an old record, until its next login. A login may
	// turn it on, but not off.
	BackupEligible *bool
	BackupState    bool
}
