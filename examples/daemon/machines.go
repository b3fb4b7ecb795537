package main

import (
	_ "embed"
	"html/template"
	"log/slog"
	"net/http"
	"slices"
	"sync"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/privilege"
)

type machine struct {
	ID, Name, Comment string
	Running, MayPower bool
}

var machines = []machine{
	{ID: "100", Name: "www", Comment: "The public web site"},
	{ID: "101", Name: "staging-web", Comment: "The next release"},
	{ID: "102", Name: "staging-db", Comment: "Reloaded every night"},
	{ID: "103", Name: "build", Comment: "Runs the tests"},
	{ID: "104", Name: "payroll", Comment: "Not for developers"},
}

type panel struct {
	m *access.Manager

	mu      sync.Mutex
	running map[string]bool // by machine
}

var (
	//go:embed machines.html
	pageText string
	page     = template.Must(template.New("").Parse(pageText))
)

func (p *panel) show(w http.ResponseWriter, r *http.Request) {
	view := struct {
		Site, User, CSRFName, CSRF string
		Machines                   []machine
	}{Site: siteName, User: guard.Caller(r.Context()), CSRFName: guard.CSRFName}

	checker := p.m.Checker()
	p.mu.Lock()
	for _, m := range machines {
		if path := "/vms/" + m.ID; checker.Allowed(view.User, path, privilege.VMAudit) {
			m.Running, m.MayPower = p.running[m.ID], checker.Allowed(view.User, path, privilege.VMPowerMgmt)
			view.Machines = append(view.Machines, m)
		}
	}
	p.mu.Unlock()

	// A renewal keeps an active user logged in, and yields the forms' CSRF token.
	if cookie, err := r.Cookie(guard.CookieName); err == nil {
		if session, err := p.m.Renew(r.Context(), cookie.Value); err == nil && session.User == view.User {
			http.SetCookie(w, guard.Cookie(session))
			view.CSRF = session.CSRFToken
		}
	}
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
	w.Header().Set("Cache-Control", "no-store")
	if err := page.Execute(w, view); err != nil {
		slog.Error("cannot show the machines", "error", err)
	}
}

// power checks no permission: the guard has.
func (p *panel) power(on bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id := guard.Param(r.Context(), "vmid")
		if !slices.ContainsFunc(machines, func(m machine) bool { return m.ID == id }) {
			http.NotFound(w, r)
			return
		}
		p.mu.Lock()
		p.running[id] = on
		p.mu.Unlock()
		http.Redirect(w, r, "/", http.StatusSeeOther)
	}
}
