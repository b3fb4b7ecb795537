package guard

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/realmgate/realmgate/access"
)

// CookieName is the cookie that holds a ticket, unless [WithCookieName] names another.
const CookieName = "PVEAuthCookie"

// Cookie returns the cookie for a session, or with nil the one that removes it.
// It is Secure, which browsers accept over HTTPS and from localhost.
func Cookie(session *access.Session) *http.Cookie {
	cookie := &http.Cookie{Name: CookieName, Path: "/", Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode, MaxAge: -1}
	if session != nil {
		// A cookie may hold "/", and a ticket with no escape in it verifies sooner.
		cookie.Value, cookie.MaxAge = strings.ReplaceAll(url.PathEscape(session.Ticket), "%2F", "/"), 0
	}
	return cookie
}

// Cookie is the function [Cookie], under the name that this Guard reads.
func (g *Guard) Cookie(session *access.Session) *http.Cookie {
	cookie := Cookie(session)
	cookie.Name = strings.TrimSuffix(g.cookiePrefix, "=")
	return cookie
}

// cookieIn does not use Request.Cookie, which drops a ticket that a client sends
// unescaped if the user's name is not ASCII.
func (g *Guard) cookieIn(header http.Header) (ticket string, found bool) {
	for _, line := range header["Cookie"] {
		for cookie := range strings.SplitSeq(line, ";") {
			if value, ok := strings.CutPrefix(strings.TrimSpace(cookie), g.cookiePrefix); ok {
				return strings.Trim(value, `"`), true
			}
		}
	}
	return "", false
}
