package httpapi_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/httpapi"
)

func TestVersion(t *testing.T) {
	s := open(t, nil)
	s.anonymous().form("GET /version").is(http.StatusUnauthorized)
	s.as("joe@pve").form("GET /version").has(`{"version":"9.1.1","release":"9.1","repoid":"7265616c6d67617465"}`)
	s.handler = httpapi.New(s.m, httpapi.Options{Version: "8.4.12"})
	s.byToken().form("GET /version").has(`{"version":"8.4.12","release":"8.4","repoid":"7265616c6d67617465"}`)
}

func TestIndexes(t *testing.T) {
	s := open(t, nil)
	for route, want := range map[string][]string{
		"GET ":               {"access", "pools", "version"},
		"GET /":              {"access", "pools", "version"},
		"GET /access":        {"acl", "domains", "groups", "openid", "password", "permissions", "roles", "tfa", "ticket", "users"},
		"GET /access/openid": {"auth-url", "login"},
	} {
		var got []string
		for _, entry := range data[[]struct{ Subdir string }](s.byToken().form(route)) {
			got = append(got, entry.Subdir)
		}
		assert.Subset(t, got, want, route)
		s.anonymous().form(route).is(http.StatusUnauthorized)
	}
	s.anonymous().form("GET /access/ticket").has("null")
}

func TestErrorsHaveProxmoxWords(t *testing.T) {
	s := open(t, files{"user.cfg": fixture["user.cfg"] + "pool:top::::\npool:top/sub::::\nacl:1:/x:gone@pve:NoAccess:\n"})
	const noUser = "no such user ('jo@pve')"
	for request, want := range map[string]string{
		"GET /access/users/jo@pve":              noUser,
		"PUT /access/users/jo@pve?comment=x":    noUser,
		"DELETE /access/users/jo@pve":           noUser,
		"GET /access/users/jo@pve/token":        noUser,
		"GET /access/users/jo@pve/token/t1":     noUser,
		"POST /access/users/jo@pve/token/t1":    noUser,
		"GET /access/tfa/jo@pve":                noUser,
		"GET /access/permissions?userid=jo@pve": noUser,

		"GET /access/users/joe@pve/token/t1":        "no such token 't1' for user 'joe@pve'",
		"PUT /access/users/joe@pve/token/t1":        "no such token 't1' for user 'joe@pve'",
		"DELETE /access/users/joe@pve/token/t1":     "no such token 't1' for user 'joe@pve'",
		"GET /access/permissions?userid=joe@pve!t1": "no such token 't1' for user 'joe@pve'",

		"GET /access/groups/nothing":                      "group 'nothing' does not exist",
		"PUT /access/groups/opz":                          "group 'opz' does not exist (did you mean ops?)",
		"DELETE /access/groups/nothing":                   "delete group failed: group 'nothing' does not exist",
		"POST /access/users?userid=jo@pve&groups=dev,e":   "group 'e' does not exist",
		"POST /access/users?userid=jo@nowhere":            "domain 'nowhere' does not exist",
		"GET /access/roles/nothing":                       "role 'nothing' does not exist",
		"DELETE /access/roles/nothing":                    "role 'nothing' does not exist",
		"GET /pools/nothing":                              "pool 'nothing' does not exist",
		"GET /pools?poolid=nothing":                       "pool 'nothing' does not exist",
		"DELETE /pools/nothing":                           "delete pool failed: pool 'nothing' does not exist",
		"GET /access/domains/nothing":                     "domain 'nothing' does not exist",
		"POST /access/domains/nothing/sync":               "domain 'nothing' does not exist",
		"PUT /access/acl?path=/&groups=ops&roles=ops":     "role 'ops' does not exist",
		"PUT /access/acl?path=/&users=jo@pve&roles=Other": noUser,

		"PUT /access/acl?path=/x&users=gone@pve&roles=Other&delete=1": "role 'Other' does not exist",
	} {
		got := s.byToken().send(request, "", "")
		assert.Equal(t, http.StatusNotFound, got.Code, request)
		assert.Equal(t, want, got.Message, request)
		assert.Len(t, got.Errors, 1, request)
		for _, text := range got.Errors {
			assert.Equal(t, want, text, request)
		}
	}
	for _, pool := range []string{"lab", "top"} {
		got := s.byToken().form("DELETE /pools/" + pool).is(http.StatusBadRequest)
		assert.Regexp(t, "^delete pool failed: pool '"+pool+"' is not empty", got.Message)
		assert.Equal(t, got.Message, got.Errors["poolid"])
	}
	for _, request := range []string{"/access/users?userid=joe@pve", "/access/groups?groupid=ops", "/access/roles?roleid=NoAccess",
		"/pools?poolid=lab", "/access/users/admin@pve/token/ci", "/access/domains?realm=sso&type=openid&client-id=a&issuer-url=https://a.test"} {
		got := s.byToken().send("POST "+request, "", "").is(http.StatusConflict)
		assert.Contains(t, got.Message, "already exists")
		assert.Equal(t, got.Message, got.Errors["message"])
	}
}

func TestOnlyThoseWhoSeeAllUsersLearnWhoIsMissing(t *testing.T) {
	for entry, status := range map[string]int{
		"": http.StatusForbidden,
		"acl:1:/access/groups/dev:joe@pve:PVEUserAdmin:": http.StatusForbidden,
		"acl:0:/access:joe@pve:PVEAuditor:":              http.StatusForbidden,
		"acl:0:/access/groups:joe@pve:PVEAuditor:":       http.StatusNotFound,
		"acl:0:/access/groups:joe@pve:PVEUserAdmin:":     http.StatusNotFound,
	} {
		joe := open(t, files{"user.cfg": fixture["user.cfg"] + entry}).as("joe@pve")
		joe.form("GET /access/users/nobody@pve").is(status)
		joe.form("DELETE /access/users/nobody@pve").is(status)
		joe.form("DELETE /access/users/two@pve").is(http.StatusForbidden)
		joe.form("POST /access/users", "userid", "nobody@pve").is(http.StatusForbidden)
	}
}

func TestCommentOfWhiteSpaceIsEmpty(t *testing.T) {
	admin := open(t, nil).byToken()
	for _, path := range []string{"/access/users/joe@pve", "/access/users/admin@pve/token/ci", "/access/groups/ops", "/pools/lab", "/access/domains/sso"} {
		admin.form("PUT "+path, "comment", "a b").is(http.StatusOK)
		require.Equal(t, "a b", data[struct{ Comment string }](admin.form("GET "+path)).Comment)
		admin.form("PUT "+path, "comment", " \t\n").is(http.StatusOK)
		require.Empty(t, data[struct{ Comment string }](admin.form("GET "+path)).Comment, path)
	}
}

func TestBodyWithNoTypeIsAForm(t *testing.T) {
	s := open(t, nil)
	session := data[login](s.anonymous().send("POST /access/ticket", "", "username=admin@pve&password="+url.QueryEscape(password)))
	form := url.Values{"groupid": {"new"}, guard.CSRFName: {session.CSRFPreventionToken}}
	r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/api2/json/access/groups", strings.NewReader(form.Encode()))
	r.Header.Set("Cookie", guard.CookieName+"="+session.Ticket)
	s.serve(r).is(http.StatusOK)
	assert.Contains(t, s.file("user.cfg"), "group:new:")
	assert.Empty(t, r.Header.Get("Content-Type"), "the request is its sender's")
	s.byToken().send("POST /access/groups", "", `{"groupid":"json"}`).is(http.StatusBadRequest)
}
