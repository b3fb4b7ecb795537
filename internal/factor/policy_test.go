package factor

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/tfa"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

func plugIn(t *testing.T, a *Account, datacenter string) {
	keys, err := webauthn.New(webauthn.Options{})
	require.NoError(t, err)
	a.SecurityKeys, a.Datacenter = keys, []byte(datacenter)
}

func TestPolicy(t *testing.T) {
	const site = "webauthn: origin=" + origin
	yubico, all := realmkeys.Enforced{Type: "yubico"}, fileOf(withTOTP, withYubico, withKey, withRecovery)
	type kinds = []tfa.Kind
	for name, c := range map[string]struct {
		file, keys, datacenter string
		realm                  realmkeys.Enforced
		offer                  kinds
		refusal                error
		reason                 string
	}{
		"nothing":                     {},
		"a stale marker":              {file: fileOf(), keys: "x"},
		"all disabled":                {file: fileOf(disabledTOTP), keys: "x"},
		"keys that no realm enforces": {keys: secret},
		"sync wiped the marker":       {file: fileOf(withTOTP), offer: kinds{tfa.TOTP}},
		"sync overwrote the marker":   {file: fileOf(withTOTP), keys: "junk", offer: kinds{tfa.TOTP}},
		"everything":                  {file: all, datacenter: site, offer: kinds{tfa.TOTP, tfa.WebAuthn, tfa.Recovery}},
		"oath narrows":                {file: all, datacenter: site, realm: oath, offer: kinds{tfa.TOTP, tfa.Recovery}},
		"yubico narrows":              {file: all, datacenter: site, realm: yubico, offer: kinds{tfa.Yubico, tfa.Recovery}},
		"oath with keys":              {keys: "junk " + secret, realm: oath, offer: kinds{tfa.TOTP}},
		"yubico with keys":            {keys: publicID, realm: yubico, offer: kinds{tfa.Yubico}},
		"broken keys beside TOTP":     {file: fileOf(withKey, withTOTP), offer: kinds{tfa.TOTP}},
		"recovery alone":              {file: fileOf(withRecovery), offer: kinds{tfa.Recovery}},
		"a marker and no file":        {keys: "x!oath", refusal: ErrUnavailable, reason: "missing"},
		"a marker and a blank file":   {file: "\n", keys: "x", refusal: ErrUnavailable, reason: "missing"},
		"keys not plugged in":         {file: fileOf(withKey), refusal: ErrUnavailable, reason: "tfa/webauthn"},
		"keys not configured":         {file: fileOf(withKey), datacenter: "keyboard: de", refusal: ErrUnavailable, reason: "no origin"},
		"keys misconfigured":          {file: fileOf(withKey), datacenter: "webauthn: x", refusal: ErrUnavailable, reason: "datacenter.cfg:1"},
		"oath and no key":             {realm: oath, refusal: ErrRefused, reason: "enforces TOTP"},
		"oath and a disabled key":     {file: fileOf(disabledTOTP, withRecovery), realm: oath, refusal: ErrRefused},
		"sync restored a disabled":    {file: fileOf(disabledTOTP), keys: secret, realm: oath, refusal: ErrRefused},
		"oath and other digits":       {file: all, realm: realmkeys.Enforced{Type: "oath", Digits: 8, Step: 30}, refusal: ErrRefused, reason: "8 digits"},
		"yubico with no server":       {file: fileOf(withYubico), refusal: ErrRefused},
		"recovery used up":            {file: fileOf(`"recovery":{"secret":"s","entries":[null]}`), refusal: ErrRefused},
		"an unknown kind":             {file: fileOf(`"sms":[{}]`), refusal: ErrRefused},
		"an unknown older kind":       {file: oldLine("jo@pve", "sms", "{}"), refusal: ErrRefused},
		"an unknown algorithm":        {file: fileOf(`"webauthn":[{"id":"w","entry":{"cred_id":[1],"cred":{"type_":"ES384"}}}]`), refusal: ErrRefused},
	} {
		t.Run(name, func(t *testing.T) {
			a := account(t, c.file)
			a.Keys, a.Enforced = c.keys, c.realm
			if c.datacenter != "" {
				plugIn(t, a, c.datacenter)
			}
			required, err := a.Required()
			require.ErrorIs(t, err, c.refusal)
			assert.Equal(t, c.offer != nil || c.refusal != nil, required)
			if c.reason != "" {
				assert.ErrorContains(t, err, c.reason)
			}
			challenge, err := a.Begin()
			assert.Equal(t, c.offer, challenge.Offer.Kinds())
			if c.offer == nil {
				assert.Error(t, err)
				assert.Error(t, a.Answer("", codeFor(t, uri, a.Now)))
				assert.Error(t, a.Answer("", recoveryKey))
			}
		})
	}
}

func TestAnUnreadableFileRefusesEveryone(t *testing.T) {
	a := Account{User: "jo@pve", State: &State{}}
	_, err := a.Required()
	assert.ErrorIs(t, err, ErrUnavailable)
	assert.ErrorIs(t, a.Answer("", wrongCode), ErrUnavailable)
}

func TestAnEnforcingRealmTakesNoOtherKind(t *testing.T) {
	a := account(t, fileOf(withTOTP, withYubico))
	a.Enforced = realmkeys.Enforced{Type: "yubico"}
	right := codeFor(t, uri, a.Now)
	assert.ErrorIs(t, a.Answer("", right), ErrWrong)
	_, err := a.AddTOTP("", uri, right.Value)
	assert.ErrorIs(t, err, ErrInvalid)
	_, err = a.BeginRegistration("")
	assert.ErrorIs(t, err, ErrInvalid)

	a.Enforced = realmkeys.Enforced{Type: "oath", Digits: 8, Step: 60}
	_, err = a.AddTOTP("", uri, right.Value)
	assert.ErrorContains(t, err, "8 digits")
	_, err = a.AddYubico("", publicID)
	assert.ErrorIs(t, err, ErrInvalid)
}
