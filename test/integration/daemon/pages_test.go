package daemon_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/test/integration/internal/browser"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestSecondFactors(t *testing.T) {
	b := newTab(t, start(t))
	b.Plug(t, browser.CTAP2)
	password := b.passwords["dev@pve"]
	b.Open(t, b.origin)
	b.look("login")
	b.logIn("dev")
	require.Equal(t, "dev@pve", b.user())
	assert.Empty(t, b.eval("document.cookie"), "scripts cannot read the ticket")

	b.click(`nav [href="/account"]`)
	b.click(`[href="/account/totp"]`)
	b.look("totp")
	assert.NotEqual(t, "0", b.eval(`String(document.images[0].naturalWidth)`), "the QR code")
	assert.Contains(t, b.eval(`document.querySelector("[name=uri]").value`), "issuer=Realmgate%20example")
	secret := b.text(".secret")
	code := func(ahead time.Duration) string {
		code, err := totp.GenerateCode(secret, time.Now().Add(ahead))
		require.NoError(t, err)
		return code
	}
	b.submit("/account/totp", "code", code(time.Hour), "password", password)
	assert.Contains(t, b.text("#problem"), "wrong")
	b.look("totp-wrong")
	b.submit("/account/totp", "code", code(0), "password", password)

	b.fill("/account/key", "description", "Blue <b>key</b>", "password", "wrong")
	b.do(chromedp.Click(chromedp.CSS("#add-key button")), chromedp.WaitVisible(chromedp.CSS("#problem:not(:empty)")))
	assert.Contains(t, b.text("#problem"), "not accepted")
	b.submit("/account/key", "password", password)
	b.submit("/account/recovery", "password", password)
	b.look("recovery")
	recovery := strings.Fields(b.text(".secret"))
	require.Len(t, recovery, 10)
	b.click(`main [href="/account"]`)
	assert.ElementsMatch(t, []string{"Authenticator app", "Security key", "Recovery keys"}, strings.Split(b.text("#factors strong"), "\n"))
	assert.Contains(t, b.text("#factors"), "Blue <b>key</b>")

	for name, answer := range map[string]func(){
		"an app":         func() { b.press(code(30 * time.Second)) }, // the enrolment has spent the present code
		"a security key": func() { b.click("#use-key button") },
		"a recovery key": func() { b.press(recovery[0]) },
	} {
		b.submit("/logout")
		b.logIn("dev")
		b.look("challenge")
		b.press(code(time.Hour))
		require.Contains(t, b.text("#problem"), "not accepted", name)
		require.Empty(t, b.user(), name)
		answer()
		require.Equal(t, "dev@pve", b.user(), name)
	}

	b.click(`nav [href="/account"]`)
	b.do(chromedp.Click(chromedp.CSS("#factors summary")))
	b.look("account")
	b.submit("/account/factor/remove", "password", password)
	assert.Len(t, strings.Split(b.text("#factors strong"), "\n"), 2)
}

func TestTokenAndPassword(t *testing.T) {
	b := newTab(t, start(t))
	b.logIn("guest")
	b.click(`nav [href="/account"]`)
	b.submit("/account/token", "name", "ci")
	b.look("token")
	token := b.text(".secret")
	status := func() int {
		r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, b.origin+"/api2/json/access/permissions", nil)
		require.NoError(t, err)
		r.Header.Set("Authorization", "PVEAPIToken="+token)
		response, err := http.DefaultClient.Do(r)
		require.NoError(t, err)
		defer response.Body.Close()
		return response.StatusCode
	}
	assert.Equal(t, http.StatusOK, status())
	b.click(`main [href="/account"]`)
	b.look("account-token")
	assert.NotContains(t, b.eval("document.body.innerHTML"), strings.TrimPrefix(token, "guest@pve!ci="))
	b.submit("/account/token/remove")
	assert.Equal(t, http.StatusUnauthorized, status())

	b.submit("/account/password", "password", b.passwords["guest@pve"], "new", "battery staple", "again", "battery stable")
	assert.Contains(t, b.text("#problem"), "differ")
	b.submit("/account/password", "password", b.passwords["guest@pve"], "new", "battery staple", "again", "battery staple")
	assert.Contains(t, b.text("[role=status]"), "changed")
	b.logIn("guest")
	assert.Contains(t, b.text("#problem"), "not accepted")
	b.look("login-wrong")
	b.press("battery staple")
	assert.Equal(t, "guest@pve", b.user())
}

func TestLosingAPermission(t *testing.T) {
	d := start(t)
	dev, admin := newTab(t, d), newTab(t, d)
	dev.logIn("dev")
	dev.look("machines")
	assert.Equal(t, "Machines\nAccount", dev.text("nav a"))
	assert.Equal(t, "www\nstaging-web\nstaging-db\nbuild", dev.text("main strong"))
	dev.submit("/machines/101/start")
	assert.Equal(t, "running", dev.text("#vm101 .tag"))
	dev.submit("/machines/101/stop")

	admin.logIn("admin")
	why := func(path string) string {
		admin.click(`nav [href="/why"]`)
		admin.submit("/why", "user", "dev@pve", "path", path)
		return admin.text("#answer")
	}
	assert.Regexp(t, `(?s)^Allowed.*developers.*/pool/staging`, why("/vms/101"))
	admin.look("why")
	assert.Regexp(t, `(?s)^Denied.*NoAccess`, why("/vms/104"))
	admin.look("why-not")
	admin.click(`nav [href="/access"]`)
	admin.look("access")
	assert.Contains(t, admin.text("#users"), "<script>alert(1)</script>")
	admin.click(`[aria-label="Revoke PVEVMUser of @developers on /pool/staging"]`)

	dev.submit("/machines/101/start") // on the page from before
	assert.Equal(t, "You may not do that.", dev.text("#problem"))
	dev.look("refused")
	dev.click(`main [href="/"]`)
	assert.Equal(t, "stopped", dev.text("#vm101 .tag"))
	assert.Empty(t, dev.text("main button"))

	admin.submit("/access/grant", "path", "/vms/103", "member", "dev@pve", "role", "PVEVMUser")
	dev.click(`nav [href="/"]`)
	assert.Equal(t, "Start", dev.text("#vm103 button"))
}

func TestOtherRealms(t *testing.T) {
	d := start(t, "--store", t.TempDir())
	provider := servers.StartOpenID(t, d.origin+"/login/callback", servers.OpenIDUser{ID: "id1", Username: "ann"})
	sso := config.Realm{ID: "sso", Type: "openid", Settings: provider.Settings()}
	sso.Settings["autocreate"] = "1"
	corp := config.Realm{ID: "corp", Type: "ldap", Settings: servers.StartSlapd(t, servers.SlapdOptions{LDIF: servers.Person("alice", "alice-pw")}).Settings()}
	require.NoError(t, config.Dir(d.dir).Update(t.Context(), func(config.ReadFunc) (config.Files, error) {
		return config.Files{"domains.cfg": (&config.Realms{List: []config.Realm{corp, sso}}).Format(), "user.cfg": []byte("user:alice@corp:1:0:\n")}, nil
	}))
	b := newTab(t, d)
	for !strings.Contains(b.text("option"), "sso") { // until the daemon has looked, or the tab has timed out
		b.Open(t, b.origin)
	}
	b.submit("/login", "user", "alice", "password", "alice-pw", "realm", "corp")
	assert.Equal(t, "alice@corp", b.user())
	assert.Contains(t, b.text("main"), "no machine")
	b.submit("/logout")

	// A stranger stops short of the callback, and lures this browser there.
	response, err := http.PostForm(d.origin+"/login", map[string][]string{"realm": {"sso"}})
	require.NoError(t, err)
	defer response.Body.Close()
	code, state := provider.Login(t, strings.TrimPrefix(response.Header.Get("Refresh"), "0; url="), "ann")
	for range 2 { // with no state of its own, and then with one
		b.Open(t, d.origin+"/login/callback?state="+state+"&code="+code)
		require.Contains(t, b.text("#problem"), "not accepted")

		b.fill("/login", "realm", "sso")
		b.look("login-openid")
		b.do(chromedp.Click(chromedp.CSS("main button")), chromedp.WaitVisible(chromedp.CSS("#username")))
	}
	b.submit("/login/username", "username", "ann", "password", "user-pw")
	assert.Equal(t, "id1@sso", b.user())
}
