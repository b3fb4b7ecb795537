package httpapi_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParametersComeInEveryForm(t *testing.T) {
	part := func(name, value string) string {
		return fmt.Sprintf("--b\r\nContent-Disposition: form-data; name=%q\r\n\r\n%s\r\n", name, value)
	}
	const encoded = "comment=B%C3%BCro%3A+1&enable=0&expire=1900000000&groups=dev,ops"
	for name, c := range map[string]struct{ query, contentType, body string }{
		"form":                {"", formType, encoded},
		"query":               {"?" + encoded + "&_dc=17", "", ""},
		"query, no JSON":      {"?" + encoded, jsonType, ""},
		"query, null":         {"?" + encoded, jsonType, "null"},
		"query and form":      {"?enable=0&groups=dev", formType, "comment=B%C3%BCro:+1&enable=0&expire=1900000000&groups=ops"},
		"JSON":                {"", jsonType + "; charset=utf-8", `{"comment":"Büro: 1","enable":false,"expire":1900000000,"groups":["dev","ops"],"email":null}`},
		"JSON of text":        {"", jsonType, `{"comment":"Büro: 1","enable":"0","expire":"1900000000","groups":"dev;ops"}`},
		"JSON with its route": {"", jsonType, `{"UserID":"joe@pve","comment":"Büro: 1","enable":0,"expire":1900000000,"groups":"dev ops"}`},
		"multipart": {"", "multipart/form-data; boundary=b",
			part("comment", "Büro: 1") + part("enable", "0") + part("expire", "1900000000") + part("groups", "dev,ops") + "--b--\r\n"},
	} {
		t.Run(name, func(t *testing.T) {
			admin := open(t, nil).byToken()
			admin.send("PUT /access/users/joe%40pve"+c.query, c.contentType, c.body).has("null")
			admin.form("GET /access/users/joe@pve").has(
				`{"comment":"Büro: 1","email":"joe@example.org","enable":0,"expire":1900000000,"firstname":"Joe","groups":["dev","ops"],"tokens":{}}`)
		})
	}
}

func TestBadParametersAreNamed(t *testing.T) {
	admin := open(t, nil).byToken()
	before := admin.file("user.cfg")
	admin.form("POST /access/users", "enable", "2", "expire", "-1", "coment", "x").blames("userid", "enable", "expire", "coment")
	admin.form("POST /access/users", "userid", "no-realm").blames("userid")
	admin.form("POST /access/users", "userid", "new@pve", "password", "short").blames("password")
	admin.form("PUT /access/users/joe@pve", "email", "a\nb").blames("email")
	admin.form("PUT /access/users/joe@pve", "enable", "").blames("enable")
	admin.form("PUT /access/users/joe@pve", "userid", "two@pve", "enable", "0").blames("userid")
	admin.send("PUT /access/users/joe@pve?enable=1", formType, "enable=0").blames("enable")
	admin.send("PUT /access/users/joe@pve", jsonType, `{"comment":{"a":1}}`).blames("comment")
	admin.form("POST /access/users/joe@pve/token/a@pve!b").blames("tokenid")
	admin.form("PUT /access/acl", "path", "/vms/..", "roles", "NoAccess", "users", "joe@pve").blames("path")
	admin.form("PUT /access/acl", "path", "/", "roles", "NoAccess", "users", "@ops").blames("users")
	admin.form("PUT /access/groups/ops", "members", "two@pve").blames("members")
	admin.form("PUT /pools/lab", "vms", "0100").blames("vms")
	assert.Equal(t, before, admin.file("user.cfg"))
	assert.Contains(t, admin.form("PUT /access/groups/ops", "coment", "x").Errors["coment"], "did you mean comment")
}

func TestAStrangerGetsFewErrors(t *testing.T) {
	params := []string{"username", "joe", "password", password}
	for i := range 1000 {
		params = append(params, fmt.Sprint("p", i), "")
	}
	assert.Len(t, open(t, nil).ticket(params...).is(http.StatusBadRequest).Errors, 20)
}

func TestABodyIsNeverIgnored(t *testing.T) {
	admin := open(t, nil).byToken()
	for _, c := range []struct {
		contentType, body string
		status            int
	}{
		{"", `{"enable":0}`, http.StatusBadRequest},
		{"text/plain", `{"enable":0}`, http.StatusUnsupportedMediaType},
		{formType, `{"enable":0}`, http.StatusBadRequest},
		{formType, "enable=%zz", http.StatusBadRequest},
		{jsonType, "enable=0", http.StatusBadRequest},
		{jsonType, `[{"enable":0}]`, http.StatusBadRequest},
		{jsonType, `"{\"enable\":0}"`, http.StatusBadRequest},
		{jsonType, `{} [{"enable":0}]`, http.StatusBadRequest},
	} {
		assert.Equal(t, c.status, admin.send("PUT /access/users/joe@pve", c.contentType, c.body).Code, c)
	}
}

// endless counts what is read from it.
type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	e.read += copy(p, strings.Repeat("a", len(p)))
	return len(p), nil
}

func TestBodiesAreCapped(t *testing.T) {
	s := open(t, nil)
	for _, contentType := range []string{formType, jsonType, "multipart/form-data; boundary=b"} {
		body := &endless{}
		r := httptest.NewRequest(http.MethodPost, "/api2/json/access/ticket", body)
		r.Header.Set("Content-Type", contentType)
		s.serve(r).is(http.StatusRequestEntityTooLarge)
		assert.Equal(t, 1<<20+1, body.read)
	}
	full := `{"comment":"x"}` + strings.Repeat(" ", 1<<20-15)
	s.byToken().send("PUT /access/groups/ops", jsonType, full).has("null")
	s.byToken().send("PUT /access/groups/ops", jsonType, full+" ").is(http.StatusRequestEntityTooLarge)
}

func TestRouting(t *testing.T) {
	s := open(t, nil)
	get := func(path string) reply { return s.serve(httptest.NewRequest(http.MethodGet, path, nil)) }
	get("/api2/json/access/domains/").is(http.StatusOK)
	get("/api2/jsonaccess/domains").is(http.StatusNotFound)
	get("/api2/json/nodes").is(http.StatusNotFound)
	require.Equal(t, "POST", get("/api2/json/access/openid/login").is(http.StatusMethodNotAllowed).Header().Get("Allow"))

	// Without an id, the command deletes all of a user's factors.
	s.as("admin").form("DELETE /access/tfa/two@pve/", "password", password).is(http.StatusMethodNotAllowed)

	s.byToken().form("POST /pools", "poolid", "lab/a").has("null")
	s.byToken().form("GET /pools/lab%2Fa").has(`{"poolid":"lab/a","members":[]}`)

	s.handler = http.StripPrefix("/admin", s.handler)
	get("/admin/access/domains").is(http.StatusOK)
}
