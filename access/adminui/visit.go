package adminui

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/names"
)

// visit is one request.
type visit struct {
	*site
	w     http.ResponseWriter
	r     *http.Request
	ctx   context.Context
	query url.Values

	// These are zero for somebody who is not logged in.
	user  string
	admin *access.Admin
	csrf  string

	section string // the part of the menu that the page belongs to
	outage  error  // that a rehearsal met
}

func (s *site) newVisit(w http.ResponseWriter, r *http.Request) *visit {
	section, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, s.opts.Prefix+"/"), "/")
	return &visit{site: s, w: w, r: r, ctx: r.Context(), query: r.URL.Query(), section: "/" + section}
}

// open serves anybody.
func (s *site) open(serve func(*visit) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.newVisit(w, r).run(serve) })
}

// guarded serves those who are logged in.
func (s *site) guarded(serve func(*visit) error) http.Handler {
	return s.guard.Authenticate(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := s.newVisit(w, r)
		v.user = guard.Caller(v.ctx)
		v.admin = s.m.As(v.user)
		v.renew()
		v.run(serve)
	}))
}

func (v *visit) run(serve func(*visit) error) {
	err := errMalformed
	if v.r.ParseForm() == nil {
		err = serve(v)
	}
	if err != nil {
		v.showProblem(err)
	}
}

// renew keeps an active user logged in, and yields the forms' CSRF token.
func (v *visit) renew() {
	c, _ := credential.From(v.ctx)
	if c.IsToken || c.StandIn {
		return
	}
	session, err := v.m.Renew(v.ctx, c.Secret)
	if err != nil { // the pages can still be read
		v.m.Logger().WarnContext(v.ctx, "cannot renew a ticket", "user", v.user, "error", err)
		return
	}
	v.csrf = session.CSRFToken
	v.setSession(session)
}

// setSession removes the cookie if session is nil. It replaces one set earlier.
func (v *visit) setSession(session *access.Session) {
	cookie := v.guard.Cookie(session)
	var others []string
	for _, line := range v.w.Header()["Set-Cookie"] {
		if !strings.HasPrefix(line, cookie.Name+"=") {
			others = append(others, line)
		}
	}
	v.w.Header()["Set-Cookie"] = others
	http.SetCookie(v.w, cookie)
}

// policy may be nil, which denies everything.
func (s *site) policy() *acl.Policy { return s.m.Checker().Policy() }

// param returns a parameter of the address, and never one of the body.
func (v *visit) param(name string) string { return strings.TrimSpace(v.query.Get(name)) }

// link returns the address of a page, with its parameters' names and values by
// turns. Empty ones are left out.
func (s *site) link(path string, params ...string) string {
	query := url.Values{}
	for i := 0; i < len(params); i += 2 {
		if params[i+1] != "" {
			query.Set(params[i], params[i+1])
		}
	}
	return withQuery(s.opts.Prefix+path, query)
}

func withQuery(path string, query url.Values) string {
	if len(query) == 0 {
		return path
	}
	return path + "?" + query.Encode()
}

func (v *visit) redirect(address string) error {
	http.Redirect(v.w, v.r, address, http.StatusSeeOther)
	return nil
}

// about files the page under the account that a user or token belongs to, and
// returns the address of that account.
func (v *visit) about(id string) string {
	if owner := names.Owner(id); owner != v.user {
		v.section = "/users"
		return v.link("/users/show", "id", owner)
	}
	v.section = "/account"
	return v.link("/account")
}
