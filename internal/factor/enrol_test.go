package factor

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/factor/softkey"
	"github.com/realmgate/realmgate/tfa"
)

func TestTOTPFromEnrolmentToRemoval(t *testing.T) {
	a := account(t, "")
	key, err := a.NewTOTPKey("Example")
	require.NoError(t, err)
	code := codeFor(t, key.URI(), a.Now)
	_, err = a.AddTOTP("phone", key.URI(), "wrong")
	require.ErrorIs(t, err, ErrWrong)
	_, err = a.AddTOTP("two\nlines", key.URI(), code.Value)
	require.ErrorIs(t, err, ErrInvalid)
	const weak = "otpauth://totp/x?secret=GEZDG"
	_, err = a.AddTOTP("phone", weak, codeFor(t, weak, a.Now).Value)
	require.ErrorIs(t, err, ErrInvalid)
	require.Empty(t, a.List())

	added, err := a.AddTOTP("phone", key.URI(), code.Value)
	require.NoError(t, err)
	assert.Equal(t, "x", a.Keys)
	assert.ErrorIs(t, answer(t, a, code), ErrWrong, "the code that confirmed it")
	assert.NoError(t, answer(t, a, codeFor(t, key.URI(), a.Now.Add(step))))

	require.NoError(t, a.Update(added.ID, new(`old "phone"`), new(false)))
	reload(t, a)
	assert.Equal(t, []tfa.Factor{{ID: added.ID, Kind: tfa.TOTP, Description: `old "phone"`, Created: a.Now}}, a.List())
	assert.Empty(t, a.File.Warnings)
	assert.Empty(t, a.File.Without(a.User).Users())
	assert.Same(t, a.File, a.File.Without("other@pve"))
	assert.ErrorIs(t, a.Update("other", nil, nil), ErrNotFound)
	assert.ErrorIs(t, a.Remove("recovery"), ErrNotFound)
	require.NoError(t, a.Remove(added.ID))
	assert.Empty(t, a.Keys)
	assert.JSONEq(t, `{"users":{}}`, string(a.File.Format()))
}

func TestKeysInUserCfgSurviveEnrolment(t *testing.T) {
	a := account(t, "")
	a.Keys, a.Enforced = secret, oath
	old := a.List()[0]
	a.AddRecovery()
	assert.Equal(t, "x", a.Keys)
	assert.NoError(t, answer(t, a, codeFor(t, uri, a.Now)))

	key, err := a.NewTOTPKey("")
	require.NoError(t, err)
	_, err = a.AddTOTP("new", key.URI(), codeFor(t, key.URI(), a.Now).Value)
	require.NoError(t, err)
	require.NoError(t, a.Remove(old.ID))
	assert.ErrorIs(t, answer(t, a, codeFor(t, uri, a.Now.Add(step))), ErrWrong)
	assert.NoError(t, answer(t, a, codeFor(t, key.URI(), a.Now.Add(step))))
}

func TestRecoveryKeys(t *testing.T) {
	a := account(t, fileOf(withTOTP, withRecovery))
	keys := a.AddRecovery()
	require.Len(t, keys, 10)
	assert.ErrorIs(t, answer(t, a, recoveryKey), ErrWrong, "from the set that was replaced")
	for _, key := range keys {
		assert.Regexp(t, "^[0-9a-f]{4}(-[0-9a-f]{4}){3}$", key)
		assert.NotContains(t, string(a.File.Format()), key)
		given := tfa.Answer{Kind: tfa.Recovery, Value: strings.ToUpper(key)}
		assert.NoError(t, answer(t, a, given))
		assert.ErrorIs(t, answer(t, a, given), ErrWrong)
	}
}

func TestSecurityKeys(t *testing.T) {
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	const b64 = `"[\w-]+"`
	for record, signer := range map[string]crypto.Signer{
		`"ES256","key":{"EC_EC2":{"curve":"SECP256R1","x":` + b64 + `,"y":` + b64: softkey.New(t, origin).Signer,
		`"EDDSA","key":{"EC_OKP":{"curve":"ED25519","x":` + b64:                   ed25519.NewKeyFromSeed(random(32)),
		`"RS256","key":{"RSA":{"n":` + b64 + `,"e":\[1,0,1\]`:                     rsaKey,
	} {
		a, key := account(t, ""), softkey.New(t, origin)
		key.Signer = signer
		plugIn(t, a, "webauthn: origin="+origin)
		registration, err := a.BeginRegistration("blue")
		require.NoError(t, err)
		reload(t, a)
		_, err = a.AddSecurityKey(registration.ID, softkey.New(t, "https://other.example").Create(registration.Options))
		require.ErrorIs(t, err, ErrWrong)
		added, err := a.AddSecurityKey(registration.ID, key.Create(registration.Options))
		require.NoError(t, err)
		assert.Equal(t, "blue", added.Description)
		_, err = a.AddSecurityKey(registration.ID, key.Create(registration.Options))
		require.ErrorIs(t, err, ErrChallenge)
		registration, err = a.BeginRegistration("again")
		require.NoError(t, err)
		_, err = a.AddSecurityKey(registration.ID, key.Create(registration.Options))
		require.ErrorContains(t, err, "registered already")
		written := string(a.File.Format())
		assert.Regexp(t, `"entry":{"cred_id":`+b64+`,"cred":{"type_":`+record+`}}},"counter":0,"backup_eligible":false}`, written)

		require.NoError(t, keyLogin(t, a, key))
		key.Counter = 0
		require.ErrorContains(t, keyLogin(t, a, key), "counter")
		require.ErrorIs(t, keyLogin(t, a, softkey.New(t, origin)), ErrWrong)
		assert.Equal(t, written, string(a.File.Format()))

		// An old record learns its backup flag at the first login, and keeps to it.
		a = account(t, strings.Replace(written, `,"backup_eligible":false`, "", 1))
		plugIn(t, a, "webauthn: origin="+origin)
		key.Flags |= softkey.BackupEligible
		require.NoError(t, keyLogin(t, a, key))
		key.Flags &^= softkey.BackupEligible
		require.ErrorContains(t, keyLogin(t, a, key), "Backup Eligible")
	}
}

func keyLogin(t *testing.T, a *Account, key *softkey.Key) error {
	challenge, err := a.Begin()
	require.NoError(t, err)
	other, err := a.Begin()
	require.NoError(t, err)
	reload(t, a)
	given := tfa.Answer{Kind: tfa.WebAuthn, Value: key.Get(challenge.Offer.WebAuthn)}
	require.ErrorIs(t, a.Answer("", given), ErrWrong)
	require.ErrorIs(t, a.Answer(other.ID, given), ErrWrong)
	defer reload(t, a)
	return a.Answer(challenge.ID, given)
}
