// Package adminui serves pages on which people log in, look after their own
// account, and administer users, groups, pools, roles, permissions and realms.
//
// Start with [New]. The handler listens on nothing: mount it, behind TLS.
//
//	mux.Handle("/admin/", adminui.New(m, adminui.Options{Prefix: "/admin"}))
//
// It works with any catalog and any Store. It acts through Manager.As, so each
// person sees and is offered only what they may do.
package adminui

import (
	"cmp"
	"crypto/cipher"
	"fmt"
	"html/template"
	"net/http"
	"regexp"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/internal/httpparams"
	"github.com/realmgate/realmgate/config"
)

// Options configure the pages. The zero value serves them from "/".
type Options struct {
	// Prefix is the path that the pages lie below, such as "/admin". The login
	// page is Prefix + "/login", and its parameter "next" is a path to go on to.
	Prefix string
	// Name is the daemon's, for the pages and for authenticator apps. The default
	// is "Administration".
	Name string
	// Home is the path of the daemon's own first page. Its name links there, and a
	// login leads there. The default is the first of these pages.
	Home string
	// Cookie is the name of the cookie that holds the ticket. Give the daemon's guard
	// the same, with [guard.WithCookieName]. The default is [guard.CookieName].
	Cookie string
	// StyleSheet is CSS that follows the built-in sheet.
	StyleSheet string
	// Origin is the address that browsers use, such as "https://ci.example.com",
	// for the way back from an OpenID provider. The default is the request's host.
	Origin string
	// Store is the Manager's. With it, the page Health has all of lint's findings,
	// and not only the warnings of Manager.Health. It is only read.
	Store config.Store

	// ClientAddr returns the client's IP address, by which failed logins are
	// slowed. The default is the connection's; set it behind a proxy.
	ClientAddr func(*http.Request) string
}

// site is what all requests share.
type site struct {
	m         *access.Manager
	opts      Options
	guard     *guard.Guard
	mux       *http.ServeMux
	templates *template.Template
	sealer    cipher.AEAD
	linter    linter
}

var plainPrefix = regexp.MustCompile(`^(/[\w~-][\w.~-]*)*$`)

// New returns the handler for every path below opts.Prefix. It panics if that is
// not a plain path, or if no cookie can have the name opts.Cookie.
func New(m *access.Manager, opts Options) http.Handler {
	if opts.Prefix = strings.TrimSuffix(opts.Prefix, "/"); !plainPrefix.MatchString(opts.Prefix) {
		panic(fmt.Sprintf(`adminui: the prefix %q is not a plain path such as "/admin"`, opts.Prefix))
	}
	opts.Name = cmp.Or(opts.Name, "Administration")
	opts.Home = cmp.Or(opts.Home, opts.Prefix+"/")
	opts.Origin = strings.TrimSuffix(opts.Origin, "/")
	if opts.ClientAddr == nil {
		opts.ClientAddr = func(r *http.Request) string { return r.RemoteAddr }
	}
	s := &site{m: m, opts: opts, mux: http.NewServeMux(), sealer: newSealer()}
	s.guard = guard.New(m, guard.WithCookieName(cmp.Or(opts.Cookie, guard.CookieName)), guard.WithRefusal(s.refuseCaller))
	s.templates = s.parseTemplates()
	s.addRoutes()

	// The guard asks for a session's CSRF token. The login has no session yet.
	sameOrigin := http.NewCrossOriginProtection()
	sameOrigin.SetDenyHandler(s.open(func(*visit) error { return errOtherSite }))
	return withHeaders(sameOrigin.Handler(http.MaxBytesHandler(s.mux, httpparams.MaxBody)))
}

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; img-src 'self' data:; " +
	"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func withHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("Cache-Control", "no-store")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("X-Content-Type-Options", "nosniff")
		next.ServeHTTP(w, r)
	})
}
