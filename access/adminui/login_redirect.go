package adminui

import (
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/realmgate/realmgate/access"
)

const (
	callbackPath = "/login/callback"
	// stateCookie holds a login's state, and the path to go on to. Its prefix keeps
	// neighbouring hosts from setting it.
	stateCookie = "__Host-state"
)

// callbackURL may come from the request, since a provider only accepts those that
// are registered with it. Browsers keep the session's cookie without TLS only for
// their own machine.
func (v *visit) callbackURL() string {
	origin := url.URL{Scheme: "https", Host: v.r.Host}
	address, _ := netip.ParseAddr(origin.Hostname())
	if v.r.TLS == nil && (strings.HasSuffix("."+origin.Hostname(), ".localhost") || address.IsLoopback()) {
		origin.Scheme = "http"
	}
	if v.opts.Origin != "" {
		return v.opts.Origin + v.link(callbackPath)
	}
	return origin.String() + v.link(callbackPath)
}

func (v *visit) setState(value string, seconds int) {
	http.SetCookie(v.w, &http.Cookie{Name: stateCookie, Value: value, MaxAge: seconds, Path: "/", Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode})
}

func (v *visit) beginRedirect(realm, next string) error {
	authURL, state, err := v.m.BeginRedirect(v.ctx, realm, v.callbackURL())
	if err != nil {
		return v.showLogin(loginPage{Next: next}, err)
	}
	v.setState(url.Values{"state": {state}, "next": {next}}.Encode(), 600)
	// The content security policy lets no form lead to another site, even by a 303.
	v.w.Header().Set("Refresh", "0; url="+authURL)
	return v.show("Log in", part{"redirect", authURL})
}

func finishRedirect(v *visit) error {
	var kept url.Values
	if cookie, err := v.r.Cookie(stateCookie); err == nil {
		kept, _ = url.ParseQuery(cookie.Value) // a broken one has no state
	}
	// Without this check, a stranger's link could log the browser in as the stranger.
	state := v.query.Get("state")
	if state == "" || subtle.ConstantTimeCompare([]byte(kept.Get("state")), []byte(state)) != 1 {
		return v.showLogin(loginPage{}, access.ErrUnauthenticated)
	}
	v.setState("", -1)
	session, err := v.m.FinishRedirect(v.ctx, access.Callback{
		State: state, Code: v.query.Get("code"), RedirectURL: v.callbackURL(), ClientAddr: v.opts.ClientAddr(v.r),
	})
	return v.admit(session, err, loginPage{Next: kept.Get("next")})
}
