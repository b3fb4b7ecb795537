package guard_test

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/acl"
)

func TestWhoIsCalling(t *testing.T) {
	m := open(t, sampleFiles())
	handler, joe, other := routes(guard.New(m), echo), login(t, m, "joe@pve"), login(t, m, "jürgen@pve")
	cookie, csrfField := cookieOf(joe), guard.CSRFName+"="+url.QueryEscape(joe.CSRFToken)
	for name, c := range map[string]struct {
		r    *http.Request
		want string // "" is a 401
	}{
		"token":                 {request("POST /vms/100", "", "Authorization", tokenHeader), "joe@pve!ci 100 "},
		"ticket":                {request("GET /vms/100", "", "Cookie", "a=b; "+cookie), "joe@pve 100 "},
		"unescaped ticket":      {request("GET /whoami", "", "Cookie", `PVEAuthCookie="`+other.Ticket+`"`), "jürgen@pve  "},
		"behind basic auth":     {request("GET /whoami", "", "Authorization", "Basic eDp5", "Cookie", cookie), "joe@pve  "},
		"CSRF header":           {request("DELETE /vms/100", "", "Cookie", cookie, guard.CSRFName, joe.CSRFToken), "joe@pve 100 "},
		"CSRF field":            {request("POST /start", "vmid=100&"+csrfField, "Cookie", cookie, "Content-Type", formType), "joe@pve 100 vmid=100&" + csrfField},
		"ticket in the header":  {request("POST /whoami", "", "Authorization", "PVEAuthCookie="+other.Ticket, "Cookie", cookie, guard.CSRFName, other.CSRFToken), "jürgen@pve  "},
		"header, and no CSRF":   {r: request("POST /whoami", "", "Authorization", cookie)},
		"wrong header ticket":   {r: request("GET /whoami", "", "Authorization", "PVEAuthCookie=x", "Cookie", cookie)},
		"CSRF field, no type":   {r: request("POST /whoami", csrfField, "Cookie", cookie)},
		"nobody":                {r: request("GET /vms/100", "")},
		"nobody, and a bad one": {r: request("GET /vms/100?vmid=101", "")},
		"wrong secret":          {r: request("GET /whoami", "", "Authorization", tokenHeader+"0", "Cookie", cookie)},
		"stored digest":         {r: request("GET /whoami", "", "Authorization", "PVEAPIToken=joe@pve!ci=sha256:"+digest)},
		"token as a cookie":     {r: request("GET /whoami", "", "Cookie", "PVEAuthCookie="+tokenHeader)},
		"CSRF token alone":      {r: request("POST /whoami", "", guard.CSRFName, joe.CSRFToken)},
		"no CSRF token":         {r: request("POST /vms/100", "", "Cookie", cookie)},
		"an odd method":         {r: request("get /whoami", "", "Cookie", cookie)},
		"empty CSRF token":      {r: request("PUT /whoami", "", "Cookie", cookie, guard.CSRFName, "")},
		"another's CSRF token":  {r: request("PATCH /vms/100", "", "Cookie", cookie, guard.CSRFName, other.CSRFToken)},
	} {
		w := serve(handler, c.r)
		if c.want != "" {
			assert.Equal(t, c.want, w.Body.String(), name)
			continue
		}
		assert.Equal(t, http.StatusUnauthorized, w.Code, name)
		assert.Equal(t, "Unauthorized\n", w.Body.String(), name)
		assert.Equal(t, "PVEAPIToken", w.Header().Get("WWW-Authenticate"))
	}
	assert.Empty(t, guard.Caller(t.Context())+guard.Param(t.Context(), "vmid"))
}

func TestChangesTakeEffectAtOnce(t *testing.T) {
	m := open(t, sampleFiles())
	handler, cookie := routes(guard.New(m), echo), cookieOf(login(t, m, "joe@pve"))
	expect := func(status int) {
		for _, header := range [][]string{{"Cookie", cookie}, {"Authorization", tokenHeader}} {
			w := serve(handler, request("GET /vms/100", "", header...))
			assert.Equal(t, status, w.Code)
			assert.Equal(t, http.StatusText(status)+"\n", w.Body.String(), "it tells nothing of the policy")
		}
	}
	require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error { return tx.Forget("/vms/100") }))
	expect(http.StatusForbidden)
	require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error { return tx.ChangeUser("joe@pve", access.UserChange{Enabled: new(false)}) }))
	expect(http.StatusUnauthorized)
	require.NoError(t, m.Close())
	expect(http.StatusServiceUnavailable)
}

func TestWithRefusalGetsTheCause(t *testing.T) {
	var status int
	var cause error
	var caller string
	refusal := guard.WithRefusal(func(_ http.ResponseWriter, r *http.Request, s int, err error) {
		status, cause, caller = s, err, guard.Caller(r.Context())
	})
	m := open(t, sampleFiles())
	handler := routes(guard.New(m, refusal), echo)
	assert.Empty(t, serve(handler, request("GET /vms/101", "", "Authorization", tokenHeader)).Body.String())
	denial, ok := errors.AsType[*acl.Denial](cause)
	require.True(t, ok)
	assert.Equal(t, "/vms/101", denial.Failures[0].Path)
	assert.Equal(t, "joe@pve!ci", caller)

	serve(handler, request("POST /vms/100", "", "Cookie", cookieOf(login(t, m, "joe@pve"))))
	assert.Empty(t, caller, "a forged request has no caller")

	broken := sampleFiles()
	broken["priv/token.cfg"] = []byte("?")
	serve(routes(guard.New(open(t, broken), refusal), echo), request("GET /vms/100", "", "Authorization", tokenHeader))
	assert.Equal(t, http.StatusServiceUnavailable, status)
	assert.ErrorContains(t, cause, "token.cfg:1")
}

func TestAnotherRouter(t *testing.T) {
	type routeKey struct{}
	g := guard.New(open(t, sampleFiles()), guard.WithRouteParams(func(r *http.Request, name string) string {
		return r.Context().Value(routeKey{}).(map[string]string)[name]
	}))
	for vmid, status := range map[string]int{"100": http.StatusOK, "101": http.StatusForbidden} {
		r := request("GET /anything", "", "Authorization", tokenHeader)
		r = r.WithContext(context.WithValue(r.Context(), routeKey{}, map[string]string{"vmid": vmid}))
		assert.Equal(t, status, serve(g.Require(mayStart, echo), r).Code)
	}
}

func TestABadRulePanicsAtStartUp(t *testing.T) {
	g := guard.New(open(t, sampleFiles()))
	for _, rule := range []acl.Rule{acl.Or(mayStart, acl.Perm("/", "VM.Audti")), acl.Perm("/vms/{vmid", "VM.Audit"), acl.And(), {}} {
		assert.Panics(t, func() { g.Require(rule, echo) }, rule)
	}
	assert.Panics(t, func() { g.Authenticate(nil) })
}

func TestCookie(t *testing.T) {
	cookie := guard.Cookie(&access.Session{Ticket: "PVE:jü@pve:1::a/b+="})
	assert.Equal(t, "PVEAuthCookie=PVE:j%C3%BC@pve:1::a/b+=; Path=/; HttpOnly; Secure; SameSite=Lax", cookie.String())
	assert.Contains(t, guard.Cookie(nil).String(), "PVEAuthCookie=; Path=/; Max-Age=0")
}
