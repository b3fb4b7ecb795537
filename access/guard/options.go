package guard

import (
	"fmt"
	"net/http"
)

// Option changes a default of [New].
type Option func(*Guard)

// WithRouteParams is for a router other than http.ServeMux; chi.URLParam fits.
// param returns "" for a name that the route does not have. A value with an
// escape in it must pass the rule both as it is and unescaped.
func WithRouteParams(param func(r *http.Request, name string) string) Option {
	return func(g *Guard) { g.routeParam = param }
}

// WithRouteParamsOnly takes a rule's parameters from the route alone, so that a
// client cannot supply one that the route lacks or names otherwise. The query and
// the body may only repeat them.
func WithRouteParamsOnly() Option {
	return func(g *Guard) { g.routeOnly = true }
}

// WithRefusal replaces the plain-text reply to a refused request, say to log it
// or to show a login page. cause is for the log: it may tell of the policy.
func WithRefusal(refuse func(w http.ResponseWriter, r *http.Request, status int, cause error)) Option {
	return func(g *Guard) { g.refuse = refuse }
}

// WithBearer also accepts "Authorization: Bearer", with an API token as
// "user@realm!name=secret" or with a ticket. Such a ticket needs no CSRF token,
// since no browser sends the header unasked.
func WithBearer() Option {
	return func(g *Guard) { g.bearer = true }
}

// WithCookieName takes the ticket from this cookie, and not from [CookieName]; make
// it with [Guard.Cookie]. It panics if no cookie can have that name.
func WithCookieName(name string) Option {
	if err := (&http.Cookie{Name: name}).Valid(); err != nil {
		panic(fmt.Sprintf("guard: %q cannot be the name of a cookie", name))
	}
	return func(g *Guard) { g.cookiePrefix = name + "=" }
}

// WithAnonymous gives a request that has neither the cookie nor any Authorization
// header the caller config.Anyone. [Guard.Require] holds them to its rule, and
// [Guard.Authenticate] lets them through, so use this Guard for open routes alone.
// A wrong or expired credential is still refused.
func WithAnonymous() Option {
	return func(g *Guard) { g.anonymous = true }
}
