package tfa_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image/png"
	"log/slog"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/tfa"
)

func ExampleParseAnswer() {
	for _, text := range []string{"123456", "recovery:1111-2222-3333-4444"} {
		answer, err := tfa.ParseAnswer(text)
		fmt.Println(answer, err)
	}
	// Output:
	// totp:(hidden) <nil>
	// recovery:(hidden) <nil>
}

func TestParseAnswer(t *testing.T) {
	otp := "ccccccbbbbbb" + strings.Repeat("de", 16)
	for text, want := range map[string]tfa.Answer{
		" 123 456\n":          {Kind: tfa.TOTP, Value: "123 456"},
		"TOTP: 12345678":      {Kind: tfa.TOTP, Value: "12345678"},
		"recovery:1111":       {Kind: tfa.Recovery, Value: "1111"},
		"1111-2222-3333-44aa": {Kind: tfa.Recovery, Value: "1111-2222-3333-44aa"},
		"yubico:" + otp:       {Kind: tfa.Yubico, Value: otp},
		otp:                   {Kind: tfa.Yubico, Value: otp},
		`webauthn:{"id":"a"}`: {Kind: tfa.WebAuthn, Value: `{"id":"a"}`},
		`u2f:{"id":"a"}`:      {Kind: tfa.U2F, Value: `{"id":"a"}`},
	} {
		got, err := tfa.ParseAnswer(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"", " ", "totp:", "hunter2", "hunter2:1", ":123456"} {
		_, err := tfa.ParseAnswer(text)
		require.Error(t, err, text)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestSecretsAreNotPrinted(t *testing.T) {
	answer := tfa.Answer{Kind: tfa.TOTP, Value: "hunter2"}
	var out bytes.Buffer
	fmt.Fprintf(&out, "%v %+[1]v %#[1]v", answer)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("login", "answer", answer)
	assert.NotContains(t, out.String(), answer.Value)

	key, err := tfa.NewTOTPKey(tfa.TOTPOptions{})
	require.NoError(t, err)
	assert.Equal(t, strings.Repeat("TOTP key (6 digits, 30 s)", 2), fmt.Sprintf("%+v%#[1]v", key))
}

func TestOfferIsProxmoxJSON(t *testing.T) {
	offer := tfa.Offer{TOTP: true, Yubico: true, Recovery: []int{0, 3}, WebAuthn: []byte(`{"publicKey":{}}`)}
	data, err := json.Marshal([]tfa.Offer{offer, {}})
	require.NoError(t, err)
	assert.JSONEq(t, `[{"totp":true,"yubico":true,"recovery":[0,3],"webauthn":{"publicKey":{}}},{}]`, string(data))
	assert.Equal(t, []tfa.Kind{tfa.TOTP, tfa.WebAuthn, tfa.Yubico, tfa.Recovery}, offer.Kinds())
}

func TestTOTPKey(t *testing.T) {
	options := tfa.TOTPOptions{Issuer: "R&D: lab", User: "jo?x=1@pve", Digits: 8, Step: 60}
	key, err := tfa.NewTOTPKey(options)
	require.NoError(t, err)
	uri, err := url.Parse(key.URI())
	require.NoError(t, err)
	assert.Equal(t, "/R%26D%3A%20lab:jo%3Fx%3D1%40pve", uri.EscapedPath())
	assert.Equal(t, url.Values{
		"secret": {key.Secret()}, "issuer": {options.Issuer}, "digits": {"8"}, "period": {"60"}, "algorithm": {"SHA1"},
	}, uri.Query())
	assert.Regexp(t, "^[A-Z2-7]{32}$", key.Secret())
	other, err := tfa.NewTOTPKey(options)
	require.NoError(t, err)
	assert.NotEqual(t, key.Secret(), other.Secret())

	rows, err := key.Modules()
	require.NoError(t, err)
	assert.NotContains(t, rows[3], true, "the margin")
	assert.True(t, rows[4][4], "the corner of the finder pattern")
	data, err := key.PNG()
	require.NoError(t, err)
	_, err = png.Decode(bytes.NewReader(data))
	require.NoError(t, err)

	for _, bad := range []tfa.TOTPOptions{{Digits: 5}, {Digits: 9}, {Step: -1}} {
		_, err := tfa.NewTOTPKey(bad)
		assert.Error(t, err, bad)
	}
}
