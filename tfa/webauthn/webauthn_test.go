package webauthn_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/factor/softkey"
	"github.com/realmgate/realmgate/tfa"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

func ExampleNew() {
	// Two nodes share registrations through their parent domain.
	keys, err := webauthn.New(webauthn.Options{Site: tfa.Site{
		ID:      "example.org",
		Origins: []string{"https://one.example.org:8006", "https://two.example.org:8006"},
	}})
	fmt.Println(keys != nil, err) // keys goes in access.Options.SecurityKeys
	// Output: true <nil>
}

const origin = "https://pve.example.org:8006"

func TestBadSettingsAreRefused(t *testing.T) {
	for cause, site := range map[string]tfa.Site{
		"no origin":         {ID: "example.org"},
		"not https://host":  {Origins: []string{"http://example.org"}},
		"https://host[:por": {Origins: []string{"https://example.org/login"}},
		"outside":           {ID: "ample.org", Origins: []string{origin}},
		"not a domain":      {Origins: []string{"https://192.0.2.1"}},
		"AppID":             {Origins: []string{origin}, AppID: "example.org"},
	} {
		_, err := webauthn.New(webauthn.Options{Site: site})
		assert.ErrorContains(t, err, cause)
	}
}

func TestOptionsGoBeforeDatacenter(t *testing.T) {
	keys, err := webauthn.New(webauthn.Options{Site: tfa.Site{Origins: []string{origin + "/"}}})
	require.NoError(t, err)
	options, err := keys.RegistrationOptions(tfa.Ceremony{
		User: "jo@pve", Challenge: make([]byte, 32), Site: tfa.Site{Origins: []string{"https://other.example"}},
	})
	require.NoError(t, err)
	assert.Contains(t, string(options), `"id":"pve.example.org"`)
}

func TestLogin(t *testing.T) {
	type scene struct {
		key    *softkey.Key
		stored *tfa.Credential
		site   *tfa.Site
	}
	from := func(page string, subdomains bool) func(scene) {
		return func(s scene) { s.key.Origin, s.site.AllowSubdomains = page, subdomains }
	}
	for name, c := range map[string]struct {
		change  func(scene)
		refusal string
	}{
		"as registered":                  {func(scene) {}, ""},
		"a key with no counter":          {func(s scene) { s.key.NoCounter = true }, ""},
		"a user handle from elsewhere":   {func(s scene) { s.key.UserHandle = []byte("old") }, ""},
		"an old record, a synced key":    {func(s scene) { s.stored.BackupEligible = nil; s.key.Flags |= softkey.BackupEligible }, ""},
		"U2F under the AppID":            {func(s scene) { s.stored.U2F, s.site.AppID, s.key.AppID = true, origin, origin }, ""},
		"an allowed subdomain":           {from("https://a.pve.example.org:8006", true), ""},
		"a subdomain":                    {from("https://a.pve.example.org:8006", false), "origin"},
		"a look-alike host":              {from("https://apve.example.org:8006", true), "origin"},
		"a subdomain on another port":    {from("https://a.pve.example.org", true), "origin"},
		"a subdomain without TLS":        {from("http://a.pve.example.org:8006", true), "origin"},
		"a counter that goes back":       {func(s scene) { s.stored.Counter = 5 }, "counter"},
		"a counter that stands still":    {func(s scene) { s.stored.Counter = 1 }, "counter"},
		"a counter that drops to zero":   {func(s scene) { s.stored.Counter, s.key.NoCounter = 5, true }, "counter"},
		"a key that can now be synced":   {func(s scene) { s.key.Flags |= softkey.BackupEligible }, ""},
		"a key that is now synced":       {func(s scene) { s.key.Flags |= softkey.BackupEligible | softkey.BackedUp }, ""},
		"synced, but not eligible":       {func(s scene) { s.key.Flags |= softkey.BackedUp }, "refused"},
		"no longer eligible":             {func(s scene) { s.stored.BackupEligible = new(true) }, "Backup Eligible"},
		"no touch":                       {func(s scene) { s.key.Flags = 0 }, "refused"},
		"another private key":            {func(s scene) { s.key.Signer = softkey.New(t, origin).Signer }, "signature"},
		"another credential":             {func(s scene) { s.key.ID = []byte("other") }, "not one of the user's"},
		"a WebAuthn key under the AppID": {func(s scene) { s.site.AppID, s.key.AppID = origin, origin }, "refused"},
		"U2F under another AppID":        {func(s scene) { s.stored.U2F, s.site.AppID, s.key.AppID = true, origin, origin+"/x" }, "refused"},
	} {
		t.Run(name, func(t *testing.T) {
			keys, err := webauthn.New(webauthn.Options{})
			require.NoError(t, err)
			ceremony := tfa.Ceremony{User: "jo@pve", Challenge: make([]byte, 32), Site: tfa.Site{Origins: []string{origin}}}
			key := softkey.New(t, origin)
			options, err := keys.RegistrationOptions(ceremony)
			require.NoError(t, err)
			stored, err := keys.Register(ceremony, []byte(key.Create(options)))
			require.NoError(t, err)

			c.change(scene{key, &stored, &ceremony.Site})
			ceremony.Credentials = []tfa.Credential{stored}
			options, err = keys.LoginOptions(ceremony)
			require.NoError(t, err)
			response := []byte(key.Get(options))
			after, err := keys.Login(ceremony, response)
			if c.refusal != "" {
				require.ErrorContains(t, err, c.refusal)
				return
			}
			require.NoError(t, err)
			assert.Equal(t, key.Counter, after.Counter)
			assert.Equal(t, new(key.Flags&softkey.BackupEligible != 0), after.BackupEligible)
			ceremony.Challenge = bytes.Repeat([]byte{1}, 32)
			_, err = keys.Login(ceremony, response)
			assert.ErrorContains(t, err, "challenge")
		})
	}
}
