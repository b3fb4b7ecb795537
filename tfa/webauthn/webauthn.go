// Package webauthn lets users register and log in with security keys: FIDO2
// devices, U2F-only devices, and U2F registrations made under an AppID.
//
// Start with [New], and put its result in the SecurityKeys field of
// access.Options. Changing the site's ID or AppID voids every registration that
// was made under the old one.
package webauthn

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/go-webauthn/webauthn/protocol"
	gowebauthn "github.com/go-webauthn/webauthn/webauthn"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/tfa"
)

// Options configure security keys. The zero value takes the site from the
// webauthn and u2f lines of datacenter.cfg.
type Options struct {
	// Site, if any of it is set, is used in place of all that datacenter.cfg says.
	Site tfa.Site
}

// New returns the checker of security keys, or the fault in Options.Site.
func New(options Options) (tfa.SecurityKeys, error) {
	if isZero(options.Site) {
		return keys{}, nil
	}
	own, err := newSite(options.Site)
	if err != nil {
		return nil, err
	}
	return keys{own}, nil
}

type keys struct{ own *site }

func (k keys) site(c tfa.Ceremony) (*site, error) {
	if len(c.Challenge) < protocol.MinimumChallengeLength {
		return nil, errors.New("the challenge for a security key is too short")
	}
	if k.own != nil {
		return k.own, nil
	}
	return newSite(c.Site)
}

// user is a ceremony's user, as go-webauthn wants one.
type user struct {
	name        string
	credentials []gowebauthn.Credential
}

// WebAuthnID is a digest because a handle has at most 64 bytes.
func (u user) WebAuthnID() []byte                           { sum := sha256.Sum256([]byte(u.name)); return sum[:] }
func (u user) WebAuthnName() string                         { return u.name }
func (u user) WebAuthnDisplayName() string                  { return u.name }
func (u user) WebAuthnCredentials() []gowebauthn.Credential { return u.credentials }

func (k keys) LoginOptions(c tfa.Ceremony) (json.RawMessage, error) {
	s, err := k.site(c)
	if err != nil {
		return nil, err
	}
	options, _, err := s.beginLogin(c)
	if err != nil {
		return nil, err
	}
	return json.Marshal(options)
}

func (s *site) beginLogin(c tfa.Ceremony) (*protocol.CredentialAssertion, *gowebauthn.SessionData, error) {
	u := user{name: c.User, credentials: s.describe(c.Credentials)}
	if len(u.credentials) == 0 {
		return nil, nil, errors.New("U2F registrations need the AppID that they were made under")
	}
	return s.party("").BeginLogin(u, func(o *protocol.PublicKeyCredentialRequestOptions) error {
		o.Challenge, o.Extensions.AppID = c.Challenge, s.AppID
		return nil
	})
}

// describe names the keys that a browser can find at this site.
func (s *site) describe(credentials []tfa.Credential) []gowebauthn.Credential {
	var described []gowebauthn.Credential
	for _, c := range credentials {
		if !c.U2F {
			described = append(described, gowebauthn.Credential{ID: c.ID})
		} else if s.AppID != "" {
			described = append(described, gowebauthn.Credential{ID: c.ID, AttestationFormat: u2fFormat})
		}
	}
	return described
}

func (k keys) Login(c tfa.Ceremony, response []byte) (tfa.Credential, error) {
	s, err := k.site(c)
	if err != nil {
		return tfa.Credential{}, err
	}
	parsed, err := protocol.ParseCredentialRequestResponseBytes(response)
	if err != nil {
		return tfa.Credential{}, errMalformed
	}
	i := slices.IndexFunc(c.Credentials, func(key tfa.Credential) bool { return bytes.Equal(key.ID, parsed.RawID) })
	if i < 0 {
		return tfa.Credential{}, errors.New("the security key is not one of the user's")
	}
	key, signed := c.Credentials[i], parsed.Response.AuthenticatorData
	c.Credentials = c.Credentials[i : i+1]
	_, session, err := s.beginLogin(c)
	if err != nil {
		return tfa.Credential{}, err
	}

	// Neither of these is signed. An imported key has a handle that nobody stored,
	// and not every client passes on extension results; the signed hash tells
	// whether the AppID was used.
	parsed.Response.UserHandle = nil
	parsed.ClientExtensionResults = protocol.AuthenticationExtensionsClientOutputs{}
	appIDHash := sha256.Sum256([]byte(s.AppID))
	underAppID := key.U2F && bytes.Equal(signed.RPIDHash, appIDHash[:])
	if underAppID {
		parsed.ClientExtensionResults.AppID = new(true)
	}
	// Password managers turn this on for passkeys that they made without it.
	if key.BackupEligible == nil || !*key.BackupEligible {
		key.BackupEligible = new(signed.Flags.HasBackupEligible())
	}
	stored, err := toLibrary(key, underAppID)
	if err != nil {
		return tfa.Credential{}, err
	}
	u := user{name: c.User, credentials: []gowebauthn.Credential{stored}}
	checked, err := s.party(parsed.Response.CollectedClientData.Origin).ValidateLogin(u, *session, parsed)
	if err != nil {
		return tfa.Credential{}, refused(err)
	}
	if checked.Authenticator.CloneWarning {
		return tfa.Credential{}, errors.New("the security key's counter did not advance; it may have been cloned")
	}
	key.Counter, key.BackupState = signed.Counter, signed.Flags.HasBackupState()
	return key, nil
}

func (k keys) RegistrationOptions(c tfa.Ceremony) (json.RawMessage, error) {
	s, err := k.site(c)
	if err != nil {
		return nil, err
	}
	options, _, err := s.beginRegistration(c)
	if err != nil {
		return nil, err
	}
	return json.Marshal(options)
}

func (s *site) beginRegistration(c tfa.Ceremony) (*protocol.CredentialCreation, *gowebauthn.SessionData, error) {
	return s.party("").BeginRegistration(user{name: c.User}, func(o *protocol.PublicKeyCredentialCreationOptions) error {
		o.Challenge, o.Parameters, o.Extensions.AppIDExclude = c.Challenge, algorithms(), s.AppID
		for _, existing := range s.describe(c.Credentials) {
			o.CredentialExcludeList = append(o.CredentialExcludeList, existing.Descriptor())
		}
		return nil
	})
}

func (k keys) Register(c tfa.Ceremony, response []byte) (tfa.Credential, error) {
	s, err := k.site(c)
	if err != nil {
		return tfa.Credential{}, err
	}
	_, session, err := s.beginRegistration(c)
	if err != nil {
		return tfa.Credential{}, err
	}
	parsed, err := protocol.ParseCredentialCreationResponseBytes(response)
	if err != nil {
		return tfa.Credential{}, errMalformed
	}
	// Unsigned and unused, and a password manager may add some unasked.
	parsed.ClientExtensionResults = protocol.AuthenticationExtensionsClientOutputs{}
	created, err := s.party(parsed.Response.CollectedClientData.Origin).CreateCredential(user{name: c.User}, *session, parsed)
	if err != nil {
		return tfa.Credential{}, refused(err)
	}
	return fromLibrary(created)
}

var errMalformed = errors.New("the security key's response is malformed")

// refused keeps go-webauthn's types, and the client's raw text, out of our errors.
func refused(err error) error {
	return fmt.Errorf("the security key's response is refused: %s", textfile.Quote(err.Error()))
}
