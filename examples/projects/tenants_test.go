package main

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/privilege"
)

const deployer = "/orgs/globex~Deployer"

func withRole(w *world) *world {
	require.NoError(w.t, w.gus.change(func(tx *access.Tx) error {
		return tx.AddRole(deployer, access.RoleChange{AddPrivileges: []privilege.Name{build}})
	}))
	return w
}

func TestRoutesTellAndChangeNothingOfAnotherOrganisation(t *testing.T) {
	w := withRole(newWorld(t))
	before := w.stateOf("globex")
	fields := []string{"name", "site", "team", "owners", "role", "Owner", "email", "ann@acme.example"}
	for _, c := range []client{w.ann, w.ann.token("ci"), w.al} {
		assert.Equal(t, []string{"/orgs/acme/acme-secret", "/orgs/acme/site"}, c.projects())
		assert.Empty(t, c.want(200, "GET /projects?after=/orgs/b"))
		for _, line := range []string{
			"POST /orgs", "PATCH /orgs/acme", "PATCH /orgs/ORG", "POST /orgs/ORG/teams", "POST /orgs/ORG/invitations", "POST /orgs/ORG/projects",
			"GET /orgs/ORG/globex-secret", "GET /orgs/ORG/none", "PATCH /orgs/ORG/site", "POST /orgs/ORG/site/builds", "POST /orgs/ORG/site/access",
			"GET /orgs/acme/..%2FORG%2Fglobex-secret", "GET /orgs/acme%2F..%2FORG/globex-secret", "POST /orgs/acme%2F..%2FORG/invitations",
		} {
			for _, org := range []string{"globex", "nowhere", "acme2"} {
				assert.Equal(t, "Forbidden", c.want(403, strings.ReplaceAll(line, "ORG", org), fields...))
			}
		}
	}
	w.ann.want(400, "POST /orgs/globex/invitations?org=acme", fields...)
	for _, name := range []string{"../globex/site", "/orgs/globex~owners", "/../globex~owners", "x~owners", "devs,/orgs/globex~owners", "..", ""} {
		w.ann.want(400, "POST /orgs/acme/projects", "name", name)
		w.ann.want(400, "PATCH /orgs/acme/site", "name", name)
		w.ann.want(400, "POST /orgs/acme/teams", "name", name)
		w.ann.want(400, "POST /orgs/acme/invitations", "email", "ann@acme.example", "team", name)
		status, _ := w.ann.send("POST /orgs/acme/site/access", "team", name, "role", "Viewer")
		assert.Contains(t, []int{400, 404}, status, name)
	}
	for _, role := range []string{deployer, "/orgs/globex~None"} {
		assert.Contains(t, w.ann.want(400, "POST /orgs/acme/site/access", "team", "devs", "role", role), "only at or below")
	}
	assert.Equal(t, before, w.stateOf("globex"))
}

func TestListingsShowNothingOfAnotherOrganisation(t *testing.T) {
	w := withRole(newWorld(t))
	w.gus.want(200, "POST /orgs/globex/invitations", "email", "al@acme.example", "team", "devs")
	for page, own := range map[string]string{
		"users": "ann@acme.example", "groups": "devs", "roles": "Owner", "permissions": "acme-secret", "rights": "/orgs/acme",
		"groups/show?id=/orgs/acme~devs": "al@acme.example",
	} {
		body := w.ann.want(200, "GET /admin/"+page)
		assert.Contains(t, body, own, page)
		assert.NotContains(t, strings.ReplaceAll(body, "/orgs/globex/site", "which is public"), "globex", page)
	}
	assert.Contains(t, w.admin.want(200, "GET /admin/permissions"), "globex-secret")
	for page, pair := range map[string][2]string{
		"users/show?id=":  {w.gus.id, "gut@globex.example@pve"},
		"groups/show?id=": {"/orgs/globex~devs", "/orgs/globex~devz"},
		"roles/show?id=":  {deployer, deployer + "s"},
	} {
		present, _ := w.ann.send("GET /admin/" + page + pair[0])
		absent, _ := w.ann.send("GET /admin/" + page + pair[1])
		assert.GreaterOrEqual(t, present, 400, page)
		assert.Equal(t, present, absent, page)
	}
}

func TestAnOwnerCannotAdministerAnotherOrganisation(t *testing.T) {
	w := withRole(newWorld(t))
	token := w.gus.token("ci")
	w.ann.want(200, "POST /orgs/acme/invitations", "email", "gus@globex.example", "team", "devs")
	before := w.stateOf("globex")
	ann, err := w.m.As(w.ann.id).Confirm(t.Context(), password, "")
	require.NoError(t, err)

	// Each is tried on what exists and on what does not, and must fail alike.
	unreal := strings.NewReplacer("globex", "nowhere")
	for name, try := range map[string]func(tx *access.Tx, org, user string) error{
		"join": func(tx *access.Tx, org, _ string) error {
			return tx.ChangeMembers(org+"~owners", []string{w.ann.id}, nil)
		},
		"expel": func(tx *access.Tx, org, user string) error {
			return tx.ChangeMembers(org+"~owners", nil, []string{user})
		},
		"add team":    func(tx *access.Tx, org, _ string) error { return tx.AddGroup(org+"~devs", access.GroupChange{}) },
		"delete team": func(tx *access.Tx, org, _ string) error { return tx.DeleteGroup(org + "~devs") },
		"add role":    func(tx *access.Tx, org, _ string) error { return tx.AddRole(org+"~Deployer", access.RoleChange{}) },
		"change role": func(tx *access.Tx, org, _ string) error { return tx.ChangeRole(org+"~Deployer", access.RoleChange{}) },
		"delete role": func(tx *access.Tx, org, _ string) error { return tx.DeleteRole(org + "~Deployer") },
		"grant":       func(tx *access.Tx, org, _ string) error { return tx.Grant(grant(org, w.ann.id, "Viewer")) },
		"revoke":      func(tx *access.Tx, org, _ string) error { return tx.Revoke(grant(org, "@"+org+"~owners", "Owner")) },
		"borrow team": func(tx *access.Tx, org, _ string) error {
			return tx.Grant(grant("/orgs/acme", "@"+org+"~devs", "Viewer"))
		},
		"move":        func(tx *access.Tx, org, _ string) error { return tx.Move(org, "/orgs/acme/loot") },
		"forget":      func(tx *access.Tx, org, _ string) error { return tx.Forget(org) },
		"read user":   func(tx *access.Tx, _, user string) error { _, err := tx.User(user); return err },
		"reset":       func(tx *access.Tx, _, user string) error { _, err := tx.Invite(user, time.Hour); return err },
		"password":    func(tx *access.Tx, _, user string) error { return tx.SetPassword(user, "taken over") },
		"log out":     func(tx *access.Tx, _, user string) error { return tx.LogOut(user) },
		"delete user": func(tx *access.Tx, _, user string) error { return tx.DeleteUser(user) },
		"drop token":  func(tx *access.Tx, _, user string) error { return tx.DeleteToken(user + "!ci") },
		"steal token": func(tx *access.Tx, _, user string) error { _, err := tx.RegenerateToken(user + "!ci"); return err },
		"make token": func(tx *access.Tx, _, user string) error {
			_, err := tx.AddToken(user+"!mine", access.TokenChange{Full: new(true)})
			return err
		},
		"take mail": func(tx *access.Tx, _, user string) error {
			return tx.ChangeUser(user, access.UserChange{Email: new("ann@acme.example")})
		},
	} {
		present := ann.Update(t.Context(), func(tx *access.Tx) error { return try(tx, "/orgs/globex", w.gus.id) })
		absent := ann.Update(t.Context(), func(tx *access.Tx) error { return try(tx, "/orgs/nowhere", unreal.Replace(w.gus.id)) })
		if _, forTheLog := errors.AsType[*acl.Denial](present); forTheLog {
			assert.ErrorIs(t, absent, access.ErrDenied, name)
		} else if assert.Error(t, present, name) {
			assert.Equal(t, unreal.Replace(present.Error()), fmt.Sprint(absent), name)
		}
	}
	assert.Equal(t, before, w.stateOf("globex"))
	w.gus.want(200, "POST /orgs/globex/site/builds")
	token.want(200, "POST /orgs/globex/site/builds")
}

func TestInvitations(t *testing.T) {
	w := newWorld(t)
	invite := func(c client, org, email string) string {
		return c.want(200, "POST /orgs/"+org+"/invitations", "email", email, "team", "devs")
	}
	assert.Empty(t, invite(w.ann, "acme", "new@globex.example"))
	assert.Empty(t, invite(w.ann, "acme", "Gus@Globex.example"), "the inviter learns neither the secret, nor that the account exists")
	assert.Len(t, w.inbox["gus@globex.example"], 2)
	w.gus.want(200, "GET /orgs/acme/acme-secret")
	w.logIn("gus@globex.example")
	w.ann.want(403, "GET /orgs/globex/globex-secret")

	// An address that acme has invited first, in vain, can still join globex.
	w.ahead.Store(int64(8 * 24 * time.Hour))
	w.anonymous.want(401, "POST /join", "secret", w.lastSecret("new@globex.example"), "password", password)
	w.anonymous.want(401, "POST /login", "user", "new@globex.example", "password", "")
	w.logIn("gus@globex.example").brings("new@globex.example", "globex", "devs").want(200, "GET /orgs/globex/globex-secret")
	w.anonymous.want(401, "POST /join", "secret", w.lastSecret("new@globex.example"), "password", "a second use")

	// Whoever gets an account's old address does not get the account.
	require.NoError(t, w.admin.change(func(tx *access.Tx) error {
		return tx.ChangeUser(w.gil.id, access.UserChange{Email: new("gil@else.example")})
	}))
	invite(w.logIn("ann@acme.example"), "acme", "gil@globex.example")
	assert.Len(t, w.inbox["gil@globex.example"], 1)
	assert.Len(t, w.inbox["gil@else.example"], 1)
}

func TestATokenEndsWithItsUsersPlaceInATeam(t *testing.T) {
	w := newWorld(t)
	token := w.gil.token("ci")
	w.ann.want(200, "POST /orgs/acme/invitations", "email", "gil@globex.example", "team", "devs")
	token.want(200, "POST /orgs/acme/site/builds")
	require.NoError(t, w.ann.change(func(tx *access.Tx) error { return tx.ChangeMembers("/orgs/acme~devs", nil, []string{w.gil.id}) }))
	token.want(403, "POST /orgs/acme/site/builds")
	token.want(200, "POST /orgs/globex/site/builds")

	// A token's name cannot make it another user's, and a token makes no tokens.
	w.ann.want(403, "POST /tokens", "name", "x@pve!ci")
	status, _ := token.send("POST /tokens", "name", "second")
	assert.GreaterOrEqual(t, status, 400)
}
