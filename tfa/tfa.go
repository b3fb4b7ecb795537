// Package tfa holds the values that a program meets when its users have second
// factors: TOTP apps, security keys, YubiKey OTP and recovery keys.
//
// Start with [Offer], which a login returns when the password is not enough, and
// [ParseAnswer], which reads what the user sends back. [TOTPKey] is what a user
// scans to enrol an app. The access package does the checking and the storing.
// Security keys also need the package tfa/webauthn, which this one does not import.
package tfa

import (
	"encoding/json"
	"errors"
	"time"
)

// Kind is a kind of second factor, named as in Proxmox VE's files and API.
type Kind string

// The kinds of second factor.
const (
	TOTP     Kind = "totp"
	WebAuthn Kind = "webauthn"
	U2F      Kind = "u2f" // a security key that was registered under an AppID
	Yubico   Kind = "yubico"
	Recovery Kind = "recovery"
)

// ErrLocked is an answer that was not looked at, and so not spent, because of
// too many wrong ones. Eight wrong codes lock TOTP until a recovery key is used
// or an administrator unlocks it; 100 failures of any kind block every factor
// for an hour.
var ErrLocked = errors.New("second factor locked")

// Factor describes one of a user's second factors. It holds no secret.
type Factor struct {
	ID          string // "recovery" for the set of recovery keys
	Kind        Kind
	Description string
	Created     time.Time // zero if not known
	Enabled     bool
}

// Offer is what a challenge can be answered with. Its JSON is that of Proxmox
// VE's half-way ticket.
type Offer struct {
	TOTP   bool `json:"totp,omitempty"`
	Yubico bool `json:"yubico,omitempty"`
	// Recovery has the positions, from 0, of the unused recovery keys.
	Recovery []int `json:"recovery,omitempty"`
	// WebAuthn is {"publicKey": ...}, the request options for the browser's
	// navigator.credentials.get. It covers U2F registrations too.
	WebAuthn json.RawMessage `json:"webauthn,omitempty"`
}

// Kinds lists the kinds on offer.
func (o Offer) Kinds() []Kind {
	var kinds []Kind
	if o.TOTP {
		kinds = append(kinds, TOTP)
	}
	if len(o.WebAuthn) > 0 {
		kinds = append(kinds, WebAuthn)
	}
	if o.Yubico {
		kinds = append(kinds, Yubico)
	}
	if len(o.Recovery) > 0 {
		kinds = append(kinds, Recovery)
	}
	return kinds
}
