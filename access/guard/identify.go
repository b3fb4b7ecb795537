package guard

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/access/internal/httpparams"
	"github.com/realmgate/realmgate/config"
)

// CSRFName is the header that holds a session's CSRF token. An HTML form,
// which cannot set headers, sends it as a field of that name.
const CSRFName = "CSRFPreventionToken"

const (
	tokenScheme  = "PVEAPIToken"
	ticketScheme = CookieName + "="
	bearerScheme = "Bearer"
)

var csrfHeader = http.CanonicalHeaderKey(CSRFName)

// Identify authenticates a call from its headers alone, as for gRPC or connect.
// header may be an http.Header or a metadata.MD. The context that it returns serves
// as that of a guarded request, for [Caller] and for Admin.Update.
//
// It cannot tell whether the call changes anything, so any ticket but a Bearer one
// needs its CSRF token. The error is access.ErrUnauthenticated, unless the Manager
// cannot tell; the context then has no caller.
func (g *Guard) Identify(ctx context.Context, header map[string][]string) (context.Context, error) {
	canonical := http.Header{}
	for name, values := range header {
		name = http.CanonicalHeaderKey(name)
		canonical[name] = append(canonical[name], values...)
	}
	c := &call{Context: ctx}
	needsCSRF, err := g.identify(ctx, canonical, &c.Credential)
	if err == nil && needsCSRF {
		err = g.m.VerifyCSRFToken(c.Caller, canonical.Get(csrfHeader))
	}
	if err != nil {
		c.Caller = ""
	}
	return c, err
}

func (g *Guard) identifyRequest(r *http.Request, c *call) error {
	needsCSRF, err := g.identify(c.Context, r.Header, &c.Credential)
	if err != nil || !needsCSRF || r.Method == http.MethodGet || r.Method == http.MethodHead || r.Method == http.MethodOptions {
		return err
	}
	token, err := csrfTokenOf(r)
	if err != nil {
		c.Caller = ""
		return err
	}
	return g.m.VerifyCSRFToken(c.Caller, token)
}

// identify chooses one credential, and never falls back from it to another or to none.
func (g *Guard) identify(ctx context.Context, header http.Header, c *credential.Credential) (needsCSRF bool, _ error) {
	if given, _ := credential.From(ctx); given.StandIn {
		return false, g.admitStandIn(given, c)
	}
	c.Verifier = g.m
	authorization := header["Authorization"]
	if g.bearer && slices.ContainsFunc(authorization, isBearer) {
		if len(authorization) > 1 {
			return false, access.ErrUnauthenticated
		}
		c.Secret = strings.TrimLeft(authorization[0][len(bearerScheme):], " ")
		if c.IsToken = !strings.Contains(c.Secret, ":"); c.IsToken { // every ticket has one, and no id
			c.Secret = tokenScheme + "=" + c.Secret
		}
		return false, c.Verify(ctx)
	}
	for _, value := range authorization {
		if strings.HasPrefix(value, tokenScheme) {
			c.Secret, c.IsToken = value, true
			return false, c.Verify(ctx)
		}
	}
	for _, value := range authorization {
		if ticket, ok := strings.CutPrefix(value, ticketScheme); ok {
			c.Secret = ticket
			return true, c.Verify(ctx)
		}
	}
	ticket, found := g.cookieIn(header)
	if g.anonymous && !found && len(authorization) == 0 {
		c.Caller = config.Anyone
		return false, nil
	}
	c.Secret = ticket
	return true, c.Verify(ctx)
}

// isBearer is also true of one that is malformed, which must not be passed over.
func isBearer(value string) bool {
	n := len(bearerScheme)
	return len(value) >= n && strings.EqualFold(value[:n], bearerScheme) && (len(value) == n || value[n] <= ' ')
}

// admitStandIn takes a test's caller only if a real one could have come as far.
func (g *Guard) admitStandIn(given credential.Credential, c *credential.Credential) error {
	if open := g.anonymous && given.Caller == config.Anyone; !open && g.m.Checker().Policy().CheckActive(given.Caller) != nil {
		return access.ErrUnauthenticated
	}
	*c = given
	return nil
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
