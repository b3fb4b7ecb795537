package factors_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/factor/softkey"
	"github.com/realmgate/realmgate/test/integration/internal/browser"
	"github.com/realmgate/realmgate/tfa"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

func TestChromium(t *testing.T) {
	origin := browser.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html>Log in") }))
	b := browser.Start(t)
	b.Open(t, origin)
	site := "webauthn: rp=Example,id=localhost,origin=" + origin
	encode := base64.RawURLEncoding.EncodeToString

	user := func(t *testing.T, datacenter, file string) *factor.Account {
		a := account(t, "", file)
		var err error
		a.SecurityKeys, err = webauthn.New(webauthn.Options{})
		require.NoError(t, err)
		a.Datacenter = []byte(datacenter)
		return a
	}
	register := func(t *testing.T, a *factor.Account) error {
		registration, err := a.BeginRegistration("key")
		require.NoError(t, err)
		response, err := b.Create(registration.Options)
		if err == nil {
			_, err = a.AddSecurityKey(registration.ID, response)
		}
		return err
	}
	login := func(t *testing.T, a *factor.Account) error {
		challenge, err := a.Begin()
		require.NoError(t, err)
		response, err := b.Get(challenge.Offer.WebAuthn)
		if err != nil {
			return err
		}
		return a.Answer(challenge.ID, tfa.Answer{Kind: tfa.WebAuthn, Value: response})
	}

	for _, protocol := range []browser.Protocol{browser.CTAP2, browser.U2F} {
		t.Run("registers and logs in over "+string(protocol), func(t *testing.T) {
			b.Plug(t, protocol)
			a := user(t, site, "")
			require.NoError(t, register(t, a))
			a = user(t, site, string(a.File.Format()))
			require.NoError(t, login(t, a))
			require.NoError(t, login(t, a))
			require.ErrorContains(t, register(t, a), "InvalidStateError", "the same device again")
		})
	}

	t.Run("an imported U2F registration", func(t *testing.T) {
		key := softkey.New(t, origin)
		b.Plug(t, browser.U2F).Import(t, browser.Credential{ID: key.ID, Party: origin, Private: key.Signer, Counter: 7})
		record := fmt.Sprintf(`{"keyHandle":%q,"publicKey":%q}`, encode(key.ID), base64.StdEncoding.EncodeToString(key.Point()))
		a := user(t, "u2f: appid="+origin, "jo@pve:u2f:"+base64.StdEncoding.EncodeToString([]byte(record)))
		require.NoError(t, login(t, a))
		require.NoError(t, login(t, user(t, site+"\nu2f: appid="+origin, string(a.File.Format()))), "as JSON, beside a webauthn line")
		require.ErrorContains(t, register(t, a), "InvalidStateError", "the same device again")
		a.Datacenter = []byte("u2f: appid=" + origin + "/other")
		require.ErrorContains(t, login(t, a), "NotAllowedError", "under another AppID")
	})

	t.Run("an imported WebAuthn record", func(t *testing.T) {
		key := softkey.New(t, origin)
		b.Plug(t, browser.CTAP2).Import(t, browser.Credential{ID: key.ID, Party: "localhost", Private: key.Signer, Counter: 7, UserHandle: []byte("elsewhere")})
		numbers := func(b []byte) string { return strings.ReplaceAll(fmt.Sprintf("%d", b), " ", ",") }
		file := func(counter int) string {
			return fmt.Sprintf(`{"users":{"jo@pve":{"webauthn":[{"id":"1","description":"old","created":1,"entry":{"cred_id":%s,
				"cred":{"type_":"ES256","key":{"EC_EC2":{"curve":"SECP256R1","x":%s,"y":%s}}},"counter":%d}}]}}}`,
				numbers(key.ID), numbers(key.Point()[1:33]), numbers(key.Point()[33:]), counter)
		}
		require.NoError(t, login(t, user(t, site, file(7))))
		require.ErrorContains(t, login(t, user(t, site, file(500))), "counter")
	})

	t.Run("nodes below one domain", func(t *testing.T) {
		b.Plug(t, browser.CTAP2)
		host := func(name string) string { return strings.Replace(origin, "localhost", name, 1) }
		cluster := "webauthn: rp=Example,id=pve.localhost,origin=" + host("pve.localhost")
		a := user(t, cluster, "")
		b.Open(t, host("one.pve.localhost"))
		require.NoError(t, register(t, a))
		b.Open(t, host("two.pve.localhost"))
		require.NoError(t, login(t, a))
		a.Datacenter = []byte(cluster + ",allow-subdomains=0")
		require.ErrorIs(t, login(t, a), factor.ErrWrong)
	})
}
