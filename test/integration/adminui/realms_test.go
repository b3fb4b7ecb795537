package adminui_test

import (
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestADirectory(t *testing.T) {
	slapd := servers.StartSlapd(t, servers.SlapdOptions{LDIF: servers.Person("alice", password, "mail: alice@example.test") +
		servers.Person("bob", password) + servers.Group("ops", "uid=alice", "uid=bob")})
	s := start(t)
	s.Click("Realms", "Add LDAP")
	s.Fill("Name", "corp", "Server", "127.0.0.1", "Port", slapd.TLSPort, "Base DN", servers.SlapdBase, "User name attribute", "uid",
		"Bind DN", servers.SlapdBindDN, "Bind password", servers.SlapdBindPassword)
	s.Toggle("What a sync reads")
	s.Fill("Attributes", "email=mail")
	s.Click("Add realm")
	assert.Regexp(t, "connection failed.*certificate", s.Text("#problem"))
	assert.NotContains(t, s.Ask("document.body.innerHTML"), servers.SlapdBindPassword)
	s.Look("realm-refused")
	s.Fill("Trusted certificates", slapd.Certificate.Cert)
	s.Click("Add realm", "Test connection")
	assert.Equal(t, "The connection works.", s.Text("[role=status]"))

	s.Click("Sync", "Preview")
	assert.Regexp(t, "To add: 3 @ops-corp .*alice@corp .*bob@corp", s.Text("#report"))
	_, err := s.m.Admin().User("alice@corp")
	require.Error(t, err)
	s.Click("Sync now")
	s.Look("synced")
	s.Click("Done", "Users", "alice@corp")
	assert.Regexp(t, "alice@example.test .*ops-corp", s.Text("main"))
	assert.NotContains(t, s.Text("main"), "Change password")

	s.update(func(tx *access.Tx) error {
		return tx.Grant(access.Grant{Path: "/vms", Members: []string{"@ops-corp"}, Roles: []string{"PVEVMUser"}})
	})
	slapd.Modify(t, "dn: uid=bob,"+servers.SlapdBase+"\nchangetype: delete\n")
	s.Click("Realms", "corp", "Sync")
	s.Toggle("Remove users and groups that have vanished")
	s.Click("Preview")
	assert.Regexp(t, "To remove: 1 bob@corp.*bob@corp on and below /vms loses", s.Text("#report"))
	s.Look("sync-preview")
	assert.True(t, s.holds("bob@corp", "/vms/100", privilege.VMConsole))
	s.Click("Sync now")
	assert.False(t, s.holds("bob@corp", "/vms/100", privilege.VMConsole))

	slapd.Modify(t, servers.Person("carol", password))
	s.Click("Done", "Add schedule")
	s.Fill("Name", "often", "Schedule", "*:*:*/5")
	s.Click("Add schedule")
	for !strings.Contains(s.Text("#jobs"), "Last run") { // or the browser has timed out
		time.Sleep(time.Second)
		s.Open(t, s.url+"/realms/show?id=corp")
	}
	assert.Regexp(t, `often .*succeeded Last run .* added, .* Next run`, s.Text("#jobs"))
	s.Look("realm-scheduled")
	s.Click("Users", "carol@corp", "Log out")
	s.Fill("Realm", "corp")
	s.LogIn("alice", password)
	assert.Equal(t, "alice@corp", s.Caller())
}

func TestAProvider(t *testing.T) {
	s := start(t)
	provider := servers.StartOpenID(t, s.url+"/login/callback", servers.OpenIDUser{ID: "id1", Username: "ann"})
	s.Click("Realms", "Add OpenID")
	assert.Contains(t, s.Text(".intro"), s.url+"/login/callback")
	s.Fill("Name", "sso", "Issuer URL", provider.Issuer, "Client ID", "web", "Client secret", "secret", "User name claim", "username")
	s.Toggle("Create users at their first login")
	s.Click("Add realm", "Log out")

	logIn := func() {
		s.Toggle("Log in with sso")
		s.Do(chromedp.WaitVisible(chromedp.CSS("#username")))
		s.Fill("Username:", "ann", "Password:", "user-pw")
		s.Press("")
	}
	s.Open(t, s.url+"/rights")
	logIn()
	assert.Equal(t, "ann@sso", s.Caller())
	assert.Equal(t, "What I may do", s.Text("h1"))
	s.Click("My account")
	assert.NotContains(t, s.Text("main"), "Change password")
	s.Click("Make recovery keys", "Make keys") // a fresh login stands in for the password that she lacks
	recovery := strings.Fields(s.Text("#secret"))
	require.Len(t, recovery, 10)

	s.ahead.Store(int64(6 * time.Minute))
	s.Click("Done", "Add authenticator app")
	assert.Contains(t, s.Text("#problem"), "log in again")
	logIn()
	s.Press(recovery[0])
	assert.Equal(t, "Add an authenticator app", s.Text("h1"))
}
