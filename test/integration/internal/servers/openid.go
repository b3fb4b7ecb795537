package servers

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/zitadel/oidc/v3/example/server/exampleop"
	"github.com/zitadel/oidc/v3/example/server/storage"
)

const openIDPassword = "user-pw"

// OpenIDUser is an account at the provider. It sends no groups.
type OpenIDUser struct {
	ID, Username, FirstName, LastName, Email string
	EmailVerified                            bool
}

// OpenID is zitadel's provider, running in this process. It knows the client
// "web" with the key "secret", and the client "public" with none.
type OpenID struct {
	Issuer      string
	redirectURL string
}

// StartOpenID starts a provider that sends browsers back to redirectURL only.
// Nothing needs to listen there.
func StartOpenID(t testing.TB, redirectURL string, users ...OpenIDUser) *OpenID {
	t.Helper()
	type account struct {
		OpenIDUser
		Password string
	}
	accounts := map[string]account{}
	for _, user := range users {
		accounts[user.ID] = account{user, openIDPassword}
	}
	data, err := json.Marshal(accounts)
	require.NoError(t, err)
	userStore, err := storage.StoreFromFile(write(t, t.TempDir(), "users.json", string(data)))
	require.NoError(t, err)

	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	o := &OpenID{Issuer: "http://" + server.Listener.Addr().String(), redirectURL: redirectURL}
	store := storage.NewStorageWithClients(userStore, map[string]*storage.Client{
		"web":    storage.WebClient("web", "secret", redirectURL),
		"public": storage.NativeClient("public", redirectURL),
	})
	server.Config.Handler = exampleop.SetupServer(o.Issuer, store, slog.New(slog.DiscardHandler), false) // also becomes slog's default
	server.Start()
	return o
}

// Settings is an "openid" realm for the client "web".
func (o *OpenID) Settings() map[string]string {
	return map[string]string{"issuer-url": o.Issuer, "client-id": "web", "client-key": "secret"}
}

// Login does a browser's part, and returns what it would bring back.
func (o *OpenID) Login(t testing.TB, authURL, username string) (code, state string) {
	t.Helper()
	browser := &http.Client{CheckRedirect: func(r *http.Request, _ []*http.Request) error {
		if !strings.HasPrefix(r.URL.String(), o.Issuer+"/") {
			return http.ErrUseLastResponse
		}
		return nil
	}}
	page, err := browser.Get(authURL)
	require.NoError(t, err)
	defer page.Body.Close()
	require.Equal(t, http.StatusOK, page.StatusCode, page.Header.Get("Location"))
	done, err := browser.PostForm(o.Issuer+"/login/username", url.Values{
		"id": {page.Request.URL.Query().Get("authRequestID")}, "username": {username}, "password": {openIDPassword},
	})
	require.NoError(t, err)
	defer done.Body.Close()
	back, err := done.Location()
	require.NoError(t, err, "the provider did not log in %s", username)
	require.True(t, strings.HasPrefix(back.String(), o.redirectURL), back)
	return back.Query().Get("code"), back.Query().Get("state")
}
