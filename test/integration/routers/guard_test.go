package routers_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

const (
	secret = "78403df1-32f7-47bf-b487-181b42af97f0"
	users  = `user:joe@pve:1:0:
token:joe@pve!ci:0:0:
acl:1:/p:joe@pve:PVEAuditor:
acl:1:/p/secret:joe@pve:NoAccess:
acl:1:/p/top secret:joe@pve:NoAccess:
acl:1:/p/café:joe@pve:NoAccess:
acl:1:/p/a@b:joe@pve:NoAccess:
acl:1:/p/%256cit:joe@pve:NoAccess:
acl:1:/p/mixed/%2562:joe@pve:NoAccess:
`
)

// serve starts a router on loopback. Its handler replies with guard.Param("name").
func serve(t *testing.T, r router, route, path string, options ...guard.Option) (get func(target string) (int, string)) {
	m, err := access.Open(t.Context(), config.Memory(config.Files{"user.cfg": []byte(users), "priv/token.cfg": []byte("joe@pve!ci " + secret)}),
		access.Options{})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	g := guard.New(m, slices.Concat(r.options, options)...)
	protect := func(next http.Handler) http.Handler { return g.Require(acl.Perm(path, privilege.VMAudit), next) }
	server := httptest.NewServer(r.mount(route, protect, func(w http.ResponseWriter, r *http.Request, param func(string) string) {
		if own := param("name"); own != "" {
			assert.True(t, m.Checker().Allowed("joe@pve", "/p/"+own, privilege.VMAudit), "the handler has read %q", own)
		}
		_, _ = io.WriteString(w, guard.Param(r.Context(), "name"))
	}))
	t.Cleanup(server.Close)
	return func(target string) (int, string) {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+target, nil)
		require.NoError(t, err)
		req.Header.Set("Authorization", "PVEAPIToken=joe@pve!ci="+secret)
		resp, err := server.Client().Do(req)
		require.NoError(t, err)
		defer resp.Body.Close()
		body, err := io.ReadAll(resp.Body)
		require.NoError(t, err)
		return resp.StatusCode, string(body)
	}
}

func TestNoSpellingPassesADenial(t *testing.T) {
	for name, r := range routers {
		t.Run(name, func(t *testing.T) {
			get := serve(t, r, "/p/{name}", "/p/{name}")
			denied := []string{"secret", "%73ecret", "%73%65%63%72%65%74", "top%20secret", "%74op%20secret", "caf%C3%A9", "caf%c3%a9", "a@b", "a%40b", "%256cit"}
			if name == "chi" || name == "echo" { // their handlers unescape what may be unescaped already
				denied = append(denied, "%2573ecret")
			}
			for _, spelling := range denied {
				status, _ := get("/p/" + spelling)
				assert.Equal(t, http.StatusForbidden, status, spelling)
			}
			for _, spelling := range []string{"secret%2Fx", "secret%2f", "x%2F..%2Fsecret", "%2e%2e", "%2e", "secret%00"} {
				status, _ := get("/p/" + spelling)
				assert.Contains(t, []int{http.StatusForbidden, http.StatusNotFound}, status, spelling)
			}
			get("/p/%6cit") // "lit" to some routers; the handler fails the test if it reads the other
			for _, spelling := range []string{"open", "%6fpen", "two%20words", "th%c3%a9", "x%40y", "50%25", "a%2541"} {
				want, err := url.PathUnescape(spelling)
				require.NoError(t, err)
				status, checked := get("/p/" + spelling)
				assert.Equal(t, http.StatusOK, status, spelling)
				assert.Equal(t, want, checked)
			}
			status, _ := get("/p/open?name=secret")
			assert.Equal(t, http.StatusBadRequest, status)
		})
	}
}

func TestAHandlerMayUnescapeOneValueAndNotAnother(t *testing.T) {
	get := serve(t, routers["chi"], "/p/{a}/{b}", "/p/{a}/{b}")
	for target, want := range map[string]int{"/p/%6dixed/%62": http.StatusForbidden, "/p/%6dixed/%63": http.StatusOK} {
		status, _ := get(target)
		assert.Equal(t, want, status, target)
	}
}

func TestAMisnamedWildcard(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	for name, r := range routers {
		t.Run(name, func(t *testing.T) {
			var log strings.Builder
			slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
			status, _ := serve(t, r, "/p/{id}", "/p/{name}", guard.WithRouteParamsOnly())("/p/secret?name=open")
			assert.Equal(t, http.StatusBadRequest, status)
			assert.Empty(t, log.String())

			get := serve(t, r, "/p/{id}", "/p/{name}")
			get("/p/secret?name=open")
			get("/p/secret?name=open")
			assert.Equal(t, 1, strings.Count(log.String(), "parameter=name wildcard=id"), log.String())
		})
	}
}

func TestAQueryCannotStandInForAnEmptyWildcard(t *testing.T) {
	for name, r := range routers {
		status, _ := serve(t, r, "/p/{name}/x", "/p/{name}")("/p//x?name=open")
		assert.Contains(t, []int{http.StatusBadRequest, http.StatusNotFound}, status, name)
	}
}
