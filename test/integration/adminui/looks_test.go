package adminui_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

func furnish(tx *access.Tx) error {
	long := "an.uncommonly.long.name.for.a.person@subsidiary.example.com@pve"
	directory := map[string]string{"server1": "127.0.0.1", "base_dn": "ou=people,dc=example,dc=com", "user_attr": "uid", "mode": "ldaps",
		"bind_dn": "cn=reader", "comment": "Head office", "tfa": "type=yubico,id=7,key=a2V5,url=https://127.0.0.1/verify"}
	errs := []error{
		tx.AddRealm("corp", "ldap", access.RealmChange{Settings: directory}),
		tx.AddRealm("sso", "openid", access.RealmChange{Settings: map[string]string{"issuer-url": "https://127.0.0.1", "client-id": "web", "comment": "Company login"}}),
		tx.AddGroup("developers", access.GroupChange{Comment: new("Everybody who ships code")}),
		tx.AddGroup("support", access.GroupChange{}),
		tx.AddGroup("/orgs/acme~devs", access.GroupChange{}),
		tx.AddSyncJob("yearly", "corp", access.SyncJobChange{Schedule: new("yearly"), Enabled: new(false)}),
		tx.AddUser("joe@pve", access.UserChange{FirstName: new("Joe"), LastName: new("Example"), Email: new("joe@example.com"), AddGroups: []string{"developers", "support"}}),
		tx.AddUser("ann@corp", access.UserChange{Comment: new("<b>only text</b>"), AddGroups: []string{"developers"}}),
		tx.AddUser(long, access.UserChange{Enabled: new(false), Expire: new(time.Unix(4102444800, 0)), AddGroups: []string{"developers"}}),
		tx.AddPool("staging", access.PoolChange{Comment: new("The next release"), Add: []string{"/vms/101", "/vms/102"}}),
		tx.AddRole("Operator", access.RoleChange{AddPrivileges: []privilege.Name{privilege.VMConsole, privilege.VMPowerMgmt}}),
	}
	_, tokenErr := tx.AddToken("joe@pve!monitoring", access.TokenChange{Comment: new("For the dashboard")})
	_, recoveryErr := tx.AddRecoveryKeys("joe@pve")
	for _, g := range [][3]string{
		{"/", "@support", "PVEAuditor"}, {"/vms", "@developers", "PVEVMUser"}, {"/vms", "joe@pve!monitoring", "PVEAuditor"}, {"/vms/101", "joe@pve", "PVEAuditor"},
		{"/vms/104", "@developers", privilege.NoAccess}, {"/pool/staging", "@developers", "Operator"}, {"/vm/100", long, "PVEVMAdmin"},
	} {
		errs = append(errs, tx.Grant(access.Grant{Path: g[0], Members: []string{g[1]}, Roles: []string{g[2]}}))
	}
	errs = append(errs, tx.Grant(access.Grant{Path: "/orgs/acme", Members: []string{"@/orgs/acme~devs"}, Roles: []string{"Operator"}, NoPropagate: true, Expire: time.Unix(4102477200, 0)}))
	return errors.Join(append(errs, tokenErr, recoveryErr)...)
}

// TestLooks has every page and form that an address leads to. The other tests look
// at those that only a form leads to.
func TestLooks(t *testing.T) {
	s := start(t)
	look := func(suffix string, addresses ...string) {
		for _, address := range addresses {
			s.Open(t, s.url+address)
			assert.Equal(t, address == "/nowhere", s.Text("#problem") != "", "%s: %s", address, s.Text("#problem"))
			path, _, _ := strings.Cut(address[1:], "?")
			s.Look(strings.ReplaceAll(path, "/", "-") + suffix)
		}
	}
	look("-empty", "/groups", "/pools", "/why", "/account")
	s.update(furnish)
	look("",
		"/users", "/users/show?id=joe@pve", "/users/add", "/users/edit?user=joe@pve", "/users/password", "/users/keys?user=ann@corp",
		"/users/unlock?user=joe@pve", "/users/logout", "/users/delete?user=joe@pve", "/rights?id=joe@pve",
		"/tokens/add", "/tokens/edit?id=joe@pve!monitoring", "/tokens/regenerate?id=joe@pve!monitoring", "/tokens/delete?id=joe@pve!monitoring",
		"/factors/totp", "/factors/key", "/factors/yubico?user=ann@corp", "/factors/recovery",
		"/factors/edit?user=joe@pve&id=recovery", "/factors/delete?user=joe@pve&id=recovery", "/factors/clear?user=joe@pve",
		"/groups", "/groups/show?id=developers", "/groups/add", "/groups/edit?id=developers", "/groups/join?id=developers",
		"/groups/leave?id=developers&user=joe@pve", "/groups/delete?id=developers",
		"/pools", "/pools/show?id=staging", "/pools/add", "/pools/edit?id=staging", "/pools/join?id=staging", "/pools/leave?id=staging&path=/vms/101",
		"/roles", "/roles/show?id=PVEAdmin", "/roles/add", "/roles/edit?id=Operator", "/roles/delete?id=Operator",
		"/permissions", "/permissions/grant", "/permissions/revoke?path=/vms/104&member=@developers&role=NoAccess",
		"/realms", "/realms/show?id=corp", "/realms/add?type=openid", "/realms/edit?id=corp", "/realms/test?id=corp", "/realms/sync?id=corp", "/realms/delete?id=sso",
		"/realms/jobs/add?id=corp", "/realms/jobs/edit?id=yearly", "/realms/jobs/delete?id=yearly",
		"/why?user=joe@pve&path=/vms/101&privilege=VM.Console", "/who?path=/vms/101&privilege=VM.Console", "/health", "/nowhere", "/login")
	look("-below", "/permissions?path=/vms/101")

	s.Open(t, s.url+"/pools/delete?id=staging")
	s.Look("pools-delete")
	s.Click("Users", "Add user")
	s.Fill("User name", "new", "E-mail address", "nowhere", "Password", password)
	s.Click("Add user")
	s.Look("users-add-refused")
	s.Click("Permissions", "Grant on /vms")
	s.Fill("To", "joe@pve ann@corp")
	s.Toggle("PVEDatastoreUser")
	s.Click("Grant")
	s.Look("permissions-review")
}

func TestProgress(t *testing.T) {
	s := start(t)
	s.update(func(tx *access.Tx) error { return tx.AddRealm("slow", "slow", access.RealmChange{}) })
	s.Click("Realms", "slow", "Sync")
	s.Toggle("Preview")
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(100 * time.Millisecond) {
		// The page is still loading, and its script context may be on its way.
		if sent, _ := s.Eval(`String(document.querySelectorAll(".progress [role=status] p").length > 1)`); sent == "true" {
			break
		}
		require.True(t, time.Now().Before(deadline), "no progress is shown")
	}
	assert.Regexp(t, `^Sync slow [^R]* Read 1200 users and 30 groups so far.$`, s.Text("main"))
	s.Look("sync-progress")
	close(s.slow)
	s.Do(chromedp.WaitVisible(chromedp.CSS("#report")))
	assert.NotContains(t, s.Text("main"), "so far")
}
