package openid_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/openid"
)

type (
	settings = map[string]string
	object   = map[string]any
)

const (
	discoveryPath = "/.well-known/openid-configuration"
	clientKey     = "the-client-key"
	accessToken   = "the-access-token"
)

var (
	flow      = realm.Flow{RedirectURL: "https://app.test/back", State: "state", Nonce: "nonce", Verifier: "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"}
	base64URL = base64.RawURLEncoding.EncodeToString
)

// provider is a scripted OpenID provider. Change its fields between logins.
type provider struct {
	*httptest.Server
	mu                          sync.Mutex
	metadata, idToken, userinfo object // laid over the defaults
	algorithm                   string
	signer, published           ed25519.PrivateKey
	faults                      map[string]http.HandlerFunc // by path
	asked                       map[string][]*http.Request
}

func newKey(seed byte) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(append(make([]byte, ed25519.SeedSize-1), seed))
}

func newProvider(t *testing.T) *provider {
	p := &provider{algorithm: "EdDSA", signer: newKey(1), published: newKey(1), faults: map[string]http.HandlerFunc{}, asked: map[string][]*http.Request{}}
	p.Server = httptest.NewTLSServer(p)
	t.Cleanup(p.Close)
	return p
}

func overlay(base, over object) []byte {
	maps.Copy(base, over)
	maps.DeleteFunc(base, func(_ string, value any) bool { return value == nil })
	data, _ := json.Marshal(base)
	return data
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_ = r.ParseForm()
	p.mu.Lock()
	p.asked[r.URL.Path] = append(p.asked[r.URL.Path], r)
	p.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	if fault := p.faults[r.URL.Path]; fault != nil {
		fault(w, r)
		return
	}
	_, _ = w.Write(p.document(r.URL.Path))
}

func (p *provider) document(path string) []byte {
	switch path {
	case "/keys":
		return overlay(object{"keys": []object{{"kty": "OKP", "crv": "Ed25519", "x": base64URL(p.published.Public().(ed25519.PublicKey))}}}, nil)
	case "/token":
		claims := object{"iss": p.URL, "sub": "id1", "aud": "app", "nonce": flow.Nonce, "exp": time.Now().Add(time.Hour).Unix()}
		text := base64URL(overlay(object{"alg": p.algorithm}, nil)) + "." + base64URL(overlay(claims, p.idToken))
		return overlay(object{"access_token": accessToken, "token_type": "Bearer", "id_token": text + "." + base64URL(ed25519.Sign(p.signer, []byte(text)))}, nil)
	case "/userinfo":
		return overlay(object{"sub": "id1"}, p.userinfo)
	}
	return overlay(object{
		"issuer": p.URL, "authorization_endpoint": p.URL + "/auth", "token_endpoint": p.URL + "/token",
		"jwks_uri": p.URL + "/keys", "userinfo_endpoint": p.URL + "/userinfo",
	}, p.metadata)
}

func (p *provider) requests(path string) []*http.Request {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.asked[path]
}

func (p *provider) newType(opts openid.Options) realm.Type {
	opts.HTTPClient = p.Client()
	return openid.Type(opts)
}

func (p *provider) open(t *testing.T, kind realm.Type, extra settings) realm.Redirector {
	all := settings{"issuer-url": p.URL, "client-id": "app", "client-key": clientKey}
	maps.Copy(all, extra)
	r, err := kind.Open(realm.Config{Realm: config.Realm{ID: "sso", Settings: all}})
	require.NoError(t, err)
	return r.(realm.Redirector)
}

func (p *provider) login(t *testing.T, extra settings) (realm.Identity, error) {
	return p.open(t, p.newType(openid.Options{}), extra).Exchange(t.Context(), flow, "code")
}

func answer(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	}
}
