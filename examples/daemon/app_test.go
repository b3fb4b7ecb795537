package main

import (
	"html"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// visitor keeps one cookie, and the CSRF token of the last page that had one.
type visitor struct {
	handler http.Handler
	header  http.Header
	csrf    string
}

var csrfField = regexp.MustCompile(guard.CSRFName + `" value="([^"]+)"`)

func (v *visitor) send(method, path string, form url.Values) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, path, strings.NewReader(form.Encode())), httptest.NewRecorder()
	r.Header = v.header.Clone()
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	v.handler.ServeHTTP(w, r)
	if cookie, _, _ := strings.Cut(w.Header().Get("Set-Cookie"), ";"); cookie != "" {
		v.header.Set("Cookie", cookie)
	}
	if found := csrfField.FindStringSubmatch(w.Body.String()); found != nil {
		v.csrf = html.UnescapeString(found[1])
	}
	return w
}

func (v *visitor) get(path string) *httptest.ResponseRecorder {
	return v.send(http.MethodGet, path, nil)
}

func (v *visitor) post(path, form string) *httptest.ResponseRecorder {
	values, _ := url.ParseQuery(form)
	values.Set(guard.CSRFName, v.csrf)
	return v.send(http.MethodPost, path, values)
}

func TestDaemon(t *testing.T) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	store := config.Memory(nil)
	m, err := open(t.Context(), store, "http://localhost")
	require.NoError(t, err)
	defer m.Close()
	var printed strings.Builder
	require.NoError(t, seed(t.Context(), m, &printed))
	handler := routes(m, store, "http://localhost")

	stranger := func() *visitor { return &visitor{handler: handler, header: http.Header{}} }
	credentials := func(name string) string {
		return "realm=pve&user=" + name + "&password=" + regexp.MustCompile(name + `@pve +password (\w+)`).FindStringSubmatch(printed.String())[1]
	}
	logIn := func(name string) *visitor {
		v := stranger()
		require.Equal(t, "/", v.post("/login", credentials(name)).Header().Get("Location"))
		require.Equal(t, http.StatusOK, v.get("/").Code)
		return v
	}
	admin, dev := logIn("admin"), logIn("dev")

	t.Run("a stranger gets the login page", func(t *testing.T) {
		assert.Equal(t, "/login", stranger().get("/").Header().Get("Location"))
		assert.Equal(t, "/login?next=%2Faccount", stranger().get("/account").Header().Get("Location"))
		assert.Equal(t, http.StatusUnauthorized, stranger().get("/api2/json/access/users").Code)
		for _, refused := range []*httptest.ResponseRecorder{
			stranger().post("/login", credentials("dev")+"x"),
			stranger().post("/login/answer", "user=dev@pve&answer=123456&offer={}"),
		} {
			assert.Equal(t, http.StatusForbidden, refused.Code)
			assert.Empty(t, refused.Header().Get("Set-Cookie"))
		}
	})

	t.Run("headers", func(t *testing.T) {
		header := dev.get("/").Header()
		assert.Contains(t, header.Get("Set-Cookie"), "; HttpOnly; Secure; SameSite=Lax")
		assert.Contains(t, header.Get("Content-Security-Policy"), "default-src 'none'")
	})

	t.Run("another site cannot post", func(t *testing.T) {
		elsewhere := stranger()
		elsewhere.header.Set("Sec-Fetch-Site", "cross-site")
		assert.Equal(t, http.StatusForbidden, elsewhere.post("/login", credentials("dev")).Code)
		for _, csrf := range []string{"", admin.csrf} {
			forged := dev.send(http.MethodPost, "/machines/101/start", url.Values{guard.CSRFName: {csrf}})
			assert.Equal(t, http.StatusUnauthorized, forged.Code)
		}
		assert.Contains(t, dev.get("/").Body.String(), "/machines/101/start")
	})

	t.Run("a machine starts only where allowed", func(t *testing.T) {
		shown := dev.get("/").Body.String()
		assert.Equal(t, []string{"/machines/101/start", "/machines/102/stop"}, regexp.MustCompile(`/machines/[^"]+`).FindAllString(shown, -1))
		assert.Contains(t, shown, "build")
		assert.NotContains(t, shown, "payroll")
		assert.Equal(t, http.StatusSeeOther, dev.post("/machines/101/start", "").Code)
		refused := dev.post("/machines/103/start", "")
		assert.Equal(t, http.StatusForbidden, refused.Code)
		assert.NotContains(t, refused.Body.String(), privilege.VMPowerMgmt)
		assert.Equal(t, http.StatusBadRequest, dev.post("/machines/103/start", "vmid=101").Code)
		assert.Equal(t, http.StatusNotFound, admin.post("/machines/999/start", "").Code)
		shown = admin.get("/").Body.String()
		assert.Contains(t, shown, "/machines/101/stop")
		assert.Contains(t, shown, "/machines/103/start")
	})

	t.Run("the admin pages have the rest", func(t *testing.T) {
		assert.Contains(t, admin.get("/users").Body.String(), "&lt;script&gt;alert(1)&lt;/script&gt;")
		assert.Equal(t, "/permissions", admin.get("/access").Header().Get("Location"))
		assert.Equal(t, http.StatusForbidden, dev.get("/why").Code)
	})

	t.Run("logging out ends the ticket", func(t *testing.T) {
		thief := &visitor{handler: handler, header: dev.header.Clone()}
		require.Equal(t, http.StatusOK, thief.get("/").Code)
		assert.Contains(t, dev.post("/logout", "").Header().Get("Set-Cookie"), "Max-Age=0")
		assert.Equal(t, "/login", thief.get("/").Header().Get("Location"))
	})
}

func TestAStoreOfAnotherProgramCanBeAdministered(t *testing.T) {
	catalog, err := privilege.NewCatalog(privilege.Definition{})
	require.NoError(t, err)
	store := config.Memory(nil)
	m, err := access.Open(t.Context(), store, access.Options{Catalog: catalog})
	require.NoError(t, err)
	defer m.Close()
	v := &visitor{handler: routes(m, store, "http://localhost"), header: http.Header{}}
	assert.Equal(t, http.StatusOK, v.get("/login").Code)
	assert.Equal(t, http.StatusNotFound, v.post("/machines/100/start", "").Code)
}
