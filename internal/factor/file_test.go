package factor

import (
	"encoding/base64"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor/softkey"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/tfa"
)

func TestProxmoxFileLogsIn(t *testing.T) {
	data, err := os.ReadFile("testdata/tfa.cfg")
	require.NoError(t, err)
	a := account(t, string(data))
	a.User, a.Keys, a.Now = "two@pve", "x", time.Unix(59, 0)
	assert.Empty(t, a.File.Warnings)
	assert.Equal(t, string(data)+"\n", string(a.File.Format()))

	cached := a.File
	challenge, err := a.Begin()
	require.NoError(t, err)
	assert.Equal(t, tfa.Offer{TOTP: true, Recovery: []int{1}}, challenge.Offer)
	require.NoError(t, a.Answer(challenge.ID, tfa.Answer{Kind: tfa.TOTP, Value: "287 082"}))
	assert.Same(t, cached, a.File, "a TOTP login leaves tfa.cfg alone")

	require.NoError(t, answer(t, a, recoveryKey))
	assert.Contains(t, string(a.File.Format()), `"entries":[null,null]`)
	assert.Equal(t, string(data)+"\n", string(cached.Format()), "a shared File never changes")
	assert.ErrorIs(t, answer(t, a, recoveryKey), ErrWrong)
}

func TestOlderFormBecomesJSON(t *testing.T) {
	point := base64.StdEncoding.EncodeToString(softkey.New(t, origin).Point())
	a := account(t, "\ufeff"+strings.ReplaceAll(
		oldLine("jo@pve", " OATH ", `{"keys":"`+secret+` v2-0x313233","config":{"step":"60","digits":8}}`)+"\n"+
			oldLine("y@pve", "yubico", `{"keys":"`+publicID+`"}`)+
			oldLine("u@pve", "u2f", `{"keyHandle":"AQI","publicKey":"`+point+`"}`)+
			oldLine("half@pve", "u2f", `{"challenge":"abc"}`), "\n", "\r\n"))
	const head = `"description":"","created":0,"entry"`
	assert.JSONEq(t, fmt.Sprintf(`{"users":{
		"jo@pve":{"totp":[
			{"id":"v1-1",%[1]s:"otpauth://totp/jo%%40pve?secret=%[2]s&digits=8&algorithm=SHA1&period=60"},
			{"id":"v1-2",%[1]s:"otpauth://totp/jo%%40pve?secret=GEZDG&digits=8&algorithm=SHA1&period=60"}]},
		"y@pve":{"yubico":[{"id":"v1-1",%[1]s:%[3]q}]},
		"u@pve":{"u2f":[{"id":"v1-1",%[1]s:{"key":{"keyHandle":"AQI","version":"U2F_V2"},"public-key":%[4]q}}]}}}`,
		head, secret, publicID, point), string(a.File.Format()))
	assert.NoError(t, answer(t, a, codeFor(t, uri+"&digits=8&period=60", a.Now)))
}

func TestUnknownThingsAreKept(t *testing.T) {
	const text = `{"webauthn":{"rp":"x"},"later":1,"users":{"jo@pve":{
		"totp":[{"id":"t","description":"a \"b\" \\","created":1,"entry":"` + uri + `&algorithm=SHA3","colour":"red"}],
		"sms":[{"to":"1"}]}}}`
	a := account(t, "# by hand\n"+text)
	var warnings []string
	for _, w := range a.File.Warnings {
		warnings = append(warnings, w.String())
	}
	assert.Equal(t, []string{
		`priv/tfa.cfg:2: unknown key "later"`, "priv/tfa.cfg:3: the TOTP algorithm is not SHA1, SHA256 or SHA512",
		`priv/tfa.cfg:3: unknown key "colour"`, `priv/tfa.cfg:4: unknown key "sms"`,
	}, warnings)
	written, hasComment := strings.CutPrefix(string(a.File.Format()), "# by hand\n")
	assert.True(t, hasComment)
	assert.JSONEq(t, text, written)
}

var brokenFiles = map[string]string{
	"2: the JSON is malformed":      "{\n\"users\": " + secret,
	`2: "jo@pve" is given twice`:    "{\"users\":{\"jo@pve\":{" + withTOTP + "},\n\"jo@pve\":{}}}",
	`1: "TOTP" is given twice`:      fileOf(withTOTP, `"TOTP":[]`),
	`1: there is an unknown key`:    `{"jo@pve":{` + withTOTP + `}}`,
	"1: expected a user as":         `{"users":{"jo":{}}}`,
	"1: expected a value that":      fileOf(`"totp":"` + uri + `"`),
	"1: the TOTP secret is empty":   fileOf(`"totp":[{"id":"t","entry":"otpauth://totp/x"}]`),
	`1: "enable" must be`:           fileOf(`"totp":[{"id":"t","enable":null,"entry":"` + uri + `"}]`),
	"1: a factor needs":             fileOf(`"totp":[null]`),
	"1: the security key's record":  fileOf(`"u2f":[{"id":"u","entry":{"key":{"keyHandle":"AQ"},"public-key":"AQ"}}]`),
	"1: recovery keys need":         fileOf(`"recovery":{"entries":[]}`),
	"2: expected JSON, or lines of": "\njo@pve:" + secret,
	"1: the third field is not":     "jo@pve:oath:" + secret,
	"1: a TOTP key is":              oldLine("jo@pve", "oath", `{"keys":"`+secret+`!"}`),
	"1: the line has no keys":       oldLine("jo@pve", "oath", `{}`),
}

func TestErrorsHaveALineAndNoSecret(t *testing.T) {
	for want, text := range brokenFiles {
		_, err := ParseFile([]byte(text))
		require.ErrorAs(t, err, new(*config.ParseError), want)
		assert.ErrorContains(t, err, "priv/tfa.cfg:"+want)
		assert.NotContains(t, err.Error(), secret[:4])
	}
}

func TestDatacenter(t *testing.T) {
	origins := []string{origin}
	for text, want := range map[string]tfa.Site{
		"keyboard: de\n# u2f: x\nnonsense":           {},
		"u2f: appid=" + origin + "/app.json":         {Origins: origins, AppID: origin + "/app.json"},
		"u2f: appid=https://a.test,origin=" + origin: {Origins: origins, AppID: "https://a.test"},
		"WebAuthn : origin=" + origin + "/\r\n":      {Origins: origins, AllowSubdomains: true},
		"u2f: appid=https://a.test\nwebauthn: rp=Lab,id=example.org,allow-subdomains=0,origin=" + origin: {
			Name: "Lab", ID: "example.org", Origins: origins, AppID: "https://a.test",
		},
	} {
		site, err := ParseDatacenter([]byte(text))
		require.NoError(t, err, text)
		assert.Equal(t, want, site, text)
	}
	for _, text := range []string{
		"\nwebauthn: id=example.org", "\nu2f:", "\nwebauthn: allow-subdomain=0,origin=" + origin, "u2f: appid=" + origin + "\nu2f: appid=" + origin,
	} {
		_, err := ParseDatacenter([]byte(text))
		assert.ErrorContains(t, err, "datacenter.cfg:2: ", text)
	}
}

func TestCheckKeys(t *testing.T) {
	for _, keys := range []string{"", "x", "x!oath", secret + " v2-0x31," + secret} {
		assert.NoError(t, CheckKeys(keys, oath), keys)
	}
	for _, keys := range []string{"x!", "x!a:b", "x " + secret, secret + ":", publicID} {
		err := CheckKeys(keys, oath)
		require.ErrorIs(t, err, ErrInvalid, keys)
		assert.NotContains(t, err.Error(), secret)
	}
	assert.NoError(t, CheckKeys(publicID+" "+secret, realmkeys.Enforced{}))
	assert.Error(t, CheckKeys(secret, realmkeys.Enforced{Type: "yubico"}))
}
