package main

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
)

const password = "correct horse"

// world has two organisations, each with an owner, a team devs with one member, a
// private project and a public one.
type world struct {
	*service
	t       *testing.T
	handler http.Handler
	inbox   map[string][]string // secrets, by address
	ahead   atomic.Int64        // of the Manager's clock

	anonymous, admin, ann, al, gus, gil client // ann and al are of acme, gus and gil of globex
}

type client struct {
	w          *world
	id, bearer string
}

func newWorld(t *testing.T) *world {
	w := &world{t: t, inbox: map[string][]string{}}
	var err error
	w.service, err = open(t.Context(), t.TempDir(), access.Options{
		Logger: slog.New(slog.DiscardHandler),
		Now:    func() time.Time { return time.Now().Add(time.Duration(w.ahead.Load())) },
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, w.m.Close()); require.NoError(t, w.db.Close()) })
	w.mail = func(to, text string) { w.inbox[to] = append(w.inbox[to], text[strings.LastIndexByte(text, ' ')+1:]) }
	w.handler, w.anonymous = w.routes(), client{w: w}
	_, err = w.m.Bootstrap(t.Context(), "admin@pve", password)
	require.NoError(t, err)
	w.admin = w.logIn("admin")
	w.ann, w.al = w.found("acme", "ann@acme.example", "al@acme.example")
	w.gus, w.gil = w.found("globex", "gus@globex.example", "gil@globex.example")
	return w
}

func (w *world) found(org, ownerEmail, devEmail string) (owner, dev client) {
	w.admin.want(200, "POST /orgs", "name", org)
	owner = w.admin.brings(ownerEmail, org, "owners")
	owner.want(200, "POST /orgs/"+org+"/teams", "name", "devs", "role", "Developer")
	owner.want(200, "POST /orgs/"+org+"/projects", "name", org+"-secret")
	owner.want(200, "POST /orgs/"+org+"/projects", "name", "site", "public", "true")
	return owner, owner.brings(devEmail, org, "devs")
}

func (w *world) logIn(user string) client {
	return client{w, user + "@pve", w.anonymous.want(200, "POST /login", "user", user, "password", password)}
}

func (w *world) lastSecret(email string) string {
	require.NotEmpty(w.t, w.inbox[email])
	return w.inbox[email][len(w.inbox[email])-1]
}

// brings invites somebody new, who chooses a password and logs in.
func (c client) brings(email, org, team string) client {
	c.want(200, "POST /orgs/"+org+"/invitations", "email", email, "team", team)
	c.w.anonymous.want(200, "POST /join", "secret", c.w.lastSecret(email), "password", password)
	return c.w.logIn(email)
}

// send takes "METHOD target", and a form's names and values by turns.
func (c client) send(line string, fields ...string) (status int, body string) {
	form := url.Values{}
	for i := 0; i < len(fields); i += 2 {
		form.Add(fields[i], fields[i+1])
	}
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, target, strings.NewReader(form.Encode()))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	switch {
	case c.bearer == "":
	case strings.HasPrefix(target, "/admin/"):
		r.Header.Set("Cookie", "PVEAuthCookie="+c.bearer)
	default:
		r.Header.Set("Authorization", "Bearer "+c.bearer)
	}
	reply := httptest.NewRecorder()
	c.w.handler.ServeHTTP(reply, r)
	return reply.Code, strings.TrimSpace(reply.Body.String())
}

func (c client) want(status int, line string, fields ...string) string {
	c.w.t.Helper()
	got, body := c.send(line, fields...)
	require.Equal(c.w.t, status, got, "%s: %s %q: %s", c.id, line, fields, body)
	return body
}

func (c client) projects() []string { return strings.Fields(c.want(200, "GET /projects")) }

func (c client) token(name string) client {
	return client{c.w, c.id + "!" + name, c.want(200, "POST /tokens", "name", name)}
}

// change is what the admin pages would do for the client.
func (c client) change(change func(*access.Tx) error) error {
	return c.w.m.As(c.id).Update(c.w.t.Context(), change)
}

func grant(path, member, role string) access.Grant {
	return access.Grant{Path: path, Members: []string{member}, Roles: []string{role}}
}

// stateOf is an organisation's entries, teams and rows.
func (w *world) stateOf(org string) string {
	grants, err := w.m.Admin().FindGrants(access.Query{Under: "/orgs/" + org})
	require.NoError(w.t, err)
	teams, err := w.m.Admin().FindGroups(access.Query{Under: "/orgs/" + org})
	require.NoError(w.t, err)
	var rows string
	require.NoError(w.t, w.db.QueryRow(`SELECT group_concat(path || ' ' || builds ORDER BY path) FROM projects WHERE org = ?`, org).Scan(&rows))
	return fmt.Sprint(grants, teams, rows)
}
