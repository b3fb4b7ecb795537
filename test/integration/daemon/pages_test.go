package daemon_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/test/integration/internal/browser"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestLosingAPermission(t *testing.T) {
	d := start(t)
	logIn := func(user string) browser.Person {
		p := browser.NewPerson(t)
		p.Open(t, d.origin)
		p.LogIn(user, d.passwords[user])
		return p
	}
	dev, admin := logIn("dev@pve"), logIn("admin@pve")
	dev.Look("machines")
	assert.Equal(t, "www staging-web staging-db build", dev.Text("main strong"))
	dev.Click("Start staging-web")
	assert.Equal(t, "running", dev.Text("#vm101 .tag"))
	dev.Click("Stop staging-web")

	admin.Click("Account and access", "Why")
	admin.Fill("User or token", "dev@pve", "Privilege", "VM.Audit", "Path", "/vms/104")
	admin.Click("Explain")
	assert.Contains(t, admin.Text("#verdict"), "Denied")
	admin.Look("daemon-why")
	admin.Click("Permissions", "Revoke PVEVMUser of @developers on /pool/staging", "Revoke")

	dev.Click("Start staging-web") // on the page from before
	assert.Equal(t, "Forbidden", dev.Text("body"))
	dev.Open(t, d.origin)
	assert.Equal(t, "stopped", dev.Text("#vm101 .tag"))
	assert.Empty(t, dev.Text("main button"))
	dev.Click("Log out")
	assert.Empty(t, dev.Caller())
}

// The address that providers have registered for the daemon stays /login/callback.
func TestOpenID(t *testing.T) {
	d := start(t, "--store", t.TempDir())
	provider := servers.StartOpenID(t, d.origin+"/login/callback", servers.OpenIDUser{ID: "id1", Username: "ann"})
	sso := config.Realm{ID: "sso", Type: "openid", Settings: provider.Settings()}
	sso.Settings["autocreate"] = "1"
	require.NoError(t, config.Dir(d.dir).Update(t.Context(), func(config.ReadFunc) (config.Files, error) {
		return config.Files{"domains.cfg": (&config.Realms{List: []config.Realm{sso}}).Format()}, nil
	}))
	p := browser.NewPerson(t)
	for !strings.Contains(p.Text("button"), "sso") { // until the daemon has looked, or the browser has timed out
		p.Open(t, d.origin)
	}

	// A stranger stops short of the callback, and lures this browser there.
	response, err := http.PostForm(d.origin+"/login", map[string][]string{"realm": {"sso"}})
	require.NoError(t, err)
	defer response.Body.Close()
	code, state := provider.Login(t, strings.TrimPrefix(response.Header.Get("Refresh"), "0; url="), "ann")
	for range 2 { // with no state of its own, and then with one
		p.Open(t, d.origin+"/login/callback?state="+state+"&code="+code)
		require.Contains(t, p.Text("#problem"), "not accepted")
		p.Toggle("Log in with sso")
		p.Do(chromedp.WaitVisible(chromedp.CSS("#username")))
	}
	p.Fill("Username:", "ann", "Password:", "user-pw")
	p.Press("")
	assert.Equal(t, "id1@sso", p.Caller())
	assert.Contains(t, p.Text("main"), "no machine")
}
