package adminui_test

import (
	"errors"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

func TestATenantMakesATeamAndARole(t *testing.T) {
	s := open(t)
	s.update(func(tx *access.Tx) error {
		return errors.Join(
			tx.AddRole("Owner", access.RoleChange{AddPrivileges: []privilege.Name{"Project.Read", privilege.GroupAllocate, privilege.SysModify, privilege.PermissionsModify}}),
			tx.Grant(access.Grant{Path: "/orgs/new co", Members: []string{"plain@pve"}, Roles: []string{"Owner"}}))
	})
	b, team, role := s.logIn("plain"), config.ScopedID("/orgs/new co", "devs"), config.ScopedID("/orgs/new co", "Viewer")
	assert.Contains(t, b.get("/groups/add").done("name=devs").text("main"), "It belongs to /orgs/new co")
	assert.Contains(t, b.get("/groups/join?id="+escaped(team)).done("users=sue@pve").text("main"), "sue@pve")
	assert.Equal(t, http.StatusForbidden, b.get("/users/show?id=sue@pve").Code, "membership gives no power over the account")

	form := b.get("/roles/add")
	assert.Equal(t, []string{"Group.Allocate", "Permissions.Modify", "Project.Read", "Sys.Modify"}, form.offered("privs"))
	form.done("name=Viewer&privs=Project.Read")
	grant := b.get("/permissions/grant")
	assert.Contains(t, grant.offered("roles"), role)
	grant.done("members=@" + escaped(team) + "&roles=" + escaped(role))
	assert.True(t, s.Checker().Allowed("sue@pve", "/orgs/new co/app", "Project.Read"))

	outside := s.logIn("admin").get("/permissions/grant").complete("path=/orgs/acme&roles=Reader&members=@" + escaped(team))
	assert.Equal(t, []string{"members"}, outside.marked())
	assert.Equal(t, http.StatusNotFound, b.get("/roles/show?id="+acmeRole).Code)
}

func TestEntriesThatEndAndBuiltInGroups(t *testing.T) {
	now := time.Now()
	s := open(t, func(o *access.Options, _ *adminui.Options) { o.Now = func() time.Time { return now } })
	b, end := s.logIn("admin"), now.Add(30*time.Minute).UTC()
	assert.JSONEq(t, `["@+users", "@+anyone"]`, b.get("/suggest?kind=@group&q=%2B").Body.String())
	review := b.get("/permissions/grant").submit("path=/orgs/open/docs&members=@%2Banyone&roles=Reader&expire=" + end.Format("2006-01-02T15:04"))
	assert.Contains(t, review.text("impact"), "+anyone")
	assert.Contains(t, review.submit("").text("main"), "@+anyone Reader until "+end.Format("2 Jan 2006"))

	const why = "/why?user=%2Banyone&path=/orgs/open/docs&privilege=Project.Read"
	require.Contains(t, b.get(why).text("verdict"), "Allowed")
	now = end
	assert.Regexp(t, `Denied.*@\+anyone Reader expired`, b.get(why).text("main"))
}

func TestStrictAsksForThePasswordBeforeATokenIsMadeOrWidened(t *testing.T) {
	s := open(t, func(o *access.Options, _ *adminui.Options) { o.Strict = true })
	b := s.logIn("sue")
	form := b.get("/tokens/add")
	assert.Equal(t, []string{"current"}, form.submit("name=ci").marked())
	require.NotEmpty(t, form.done("name=ci&"+confirmed).text("secret"))

	b.get("/tokens/edit?id=sue@pve!ci").done("comment=harmless")
	asked := b.get("/tokens/edit?id=sue@pve!ci").submit("privsep=")
	assert.Equal(t, []string{"current"}, asked.marked())
	assert.False(t, s.user("sue@pve").Tokens[0].Full)
	asked.done(confirmed)
	assert.True(t, s.user("sue@pve").Tokens[0].Full)
	assert.Contains(t, s.logIn("admin").get("/permissions/grant").done("path=/a/b&members=sue@pve!ci&roles=Reader").text("main"), "it does nothing")
}
