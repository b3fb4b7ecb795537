package openid_test

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/openid"
)

func TestAuthURL(t *testing.T) {
	p := newProvider(t)
	r := p.open(t, p.newType(openid.Options{}), settings{"scopes": "groups openid", "prompt": "login", "acr-values": "gold,silver"})
	address, err := r.AuthURL(t.Context(), flow)
	require.NoError(t, err)
	assert.Equal(t, p.URL+"/auth?"+url.Values{
		"client_id": {"app"}, "redirect_uri": {flow.RedirectURL}, "response_type": {"code"}, "scope": {"openid groups"},
		"state": {"state"}, "nonce": {"nonce"}, "prompt": {"login"}, "acr_values": {"gold silver"},
		"code_challenge_method": {"S256"}, "code_challenge": {"E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"}, // RFC 7636, appendix B
	}.Encode(), address)

	require.ErrorIs(t, r.(realm.Realm).Authenticate(t.Context(), realm.Credentials{Name: "id1", Password: "x"}), realm.ErrCredentials)
	assert.NotContains(t, fmt.Sprintf("%v %+v %#v", r, r, r), clientKey)
}

func TestLongCode(t *testing.T) {
	p, code := newProvider(t), strings.Repeat("a+/&", 1000)
	_, err := p.open(t, p.newType(openid.Options{}), nil).Exchange(t.Context(), flow, code)
	require.NoError(t, err)
	form := p.requests("/token")[0].PostForm
	assert.Equal(t, code, form.Get("code"))
	assert.Equal(t, flow.Verifier, form.Get("code_verifier"))
}

func TestFlowNeedsANonce(t *testing.T) {
	p, without := newProvider(t), flow
	p.idToken, without.Nonce = object{"nonce": nil}, ""
	_, err := p.open(t, p.newType(openid.Options{}), nil).Exchange(t.Context(), without, "code")
	require.ErrorContains(t, err, "nonce")
}

func TestBadSignatures(t *testing.T) {
	p := newProvider(t)
	for _, p.algorithm = range []string{"none", "HS256"} {
		_, err := p.login(t, nil)
		require.ErrorIs(t, err, realm.ErrCredentials)
	}
	p.algorithm, p.signer = "EdDSA", newKey(2)
	_, err := p.login(t, nil)
	require.ErrorIs(t, err, realm.ErrCredentials)
}

func TestRefusedCodeIsSentOnce(t *testing.T) {
	p := newProvider(t)
	p.faults["/token"] = answer(http.StatusBadRequest, `{"error":"invalid_grant"}`)
	_, err := p.login(t, nil)
	require.ErrorIs(t, err, realm.ErrCredentials)
	assert.Len(t, p.requests("/token"), 1)
}

func TestABusyProviderIsNoWrongKey(t *testing.T) {
	for body, status := range map[string]int{
		"slow down": http.StatusTooManyRequests, `{"error":"invalid_grant"}`: http.StatusTooManyRequests,
		"": http.StatusRequestTimeout, `{"error":"temporarily_unavailable"}`: http.StatusBadRequest,
	} {
		p := newProvider(t)
		p.faults["/token"] = answer(status, body)
		_, err := p.login(t, nil)
		require.ErrorContains(t, err, "busy", body)
		assert.NotErrorIs(t, err, realm.ErrCredentials, body)
		assert.NotContains(t, err.Error(), "client-key", body)
		assert.Len(t, p.requests("/token"), 1, body)
	}
}

func TestClientKeyInTheForm(t *testing.T) {
	p := newProvider(t)
	p.faults["/token"] = func(w http.ResponseWriter, r *http.Request) {
		if r.PostForm.Get("client_secret") == clientKey {
			answer(http.StatusOK, string(p.document("/token")))(w, r)
			return
		}
		answer(http.StatusUnauthorized, `{"error":"invalid_client"}`)(w, r)
	}
	_, err := p.login(t, nil)
	require.NoError(t, err)
	assert.Len(t, p.requests("/token"), 2)

	p.metadata = object{"token_endpoint_auth_methods_supported": []string{"client_secret_post"}}
	_, err = p.login(t, nil)
	require.NoError(t, err)
	assert.Len(t, p.requests("/token"), 3)
}

func TestOutages(t *testing.T) {
	echo := `{"error":"invalid_client","error_description":"` + clientKey + accessToken + `"}`
	for _, path := range []string{discoveryPath, "/token", "/keys", "/userinfo"} {
		for name, fault := range map[string]http.HandlerFunc{
			"down":     answer(http.StatusBadGateway, echo),
			"refusing": answer(http.StatusUnauthorized, echo),
			"garbage":  answer(http.StatusOK, "<html>\n\x1b[2J"),
			"huge":     answer(http.StatusOK, strings.Repeat(" ", 2<<20)+`{"sub":"id1"}`),
			"silent":   func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		} {
			t.Run(path+" "+name, func(t *testing.T) {
				t.Parallel()
				p := newProvider(t)
				p.faults[path] = fault
				_, err := p.open(t, p.newType(openid.Options{Timeout: time.Second}), nil).Exchange(t.Context(), flow, "code")
				require.Error(t, err)
				require.NotErrorIs(t, err, realm.ErrCredentials)
				assert.NotEmpty(t, p.requests(path))
				assert.NotRegexp(t, clientKey+"|"+accessToken+"|[[:cntrl:]]", err.Error())
			})
		}
	}
}

func TestCancellation(t *testing.T) {
	for _, path := range []string{discoveryPath, "/token", "/keys", "/userinfo"} {
		p, release := newProvider(t), make(chan struct{})
		ctx, cancel := context.WithCancel(t.Context())
		p.faults[path] = func(http.ResponseWriter, *http.Request) { cancel(); <-release }
		_, err := p.open(t, p.newType(openid.Options{Timeout: time.Hour}), nil).Exchange(ctx, flow, "code")
		close(release)
		require.ErrorIs(t, err, context.Canceled, path)
	}
}

func TestUnsafeEndpoints(t *testing.T) {
	p := newProvider(t)
	plain := strings.Replace(p.URL, "https", "http", 1)
	for _, p.metadata = range []object{{"authorization_endpoint": "javascript:alert(1)"}, {"token_endpoint": plain}, {"jwks_uri": nil}, {"userinfo_endpoint": plain}} {
		_, err := p.login(t, nil)
		require.ErrorContains(t, err, "issuer-url")
	}
	p.metadata = nil
	p.faults["/token"] = http.RedirectHandler("/elsewhere", http.StatusTemporaryRedirect).ServeHTTP
	_, err := p.login(t, nil)
	require.ErrorContains(t, err, "redirect")
	assert.Empty(t, p.requests("/elsewhere"))
}

func TestKeysAreCachedAndRefreshed(t *testing.T) {
	p, now := newProvider(t), time.Now()
	kind := p.newType(openid.Options{Now: func() time.Time { return now }})
	login := func() error {
		_, err := p.open(t, kind, nil).Exchange(t.Context(), flow, "code")
		return err
	}
	require.NoError(t, login())
	require.NoError(t, login())
	assert.Len(t, p.requests(discoveryPath), 1)
	assert.Len(t, p.requests("/keys"), 1)

	p.signer, p.published = newKey(2), newKey(2)
	require.NoError(t, login(), "a new key works at once")

	p.published, now = newKey(3), now.Add(15*time.Minute)
	require.ErrorIs(t, login(), realm.ErrCredentials, "a withdrawn key stops working")
}

func TestCacheIsBounded(t *testing.T) {
	const issuers = 65
	p := newProvider(t)
	kind, fetches := p.newType(openid.Options{}), 0
	for i := range 2 * issuers {
		path := fmt.Sprint("/", i%issuers)
		p.metadata = object{"issuer": p.URL + path}
		_, err := p.open(t, kind, settings{"issuer-url": p.URL + path}).AuthURL(t.Context(), flow)
		require.NoError(t, err)
		fetches = max(fetches, len(p.requests(path+discoveryPath)))
	}
	assert.Equal(t, 2, fetches)
}

func TestProbeAsksAnew(t *testing.T) {
	p := newProvider(t)
	r := p.open(t, p.newType(openid.Options{}), nil).(realm.Prober)
	require.NoError(t, r.Probe(t.Context()))
	p.faults["/keys"] = answer(http.StatusOK, `{"keys":[]}`)
	require.ErrorContains(t, r.Probe(t.Context()), "no keys")
	p.metadata = object{"issuer": p.URL + "/"}
	require.ErrorContains(t, r.Probe(t.Context()), "did not match")
}

func TestOpenNamesTheBadSetting(t *testing.T) {
	for _, c := range [][2]string{
		{"issuer-url", ""}, {"issuer-url", "id.test"}, {"issuer-url", "file:///x"}, {"issuer-url", "https://a:b@id.test"},
		{"issuer-url", "https://id.test/?a"}, {"client-id", ""}, {"query-userinfo", "maybe"},
	} {
		set := settings{"issuer-url": "https://id.test", "client-id": "app"}
		set[c[0]] = c[1]
		_, err := openid.Type(openid.Options{}).Open(realm.Config{Realm: config.Realm{ID: "sso", Settings: set}})
		assert.ErrorContains(t, err, c[0], c[1])
	}
}
