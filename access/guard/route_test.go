package guard_test

import (
	"log/slog"
	"net/http"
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

func TestAValueThatHandlersOverlookIsRefused(t *testing.T) {
	handler := routes(guard.New(open(t, sampleFiles())), echo)
	file := strings.Replace(parts("100"), `"vmid"`, `"vmid"; filename="f"`, 1)
	crowded := strings.Repeat("--B\r\nContent-Disposition: form-data; name=x\r\n\r\n\r\n", 1000) + parts("100")
	for _, c := range []struct {
		line, contentType, body string
		status                  int
	}{
		{"GET /start", formType, "vmid=100", 400},
		{"HEAD /start", formType, "vmid=100", 400},
		{"OPTIONS /start", formType, "vmid=100", 400},
		{"DELETE /start", formType, "vmid=100", 400},
		{"GET /start", multipartType, parts("100"), 400},
		{"GET /start", jsonType, `{"vmid":100}`, 400},
		{"POST /start", multipartType, file, 400},
		{"POST /start", multipartType, crowded, 400},
		{"POST /start", "multipart/mixed; boundary=B", parts("100"), 400},
		{"POST /start", jsonType, `{} {"vmid":100}`, 400},
		{"GET /vms/100", formType, "vmid=101", 400},

		{"PUT /start", formType, "vmid=100", 200},
		{"PATCH /start", formType, "vmid=100", 200},
		{"DELETE /start", jsonType, `{"vmid":100}`, 200},
		{"GET /start?vmid=100", formType, "vmid=100", 200},
		{"GET /vms/100", formType, "other=1", 200},
	} {
		w := serve(handler, request(c.line, c.body, "Authorization", tokenHeader, "Content-Type", c.contentType))
		assert.Equal(t, c.status, w.Code, "%s %s %.80q", c.line, c.contentType, c.body)
	}
}

func TestACSRFFieldIsReadWithAnyMethod(t *testing.T) {
	m := open(t, sampleFiles())
	joe := login(t, m, "joe@pve")
	r := request("DELETE /vms/100", guard.CSRFName+"="+strings.ReplaceAll(joe.CSRFToken, "+", "%2B"), "Cookie", cookieOf(joe), "Content-Type", formType)
	assert.Equal(t, 200, serve(routes(guard.New(m, guard.WithRouteParamsOnly()), echo), r).Code)
}

func TestRouteParamsOnly(t *testing.T) {
	g, mux := guard.New(open(t, sampleFiles()), guard.WithRouteParamsOnly()), http.NewServeMux()
	mux.Handle("/vms/{vmid}", g.Require(mayStart, echo))
	mux.Handle("/misnamed/{id}", g.Require(mayStart, echo))
	for _, c := range []struct {
		target, body string
		status       int
	}{
		{"/vms/100", "", 200}, {"/vms/100?vmid=100", "vmid=100", 200}, {"/vms/101", "", 403}, {"/vms/100?vmid=101", "", 400},
		{"/misnamed/100", "", 403}, {"/misnamed/666?vmid=100", "", 400}, {"/misnamed/666", "vmid=100", 400}, {"/misnamed/666", `{"vmid":100}`, 400},
	} {
		assert.Equal(t, c.status, serve(mux, request("POST "+c.target, c.body, "Authorization", tokenHeader, "Content-Type", formType)).Code, c)
	}
}

func TestAQueryCannotStandInForAnEmptyWildcard(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("/vms/{vmid...}", guard.New(open(t, sampleFiles())).Require(mayStart, echo))
	assert.Equal(t, 400, serve(mux, request("GET /vms/?vmid=100", "", "Authorization", tokenHeader)).Code)
}

func TestServeMuxIsNotUnescapedTwice(t *testing.T) {
	files := sampleFiles()
	files["user.cfg"] = append(files["user.cfg"], "acl:1:/p/a%2541:joe@pve:PVEVMUser:\n"...)
	mux := http.NewServeMux()
	mux.Handle("/p/{vmid}", guard.New(open(t, files)).Require(acl.Perm("/p/{vmid}", privilege.VMAudit), echo))
	assert.Equal(t, "joe@pve!ci a%41 ", serve(mux, request("GET /p/a%2541", "", "Authorization", tokenHeader)).Body.String())
}

func TestALikelyMisnamedParameterIsWarnedOfOnce(t *testing.T) {
	var log strings.Builder
	m, err := access.Open(t.Context(), config.Memory(sampleFiles()), access.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	require.NoError(t, err)
	defer m.Close()
	handler := guard.New(m).Require(mayStart, echo)
	for pattern, unused := range map[string]string{
		"GET /vms/{id}": "id", "/vms/{rest...}": "rest", "/vms/{id:[0-9]{3}}": "id", "/vms/:id/start": "id", "/vms/*rest": "rest", "/vms/*": "*",
		"/start": "", "/start/{$}": "", "/vms/": "", "/vms:start": "", "": "",
	} {
		log.Reset()
		for range 2 {
			r := request("GET /?vmid=100", "", "Authorization", tokenHeader)
			r.Pattern = pattern
			assert.Equal(t, 200, serve(handler, r).Code)
		}
		if unused == "" {
			assert.Empty(t, log.String(), pattern)
		} else {
			assert.Equal(t, 1, strings.Count(log.String(), "parameter=vmid wildcard="+unused+"\n"), pattern)
		}
	}
	log.Reset()
	r := request("GET /?vmid=100", "", "Authorization", tokenHeader)
	r.Pattern = "/nodes/{node}/vms/{vmid}"
	r.SetPathValue("vmid", "100")
	assert.Equal(t, 200, serve(handler, r).Code)
	assert.Empty(t, log.String(), "the route has given it")
}
