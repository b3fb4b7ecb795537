package main

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

func TestPublicAndPrivateProjects(t *testing.T) {
	w := newWorld(t)
	assert.Equal(t, "build 1", w.al.token("ci").want(200, "POST /orgs/acme/site/builds"))
	assert.Equal(t, "/orgs/acme/site has 1 builds", w.anonymous.want(200, "GET /orgs/acme/site"))
	w.gus.want(200, "GET /orgs/acme/site")
	w.anonymous.want(401, "POST /orgs/acme/site/builds")
	w.anonymous.want(401, "GET /orgs/acme/acme-secret")
	w.anonymous.want(401, "GET /projects")
	client{w: w, bearer: "al@acme.example@pve!ci=wrong"}.want(401, "GET /orgs/acme/site")
	w.al.want(200, "GET /orgs/acme/acme-secret")
	w.al.want(404, "GET /orgs/acme/none")
	w.al.want(403, "POST /orgs/acme/invitations", "email", "al@acme.example", "team", "owners")
	w.al.want(403, "PATCH /orgs/acme/site", "name", "mine")
	w.al.want(409, "POST /orgs/acme/projects", "name", "site")
	w.al.want(403, "POST /orgs/acme/site/access", "team", "devs", "role", "Owner")

	w.al.token("bot").want(200, "POST /orgs/acme/projects", "name", "tool")
	w.al.want(200, "PATCH /orgs/acme/tool", "name", "tools")
}

func TestARowAndItsGrantLandTogether(t *testing.T) {
	w := newWorld(t)
	before := w.stateOf("acme")
	_, err := w.db.Exec(`CREATE TRIGGER full BEFORE INSERT ON realmgate_log BEGIN SELECT RAISE(ABORT, 'no room'); END`)
	require.NoError(t, err)
	w.al.want(500, "POST /orgs/acme/projects", "name", "new") // a refusal by the database is no outage
	assert.Equal(t, before, w.stateOf("acme"))
}

func TestMyProjectsComeInPages(t *testing.T) {
	w := newWorld(t)
	want := []string{"/orgs/acme/acme-secret"}
	for i := range pageSize {
		name := fmt.Sprintf("p%02d", i)
		w.ann.want(200, "POST /orgs/acme/projects", "name", name)
		want = append(want, "/orgs/acme/"+name)
	}
	assert.Equal(t, want[:pageSize], w.al.projects())
	assert.Equal(t, want[pageSize]+"\n/orgs/acme/site", w.al.want(200, "GET /projects?after="+want[pageSize-1]))
	assert.Empty(t, w.al.want(200, "GET /projects?after=/orgs/acme/site"))
}

func TestTemporaryAccess(t *testing.T) {
	w := newWorld(t)
	w.ann.want(200, "POST /orgs/acme/teams", "name", "guests")
	guest := w.ann.brings("guest@else.example", "acme", "guests")
	token := guest.token("ci")
	assert.Empty(t, guest.projects())
	w.ann.want(400, "POST /orgs/acme/acme-secret/access", "team", "guests", "role", "Owner", "for", "a while")
	w.ann.want(404, "POST /orgs/acme/none/access", "team", "guests", "role", "Owner")
	w.ann.want(200, "POST /orgs/acme/acme-secret/access", "team", "guests", "role", "Owner", "for", "30m")
	assert.Equal(t, []string{"/orgs/acme/acme-secret"}, guest.projects())
	token.want(200, "POST /orgs/acme/acme-secret/builds")
	guest.want(403, "POST /orgs/acme/acme-secret/access", "team", "guests", "role", "Owner")
	guest.want(403, "POST /orgs/acme/acme-secret/access", "team", "guests", "role", "Viewer", "for", "1h")

	w.ahead.Store(int64(31 * time.Minute))
	guest.want(403, "GET /orgs/acme/acme-secret")
	token.want(403, "POST /orgs/acme/acme-secret/builds")
	assert.Empty(t, guest.projects())
}

func TestRename(t *testing.T) {
	w := newWorld(t)
	require.NoError(t, w.ann.change(func(tx *access.Tx) error { return tx.Grant(grant("/orgs/acme/vault", w.gil.id, "Viewer")) }))
	w.ann.want(409, "PATCH /orgs/acme/acme-secret", "name", "site")
	w.ann.want(409, "PATCH /orgs/acme/site", "name", "site")
	w.ann.want(200, "PATCH /orgs/acme/acme-secret", "name", "vault")
	w.gil.want(403, "GET /orgs/acme/vault")
	w.ann.want(200, "PATCH /orgs/acme/site", "name", "www")
	w.ann.want(200, "POST /orgs/acme/projects", "name", "site")
	w.anonymous.want(200, "GET /orgs/acme/www")
	w.anonymous.want(401, "GET /orgs/acme/site")

	w.admin.want(409, "PATCH /orgs/acme", "name", "globex")
	w.admin.want(200, "PATCH /orgs/acme", "name", "apex")
	w.admin.want(200, "PATCH /orgs/globex", "name", "acme")
	assert.Equal(t, []string{"/orgs/apex/site", "/orgs/apex/vault", "/orgs/apex/www"}, w.al.projects())
	assert.Equal(t, []string{"/orgs/acme/globex-secret", "/orgs/acme/site"}, w.gil.projects())
	w.ann.want(403, "GET /orgs/acme/globex-secret")
	w.ann.want(200, "POST /orgs/apex/invitations", "email", "amy@acme.example", "team", "devs")
}

func TestAnOwnerCannotLockOutTheAdministrator(t *testing.T) {
	w := newWorld(t)
	require.NoError(t, w.ann.change(func(tx *access.Tx) error { return tx.Grant(grant("/orgs/acme/site", w.admin.id, "Viewer")) }))
	require.ErrorIs(t, w.ann.change(func(tx *access.Tx) error { return tx.Grant(grant("/orgs/acme", w.admin.id, privilege.NoAccess)) }), access.ErrDenied)
	w.ann.want(403, "POST /orgs/acme/teams", "name", "jail", "role", privilege.NoAccess)
	w.ann.want(403, "POST /orgs/acme/teams", "name", "jail", "role", privilege.Administrator)
	w.ann.want(404, "POST /orgs/acme/invitations", "email", "amy@acme.example", "team", "jail")
	w.ann.want(400, "POST /orgs/acme/invitations", "email", "admin", "team", "devs")
	w.admin.want(200, "POST /orgs/acme/site/builds")
	for to := range w.inbox {
		assert.False(t, strings.HasPrefix(to, "amy") || strings.HasPrefix(to, "admin"), "mail to %s", to)
	}
}
