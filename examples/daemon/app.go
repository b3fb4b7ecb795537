package main

import (
	"net/http"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/httpapi"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

const siteName = "Realmgate example"

var mayPower = acl.Perm("/vms/{vmid}", privilege.VMPowerMgmt)

func routes(m *access.Manager, store config.Store, origin string) http.Handler {
	mux := http.NewServeMux()

	// Logins, accounts and all of the administration. With a Prefix such as
	// "/admin" they would lie below that; here they have every path that is left.
	mux.Handle("/", adminui.New(m, adminui.Options{Name: siteName, Home: "/", Origin: origin, Store: store}))
	mux.Handle("/api2/json/", httpapi.New(m, httpapi.Options{}))
	mux.Handle("GET /access", http.RedirectHandler("/permissions", http.StatusSeeOther))

	// The daemon's own. The guard also demands the CSRF token with a POST.
	p := &panel{m: m, running: map[string]bool{"100": true, "102": true}}
	g := guard.New(m, guard.WithRouteParamsOnly(), guard.WithRefusal(refuse))
	mux.Handle("GET /{$}", g.Authenticate(http.HandlerFunc(p.show)))
	if mayPower.Validate(m.Catalog()) == nil { // a store may bring a catalog without VMs
		mux.Handle("POST /machines/{vmid}/start", g.Require(mayPower, p.power(true)))
		mux.Handle("POST /machines/{vmid}/stop", g.Require(mayPower, p.power(false)))
	}
	return mux
}

// refuse keeps the cause from the client, since it tells of the policy.
func refuse(w http.ResponseWriter, r *http.Request, status int, _ error) {
	if status == http.StatusUnauthorized && r.Method == http.MethodGet {
		http.Redirect(w, r, "/login", http.StatusSeeOther)
		return
	}
	http.Error(w, http.StatusText(status), status)
}
