package guard

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/access/internal/httpparams"
)

const (
	// CookieName is the cookie that holds a ticket.
	CookieName = "PVEAuthCookie"
	// CSRFName is the header that holds a session's CSRF token. An HTML form,
	// which cannot set headers, sends it as a field of that name.
	CSRFName = "CSRFPreventionToken"

	tokenScheme = "PVEAPIToken"
)

var csrfHeader = http.CanonicalHeaderKey(CSRFName)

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

// identify never falls back from a wrong token to the cookie.
func (g *Guard) identify(r *http.Request, c *credential.Credential) error {
	c.Verifier = g.m
	for _, header := range r.Header["Authorization"] {
		if strings.HasPrefix(header, tokenScheme) {
			c.Secret, c.IsToken = header, true
			return c.Verify(r.Context())
		}
	}
	c.Secret = ticketOf(r)
	if err := c.Verify(r.Context()); err != nil {
		return err
	}
	if r.Method == http.MethodGet || r.Method == http.MethodHead || r.Method == http.MethodOptions {
		return nil
	}
	token, err := csrfTokenOf(r)
	if err != nil {
		c.Caller = ""
		return err
	}
	return g.m.VerifyCSRFToken(c.Caller, token)
}

func csrfTokenOf(r *http.Request) (string, error) {
	if header := r.Header[csrfHeader]; len(header) > 0 {
		return header[0], nil
	}
	fields, err := httpparams.Read(r)
	if err != nil {
		return "", err
	}
	return agreed(fields, CSRFName, "")
}

// ticketOf prefers the header to the cookie. It does not use Request.Cookie, which
// drops a ticket that a client sends unescaped if the user's name is not ASCII.
func ticketOf(r *http.Request) string {
	for _, header := range r.Header["Authorization"] {
		if ticket, ok := strings.CutPrefix(header, CookieName+"="); ok {
			return ticket
		}
	}
	for _, header := range r.Header["Cookie"] {
		for cookie := range strings.SplitSeq(header, ";") {
			if value, ok := strings.CutPrefix(strings.TrimSpace(cookie), CookieName+"="); ok {
				return strings.Trim(value, `"`)
			}
		}
	}
	return ""
}
