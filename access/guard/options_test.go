package guard_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/config"
)

const bearerToken = "Bearer joe@pve!ci=" + secret

// outcome is the caller of a request that passed, and else its status.
func outcome(handler http.Handler, r *http.Request) string {
	w := serve(handler, r)
	if w.Code != http.StatusOK {
		return w.Result().Status[:3]
	}
	caller, _, _ := strings.Cut(w.Body.String(), " ")
	return caller
}

// publicFiles also let anyone start VM 200.
func publicFiles() config.Files {
	files := sampleFiles()
	files["user.cfg"] = append(files["user.cfg"], "acl:1:/vms/200:@+anyone:PVEVMUser:\n"...)
	return files
}

func TestBearer(t *testing.T) {
	m := open(t, sampleFiles())
	joe, jürgen := login(t, m, "joe@pve"), login(t, m, "jürgen@pve")
	with, without := routes(guard.New(m, guard.WithBearer()), echo), routes(guard.New(m), echo)
	for name, c := range map[string]struct {
		authorization []string
		with, without string // beside jürgen's good cookie
	}{
		"token":            {[]string{bearerToken}, "joe@pve!ci", "jürgen@pve"},
		"any case":         {[]string{"bEARER  joe@pve!ci=" + secret}, "joe@pve!ci", "jürgen@pve"},
		"ticket":           {[]string{"Bearer " + joe.Ticket}, "joe@pve", "jürgen@pve"},
		"escaped ticket":   {[]string{"Bearer " + guard.Cookie(jürgen).Value}, "jürgen@pve", "jürgen@pve"},
		"wrong token":      {[]string{bearerToken + "0"}, "401", "jürgen@pve"},
		"wrong ticket":     {[]string{"Bearer " + strings.Replace(joe.Ticket, "joe", "jürgen", 1)}, "401", "jürgen@pve"},
		"CSRF token":       {[]string{"Bearer " + joe.CSRFToken}, "401", "jürgen@pve"},
		"empty":            {[]string{"Bearer"}, "401", "jürgen@pve"},
		"tab":              {[]string{"Bearer\tx"}, "401", "jürgen@pve"},
		"wrong, then good": {[]string{"Bearer x", tokenHeader}, "401", "joe@pve!ci"},
		"good, then wrong": {[]string{bearerToken, "Bearer x"}, "401", "jürgen@pve"},
		"Proxmox's form":   {[]string{tokenHeader}, "joe@pve!ci", "joe@pve!ci"},
		"a proxy's scheme": {[]string{"Basic eDp5"}, "jürgen@pve", "jürgen@pve"},
	} {
		r := request("GET /vms/100", "", "Cookie", cookieOf(jürgen))
		r.Header["Authorization"] = c.authorization
		assert.Equal(t, c.with, outcome(with, r), name)
		assert.Equal(t, c.without, outcome(without, r), name)
	}

	assert.Equal(t, "joe@pve", outcome(with, request("POST /vms/100", "", "Authorization", "Bearer "+joe.Ticket)))
	assert.Equal(t, "403", outcome(with, request("POST /vms/101", "", "Authorization", "Bearer "+joe.Ticket)))
	assert.Equal(t, "401", outcome(with, request("POST /vms/100", "", "Cookie", cookieOf(joe))), "a cookie still needs its CSRF token")
	assert.Equal(t, []string{"PVEAPIToken", "Bearer"}, serve(with, request("GET /whoami", "")).Header().Values("WWW-Authenticate"))
	assert.Equal(t, []string{"PVEAPIToken"}, serve(without, request("GET /whoami", "")).Header().Values("WWW-Authenticate"))
}

func TestOwnCookieName(t *testing.T) {
	m := open(t, sampleFiles())
	joe, g := login(t, m, "joe@pve"), guard.New(m, guard.WithCookieName("__Host-ci"))
	handler, own := routes(g, echo), "__Host-ci="+g.Cookie(joe).Value
	assert.Equal(t, own+"; Path=/; HttpOnly; Secure; SameSite=Lax", g.Cookie(joe).String())
	assert.Equal(t, "__Host-ci=; Path=/; Max-Age=0; HttpOnly; Secure; SameSite=Lax", g.Cookie(nil).String())
	assert.Equal(t, guard.Cookie(joe), guard.New(m).Cookie(joe))

	assert.Equal(t, "joe@pve", outcome(handler, request("GET /whoami", "", "Cookie", "PVEAuthCookie=another's; "+own)))
	assert.Equal(t, "joe@pve", outcome(handler, request("POST /whoami", "", "Cookie", own, guard.CSRFName, joe.CSRFToken)))
	assert.Equal(t, "401", outcome(handler, request("POST /whoami", "", "Cookie", own)))
	assert.Equal(t, "401", outcome(handler, request("GET /whoami", "", "Cookie", cookieOf(joe))))
	assert.Equal(t, "401", outcome(handler, request("GET /whoami", "", "Cookie", "x"+own)))
	for _, name := range []string{"", "a b", "a=b", "a;b"} {
		assert.Panics(t, func() { guard.WithCookieName(name) }, name)
	}
}

func TestAnonymous(t *testing.T) {
	m := open(t, publicFiles())
	joe, ended := login(t, m, "joe@pve"), login(t, m, "joe@pve")
	require.NoError(t, m.LogOut(t.Context(), ended.Ticket))
	public, closed := routes(guard.New(m, guard.WithAnonymous()), echo), routes(guard.New(m), echo)
	for _, c := range []struct {
		line, want string
		headers    []string
	}{
		{"GET /vms/200", "+anyone", nil},
		{"POST /vms/200", "+anyone", []string{"Cookie", "theme=dark"}},
		{"GET /whoami", "+anyone", nil},
		{"GET /vms/100", "401", nil},
		{"GET /users?groups=a1", "401", nil},
		{"GET /vms/200?vmid=100", "400", nil},
		{"GET /vms/200", "joe@pve", []string{"Cookie", cookieOf(joe)}},
		{"GET /vms/300", "403", []string{"Cookie", cookieOf(joe)}},
		{"POST /vms/200", "401", []string{"Cookie", cookieOf(joe)}},
		{"GET /vms/200", "401", []string{"Cookie", cookieOf(ended)}},
		{"GET /vms/200", "401", []string{"Cookie", guard.CookieName + "="}},
		{"GET /vms/200", "401", []string{"Authorization", tokenHeader + "0"}},
		{"GET /vms/200", "401", []string{"Authorization", bearerToken}},
		{"GET /vms/200", "401", []string{"Authorization", ""}},
	} {
		assert.Equal(t, c.want, outcome(public, request(c.line, "", c.headers...)), "%s %v", c.line, c.headers)
	}
	assert.Equal(t, "+anyone", outcome(public, request("POST /start", `{"vmid": 200}`)), "a body is read")
	assert.Equal(t, "401", outcome(closed, request("GET /vms/200", "")))
	assert.Equal(t, "401", outcome(guard.New(m, guard.WithAnonymous()).Authenticate(closed), request("GET /vms/200", "")), "a Guard within an open one")
}

func TestTheAnonymousCallerChangesNothing(t *testing.T) {
	files := sampleFiles()
	files["user.cfg"] = append(files["user.cfg"], "acl:1:/:@+anyone:Administrator:\n"...)
	m := open(t, files)
	ctx, err := guard.New(m, guard.WithAnonymous()).Identify(t.Context(), nil)
	require.NoError(t, err)
	addGroup := func(tx *access.Tx) error { return tx.AddGroup("new", access.GroupChange{}) }
	require.ErrorIs(t, m.As(guard.Caller(ctx)).Update(ctx, addGroup), access.ErrDenied)
	require.NoError(t, m.AdminFor(guard.Caller(ctx)).Update(ctx, addGroup), "the program may, on their behalf")
}
