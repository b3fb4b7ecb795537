package factor

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/tfa"
)

const (
	secret   = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	uri      = "otpauth://totp/x?secret=" + secret
	publicID = "ccccccbbbbbb"
	origin   = "https://pve.example.org"

	// Parts of a user's object.
	withTOTP     = `"totp":[{"id":"t","entry":"` + uri + `"}]`
	disabledTOTP = `"totp":[{"id":"t","enable":false,"entry":"` + uri + `"}]`
	withYubico   = `"yubico":[{"id":"y","entry":"` + publicID + `"}]`
	withKey      = `"webauthn":[{"id":"w","entry":{"cred_id":[1],"counter":0,"cred":{"type_":"EDDSA","key":{"EC_OKP":{"curve":"ED25519","x":"11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"}}}}}]`
	withRecovery = `"recovery":{"secret":"0123456789abcdef","entries":[null,"192312f6c92e2cb9bfc9955a39251964eae710fdcd0fc9127fb3bba0d2618a3f"]}`
)

var (
	wrongCode   = tfa.Answer{Kind: tfa.TOTP, Value: "000000"}
	recoveryKey = tfa.Answer{Kind: tfa.Recovery, Value: "1111-2222-3333-4444"}
	oath        = realmkeys.Enforced{Type: "oath", Digits: 6, Step: 30}
)

func fileOf(parts ...string) string {
	return `{"users":{"jo@pve":{` + strings.Join(parts, ",") + `}}}`
}

func oldLine(user, kind, record string) string {
	return fmt.Sprintf("%s:%s:%s\n", user, kind, base64.StdEncoding.EncodeToString([]byte(record)))
}

func account(t testing.TB, file string) *Account {
	t.Helper()
	parsed, err := ParseFile([]byte(file))
	require.NoError(t, err)
	return &Account{User: "jo@pve", File: parsed, State: &State{}, Now: time.Unix(1800000000, 0)}
}

// reload passes everything through its stored form, as another process would see it.
func reload(t testing.TB, a *Account) {
	t.Helper()
	var err error
	a.State, err = ParseState("state", a.State.Format(a.Now))
	require.NoError(t, err)
	a.File, err = ParseFile(a.File.Format())
	require.NoError(t, err)
}

// answer answers without a challenge, and reloads.
func answer(t testing.TB, a *Account, given tfa.Answer) error {
	t.Helper()
	defer reload(t, a)
	return a.Answer("", given)
}

func codeFor(t testing.TB, uri string, at time.Time) tfa.Answer {
	t.Helper()
	key, err := totp.Parse(uri)
	require.NoError(t, err)
	code, err := key.Code(at)
	require.NoError(t, err)
	return tfa.Answer{Kind: tfa.TOTP, Value: code}
}
