package httpapi_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/realmgate/realmgate/privilege"
)

func TestATenantManagesItsOwnGroup(t *testing.T) {
	s := open(t, files{"user.cfg": "user:joe@pve:1:0:\nuser:ann@pve:1:0:\nacl:1:/orgs/acme:joe@pve:Administrator:\n"})
	joe := s.as("joe@pve")
	joe.form("POST /access/groups", "groupid", "/orgs/acme~devs").is(http.StatusOK)
	joe.form("PUT /access/groups/%2Forgs%2Facme~devs", "add-users", "ann@pve").is(http.StatusOK)
	joe.form("GET /access/groups/%2Forgs%2Facme~devs").has(`{"members":["ann@pve"]}`)
	joe.form("PUT /access/acl", "path", "/orgs/acme/site", "groups", "/orgs/acme~devs", "roles", "PVEAuditor", "expire", "4102444800").is(http.StatusOK)
	joe.form("GET /access/acl").has(`[{"path":"/orgs/acme","type":"user","ugid":"joe@pve","roleid":"Administrator","propagate":1},
		{"path":"/orgs/acme/site","type":"group","ugid":"/orgs/acme~devs","roleid":"PVEAuditor","propagate":1,"expire":4102444800}]`)
	assert.True(t, s.m.Checker().Allowed("ann@pve", "/orgs/acme/site", privilege.VMAudit))
	joe.form("POST /access/users/ann@pve/token/t1").is(http.StatusForbidden)
	assert.NotContains(t, joe.form("PUT /access/users/ann@pve", "comment", "x").is(http.StatusForbidden).Message, "password")
}
