// Package browser starts headless Chromium, with virtual security keys, for a test.
package browser

import (
	"context"
	"crypto"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

// Browser is one tab. It reaches localhost alone, and trusts any certificate there.
type Browser struct {
	// Context is the tab, for chromedp's own actions.
	Context context.Context
}

// Start starts a browser that ends with the test.
func Start(t testing.TB) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.IgnoreCertErrors, chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 15*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	_, err := chromedp.Call(ctx, webauthn.Enable, webauthn.EnableParams{})
	require.NoError(t, err, "starting chromium")
	return &Browser{Context: ctx}
}

// Serve serves handler over https on loopback, and returns its origin. The host
// is "localhost", since an address cannot be a relying party's id.
func Serve(t testing.TB, handler http.Handler) string {
	server := httptest.NewTLSServer(handler)
	t.Cleanup(server.Close)
	return strings.Replace(server.URL, "127.0.0.1", "localhost", 1)
}

// Open loads a page.
func (b *Browser) Open(t testing.TB, url string) {
	t.Helper()
	require.NoError(t, chromedp.Do(b.Context, chromedp.Navigate(url)))
}

// Eval returns the string that a script yields or promises.
func (b *Browser) Eval(script string) (string, error) {
	return chromedp.Run(b.Context, chromedp.Evaluate[string](script, chromedp.EvalAwaitPromise))
}

// Create registers a key under {"publicKey": ...} options, and returns the credential's JSON.
func (b *Browser) Create(options []byte) (string, error) {
	return b.ceremony("create", "parseCreationOptionsFromJSON", options)
}

// Get signs {"publicKey": ...} options, and returns the credential's JSON.
func (b *Browser) Get(options []byte) (string, error) {
	return b.ceremony("get", "parseRequestOptionsFromJSON", options)
}

func (b *Browser) ceremony(method, parser string, options []byte) (string, error) {
	return b.Eval(fmt.Sprintf(`navigator.credentials.%s({
		signal: AbortSignal.timeout(30000), publicKey: PublicKeyCredential.%s((%s).publicKey),
	}).then(c => JSON.stringify(c), e => { throw new Error("" + e) })`, method, parser, options))
}

// Protocol is what a virtual security key speaks.
type Protocol string

// The protocols of FIDO2 and of U2F-only devices.
const (
	CTAP2 Protocol = "ctap2"
	U2F   Protocol = "u2f"
)

// Key is a virtual security key that is always touched at once.
type Key struct {
	browser *Browser
	id      webauthn.AuthenticatorID
}

// Plug plugs in an empty security key until t ends.
func (b *Browser) Plug(t testing.TB, protocol Protocol) *Key {
	t.Helper()
	fido2 := protocol == CTAP2
	added, err := chromedp.Call(b.Context, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{
		Options: &webauthn.VirtualAuthenticatorOptions{
			Protocol: webauthn.AuthenticatorProtocol(protocol), Transport: "usb", AutomaticPresenceSimulation: true,
			HasResidentKey: fido2, HasUserVerification: fido2, IsUserVerified: fido2,
		},
	})
	require.NoError(t, err)
	t.Cleanup(func() {
		_, err := chromedp.Call(b.Context, webauthn.RemoveVirtualAuthenticator, webauthn.RemoveVirtualAuthenticatorParams(added))
		require.NoError(t, err)
	})
	return &Key{browser: b, id: added.AuthenticatorID}
}

// Credential is a registration that was made elsewhere.
type Credential struct {
	ID         []byte
	Party      string // a relying party's id, or an AppID
	Private    crypto.Signer
	Counter    uint32
	UserHandle []byte // if set, the key stores the credential and returns this
}

// Import puts a credential on the key.
func (k *Key) Import(t testing.TB, c Credential) {
	t.Helper()
	private, err := x509.MarshalPKCS8PrivateKey(c.Private)
	require.NoError(t, err)
	// cdproto's own type always sends a field that these authenticators refuse.
	credential := map[string]any{
		"credentialId": c.ID, "rpId": c.Party, "privateKey": private, "signCount": c.Counter, "isResidentCredential": c.UserHandle != nil,
	}
	if c.UserHandle != nil {
		credential["userHandle"] = c.UserHandle
	}
	_, err = chromedp.Call(k.browser.Context, cdp.Command[map[string]any, cdp.Empty]{Method: "WebAuthn.addCredential"},
		map[string]any{"authenticatorId": k.id, "credential": credential})
	require.NoError(t, err)
}
