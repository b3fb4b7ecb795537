package adminui_test

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/privilege"
)

func (s site) addUser(name string, groups ...string) {
	s.T.Helper()
	s.Click("Users", "Add user")
	s.Fill("User name", name, "Password", password)
	s.Toggle(groups...)
	s.Click("Add user")
}

func (s site) addGroup(name string) {
	s.T.Helper()
	s.Click("Groups", "Add group")
	s.Fill("Name", name)
	s.Click("Add group")
}

func (s site) grant(path, member, role string) {
	s.T.Helper()
	s.Click("Permissions", "Grant a role")
	s.Fill("Path", path, "To", member)
	s.Toggle(role)
	s.Click("Grant")
}

// TestRecipes does those of docs/command.md, one after the other.
func TestRecipes(t *testing.T) {
	s := start(t)
	recipe := func(name string, steps func(t *testing.T)) {
		require.True(t, t.Run(name, func(t *testing.T) {
			s.T = t
			steps(t)
		}))
	}
	recipe("administrators", func(t *testing.T) {
		s.addUser("joe")
		s.addGroup("admin")
		s.Click("Grant a role")
		s.Fill("Path", "/")
		s.Toggle("Administrator")
		s.Click("Grant", "Confirm", "Users", "joe@pve", "Edit")
		s.Toggle("admin")
		s.Click("Save")
		assert.Contains(t, s.Text("#impact"), "joe@pve on and below / gains")
		assert.False(t, s.holds("joe@pve", "/", privilege.SysModify))
		s.Press("") // the focus is on Confirm
		assert.True(t, s.holds("joe@pve", "/", privilege.SysModify))
		s.become("joe@pve")
	})
	recipe("auditors", func(t *testing.T) {
		s.addUser("audit")
		s.grant("/", "audit@pve", "PVEAuditor")
		s.Click("Confirm")
		s.addUser("vms")
		s.grant("/vms", "vms@pve", "PVEAuditor")
		s.Click("Confirm")
		assert.True(t, s.holds("audit@pve", "/access", privilege.SysAudit))
		assert.True(t, s.holds("vms@pve", "/vms/100", privilege.VMAudit))
		assert.False(t, s.holds("vms@pve", "/access", privilege.SysAudit))
	})
	recipe("a monitoring token", func(t *testing.T) {
		s.Click("My account", "Add token")
		s.Fill("Token name", "monitoring")
		s.Click("Add token")
		s.Look("token-secret")
		token, err := s.m.VerifyToken("PVEAPIToken=joe@pve!monitoring=" + s.Text("#secret"))
		require.NoError(t, err)
		s.Click("Grant it a role")
		s.Fill("Path", "/vms")
		s.Toggle("PVEAuditor")
		s.Click("Grant", "Confirm", "My account", "Rights of joe@pve!monitoring")
		assert.Regexp(t, `/vms and below .*VM.Audit`, s.Text("main"))
		assert.True(t, s.holds(token, "/vms/100", privilege.VMAudit))
		assert.False(t, s.holds(token, "/vms/100", privilege.VMPowerMgmt))
	})
	recipe("a department's pool", func(t *testing.T) {
		s.addGroup("developers")
		s.addUser("developer1", "developers")
		s.Click("Pools", "Add pool")
		s.Fill("Name", "dev-pool", "Comment", "IT development pool")
		s.Click("Add pool", "Add members")
		s.Fill("Paths", "/vms/100 /vms/101 /storage/local")
		s.Click("Add members", "Grant a role")
		s.Fill("To", "@dev")
		s.Do(chromedp.WaitReady(chromedp.CSS(`#l-members:not(:has([value="@admin"])) [value="@developers"]`)))
		s.Fill("To", "@developers")
		s.Toggle("PVEAdmin")
		s.Click("Grant")
		assert.True(t, s.holds("developer1@pve", "/vms/101", privilege.VMPowerMgmt))
		assert.False(t, s.holds("developer1@pve", "/vms/102", privilege.VMPowerMgmt))
		s.Click("Who")
		s.Fill("Privilege", "VM.PowerMgmt", "Path", "/vms/100")
		s.Click("Find", "Why developer1@pve")
		assert.Regexp(t, "/pool/dev-pool .*@developers PVEAdmin applies", s.Text(".levels"))
	})
	recipe("a role of your own", func(t *testing.T) {
		s.Click("Roles", "Add role")
		s.Fill("Name", "PVE_Power-only")
		s.Toggle("VM.PowerMgmt", "VM.Console")
		s.Click("Add role")
		s.grant("/vms/102", "developer1@pve", "PVE_Power-only")
		assert.True(t, s.holds("developer1@pve", "/vms/102", privilege.VMConsole))
		assert.False(t, s.holds("developer1@pve", "/vms/102", privilege.VMAudit))
	})
	recipe("delegation", func(t *testing.T) {
		s.addUser("help")
		s.addGroup("customers")
		s.grant("/access/realm/pve", "help@pve", "PVEUserAdmin")
		s.grant("/access/groups/customers", "help@pve", "PVEUserAdmin")
		s.become("help@pve")
		assert.Equal(t, "Users Groups My account", s.Text(".menu"))
		s.addUser("carl", "customers")
		s.Click("Users")
		assert.Equal(t, "carl@pve help@pve", s.Text("main .rows a"))
	})
	recipe("by keyboard alone", func(t *testing.T) {
		s.Click("Log out")
		s.Press("joe" + kb.Tab + password)
		for _, step := range [][2]string{{"Groups", ""}, {"Add group", ""}, {"Name", "typists"}} {
			s.TabTo(step[0])
			s.Press(step[1])
		}
		assert.Equal(t, "Group typists", s.Text("h1"))
	})
}
