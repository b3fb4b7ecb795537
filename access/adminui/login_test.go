package adminui_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
)

func TestLogin(t *testing.T) {
	s := open(t)
	form := s.stranger().get("/groups?q=staff")
	assert.Contains(t, form.text("main"), "Log in with sso")
	wrong := form.submit("user=admin&password=not-this-one")
	assert.Equal(t, http.StatusForbidden, wrong.Code)
	assert.Empty(t, wrong.Header().Get("Set-Cookie"))
	assert.NotContains(t, wrong.Body.String(), "not-this-one")
	in := wrong.submit("password=" + password)
	assert.Equal(t, prefix+"/groups?q=staff", in.address)
	assert.Contains(t, in.Header().Get("Set-Cookie"), "; HttpOnly; Secure; SameSite=Lax")

	copied := &browser{t, s.handler, in.b.header.Clone()}
	_, values := in.b.get("/groups/add").form()
	assert.Contains(t, in.b.send(http.MethodPost, prefix+"/logout", values).text("main"), "You are logged out.")
	assert.Empty(t, copied.get("/account").text("caller"))
}

func TestALoginLeadsToNoOtherSite(t *testing.T) {
	s := open(t)
	for _, next := range []string{"https://example.org/", "//example.org", `/\example.org`, "/\t/example.org", "example.org"} {
		reply := s.stranger().request(http.MethodPost, prefix+"/login", url.Values{"user": {"plain@pve"}, "password": {password}, "next": {next}})
		assert.Equal(t, prefix+"/", reply.Header().Get("Location"), next)
	}
}

func TestAnotherSiteCannotPost(t *testing.T) {
	s := open(t)
	login, add := s.stranger().get("/login"), s.logIn("admin").get("/groups/add")
	login.b.header.Set("Sec-Fetch-Site", "cross-site")
	add.b.header.Set("Origin", "https://example.org")
	for _, refused := range []page{login.submit("user=plain&password=" + password), add.submit("name=new")} {
		assert.Equal(t, http.StatusForbidden, refused.Code)
		assert.Contains(t, refused.text("problem"), "another site")
	}
	add.b = s.logIn("auditor")
	assert.Equal(t, http.StatusUnauthorized, add.submit("name=new").Code, "somebody else's CSRF token")
}

func TestSecondFactor(t *testing.T) {
	s := open(t, func(_ *access.Options, o *adminui.Options) { o.Name = "Backups" })
	form := s.logIn("plain").get("/factors/totp")
	key := textOf(form.find("class", "secret")...)
	assert.Contains(t, form.offered("uri")[0], "issuer=Backups")
	assert.Contains(t, form.b.get("/factors/totp?issuer=Other").offered("uri")[0], "issuer=Other")
	wrong := form.submit(confirmed + "&code=000000")
	assert.Equal(t, key, textOf(wrong.find("class", "secret")...), "the app has the key by now")
	assert.NotContains(t, wrong.done(confirmed+"&code="+code(key, 0)).Body.String(), key)
	recovery := strings.Fields(form.b.get("/factors/recovery").done(confirmed).text("secret"))
	require.Len(t, recovery, 10)

	for _, answer := range []string{code(key, 30*time.Second), recovery[3]} {
		challenge := s.stranger().get("/rights").submit("user=plain&password=" + password).submit("answer=000000")
		assert.Equal(t, http.StatusForbidden, challenge.Code)
		assert.Empty(t, challenge.b.header.Get("Cookie"))
		assert.Equal(t, prefix+"/rights", challenge.submit("answer="+answer).address)
	}
}

func TestANewPasswordEndsTheSession(t *testing.T) {
	s := open(t)
	differ := s.logIn("plain").get("/users/password").submit(confirmed + "&password=battery-staple&again=battery-stable")
	assert.Equal(t, []string{"again"}, differ.marked())
	login := differ.submit(confirmed + "&again=battery-staple")
	assert.Contains(t, login.text("main"), "The password has been changed. Log in")
	assert.Equal(t, "plain@pve", login.submit("user=plain&password=battery-staple").text("caller"))
}

func TestATokenIsShownOnce(t *testing.T) {
	s := open(t)
	b := s.logIn("plain")
	secret := b.get("/tokens/add").done("name=ci&expire=2099-01-02").text("secret")
	_, err := s.VerifyToken("PVEAPIToken=plain@pve!ci=" + secret)
	require.NoError(t, err)
	account := b.get("/account")
	assert.Contains(t, account.text("tokens"), "plain@pve!ci separated Expires 2 Jan 2099")
	assert.NotContains(t, account.Body.String(), secret)
	assert.NotEqual(t, secret, b.get("/tokens/regenerate?id=plain@pve!ci").done("").text("secret"))
	_, err = s.VerifyToken("PVEAPIToken=plain@pve!ci=" + secret)
	assert.ErrorIs(t, err, access.ErrUnauthenticated)
}

func TestOptions(t *testing.T) {
	s := open(t, func(_ *access.Options, o *adminui.Options) {
		o.Prefix, o.Name, o.Home, o.StyleSheet, o.Origin = prefix+"/", "Back<ups>", prefix+"/roles", ":root { --accent: teal }", "https://backup.example.com/"
		o.Cookie = "backups"
	})
	assert.Empty(t, s.logIn("admin").get("/account").text("caller"), "a ticket in the usual cookie")
	home := s.stranger().get("/login").submit("user=admin&password=" + password)
	assert.Equal(t, prefix+"/roles", home.address)
	assert.Regexp(t, "^backups=", home.Header().Get("Set-Cookie"))
	assert.Equal(t, "Back<ups>", textOf(home.find("class", "brand")...))
	assert.Contains(t, home.b.get("/realms/show?id=sso").text("main"), "https://backup.example.com/admin/login/callback")
	assert.Equal(t, http.StatusNotFound, home.b.get("/nowhere").Code)

	b := s.stranger()
	sheet := b.get("/static/style.css")
	assert.True(t, strings.HasSuffix(sheet.Body.String(), "teal }"))
	b.header.Set("If-None-Match", sheet.Header().Get("ETag"))
	assert.Equal(t, http.StatusNotModified, b.get("/static/style.css").Code)

	for _, bad := range []string{"admin", "/a b", "/{x}", "/a/../b", "//a"} {
		assert.Panics(t, func() { adminui.New(s.Manager, adminui.Options{Prefix: bad}) }, bad)
	}
}
