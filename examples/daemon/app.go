package main

import (
	"embed"
	"net/http"
	"sync"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/httpapi"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/privilege"
)

const siteName = "Realmgate example"

//go:embed static templates
var assets embed.FS

var (
	mayPower = acl.Perm("/vms/{vmid}", privilege.VMPowerMgmt)
	mayAudit = acl.Perm("/access", privilege.SysAudit)
)

type app struct {
	m      *access.Manager
	origin string

	mu      sync.Mutex
	running map[string]bool // by machine
}

func routes(m *access.Manager, origin string) (http.Handler, error) {
	// A store may bring its own catalog, and Require panics on an unknown privilege.
	if err := m.Catalog().Validate(privilege.VMAudit, privilege.VMPowerMgmt); err != nil {
		return nil, err
	}
	a := &app{m: m, origin: origin, running: map[string]bool{"100": true, "102": true}}
	g := guard.New(m, guard.WithRouteParamsOnly(), guard.WithRefusal(a.refuse))
	mux := http.NewServeMux()
	// Both of these also demand the CSRF token with a POST.
	loggedIn := func(pattern string, h http.HandlerFunc) { mux.Handle(pattern, g.Authenticate(h)) }
	guarded := func(pattern string, rule acl.Rule, h http.HandlerFunc) { mux.Handle(pattern, g.Require(rule, h)) }

	mux.Handle("/api2/json/", httpapi.New(m, httpapi.Options{}))
	mux.Handle("GET /static/{file}", http.FileServerFS(assets))

	mux.HandleFunc("GET /login", page(a.showLogin))
	mux.HandleFunc("POST /login", a.logIn)
	mux.HandleFunc("POST /login/answer", a.answer)
	mux.HandleFunc("GET "+callbackPath, a.finishRedirect)
	loggedIn("POST /logout", a.logOut)

	loggedIn("GET /{$}", a.showMachines)
	guarded("POST /machines/{vmid}/start", mayPower, a.power(true))
	guarded("POST /machines/{vmid}/stop", mayPower, a.power(false))

	loggedIn("GET /account", page(a.showAccount))
	loggedIn("POST /account/password", a.changePassword)
	loggedIn("GET /account/totp", a.beginTOTP)
	loggedIn("POST /account/totp", a.addTOTP)
	loggedIn("POST /account/key/begin", a.beginKey)
	loggedIn("POST /account/key", a.addKey)
	loggedIn("POST /account/recovery", a.addRecoveryKeys)
	loggedIn("POST /account/factor/remove", a.removeFactor)
	loggedIn("POST /account/token", a.addToken)
	loggedIn("POST /account/token/remove", a.removeToken)

	guarded("GET /access", mayAudit, page(a.showAccess))
	guarded("POST /access/grant", mayAudit, a.changeEntry((*access.Tx).Grant))
	guarded("POST /access/revoke", mayAudit, a.changeEntry((*access.Tx).Revoke))
	guarded("GET /why", mayAudit, a.showWhy)

	// The login form has no session yet, and so no CSRF token: this protects it.
	return secure(http.NewCrossOriginProtection().Handler(http.MaxBytesHandler(mux, 1<<20))), nil
}

func secure(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "+
			"img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Referrer-Policy", "same-origin")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		next.ServeHTTP(w, r)
	})
}

func (a *app) refuse(w http.ResponseWriter, r *http.Request, status int, cause error) {
	switch {
	case status == http.StatusUnauthorized && r.Method == http.MethodGet:
		http.Redirect(w, r, "/login", http.StatusSeeOther)
	case status == http.StatusUnauthorized:
		a.showLogin(w, r, errSessionEnded)
	case status == http.StatusForbidden, status == http.StatusServiceUnavailable:
		a.showError(w, r, cause)
	default: // no form of ours sends such a request
		http.Error(w, http.StatusText(status), status)
	}
}

func caller(r *http.Request) string { return guard.Caller(r.Context()) }

// as lists and changes only what the caller may.
func (a *app) as(r *http.Request) *access.Admin { return a.m.As(caller(r)) }
