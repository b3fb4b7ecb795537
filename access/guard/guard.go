// Package guard is net/http middleware that finds out who is calling, and
// whether they may.
//
// Start with [New], wrap each handler in [Guard.Require], and read the caller
// with [Caller]. A request is refused with
//
//   - 401 if it has no valid API token, nor a valid ticket (with its CSRF token,
//     unless the method is GET, HEAD or OPTIONS);
//   - 403 if the caller does not pass the rule;
//   - 400, 413 or 415 if the rule's parameters are ambiguous or cannot be read;
//   - 503 if the Manager cannot tell.
package guard

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/access/internal/httpparams"
	"github.com/realmgate/realmgate/acl"
)

// Guard makes middleware for one Manager. It is safe for concurrent use.
type Guard struct {
	m          *access.Manager
	routeParam func(*http.Request, string) string // nil for Request.PathValue
	routeOnly  bool
	refuse     func(http.ResponseWriter, *http.Request, int, error)
	warned     sync.Map // by route; not in a handler, which echo and gin make anew for each request
}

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

// New returns a Guard that asks m.
func New(m *access.Manager, opts ...Option) *Guard {
	g := &Guard{m: m, refuse: refusePlainly}
	for _, opt := range opts {
		opt(g)
	}
	return g
}

// Require lets through the callers who pass rule. It panics if the rule is
// malformed, or names a privilege that the Manager's catalog lacks.
//
// The rule's parameters come from the route and, without [WithRouteParamsOnly],
// the query, a form, and the top-level fields of a JSON body. One that has two
// different values is refused, so next cannot read another than was checked, and so
// is one in the body of a GET alone. [Param] returns the checked one.
// next can still read the body. If the rule has parameters, a form or a JSON body
// may have 1 MiB; other bodies are not read, and may have any size.
func (g *Guard) Require(rule acl.Rule, next http.Handler) http.Handler {
	if err := rule.Validate(g.m.Catalog()); err != nil {
		panic(fmt.Errorf("guard: %w", err))
	}
	return g.wrap(&rule, rule.ParamNames(), next)
}

// Authenticate lets through every caller with a valid token or ticket.
func (g *Guard) Authenticate(next http.Handler) http.Handler { return g.wrap(nil, nil, next) }

func (g *Guard) wrap(rule *acl.Rule, names []string, next http.Handler) http.Handler {
	if next == nil {
		panic("guard: the handler is nil")
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c := &call{Context: r.Context(), names: names}
		r = r.WithContext(c)
		if err := g.admit(r, c, rule); err != nil {
			status := statusOf(err)
			if status == http.StatusUnauthorized {
				c.Caller = ""
				w.Header().Set("WWW-Authenticate", tokenScheme)
			}
			g.refuse(w, r, status, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (g *Guard) admit(r *http.Request, c *call, rule *acl.Rule) error {
	if err := g.identify(r, &c.Credential); err != nil || rule == nil {
		return err
	}
	borrowed, err := g.gather(r, c)
	if err != nil {
		return err
	}
	if borrowed != "" {
		g.warnOfMismatch(r, c.names, borrowed)
	}
	policy := g.m.Checker().Policy()
	if policy == nil {
		return access.ErrUnavailable
	}
	return c.check(policy, rule, c.others)
}

func statusOf(err error) int {
	if bad, ok := errors.AsType[*httpparams.Error](err); ok {
		return bad.Status
	}
	switch {
	case errors.Is(err, access.ErrUnauthenticated):
		return http.StatusUnauthorized
	case errors.Is(err, access.ErrDenied):
		return http.StatusForbidden
	}
	return http.StatusServiceUnavailable
}

func refusePlainly(w http.ResponseWriter, _ *http.Request, status int, cause error) {
	text := http.StatusText(status)
	if bad, ok := errors.AsType[*httpparams.Error](cause); ok {
		text = bad.Error()
	}
	http.Error(w, text, status)
}

// call is a request's context and what is known of it, in one allocation.
type call struct {
	context.Context
	credential.Credential
	names, values []string
	others        []reading
	room          [3]string // for values
}

type callKey struct{}

func (c *call) Value(key any) any {
	switch key {
	case callKey{}:
		return c
	case credential.Key{}:
		return &c.Credential
	}
	return c.Context.Value(key)
}

// String keeps the secret out of a context that is printed.
func (c *call) String() string { return "guard.Caller(" + c.Caller + ")" }

func (c *call) GoString() string { return c.String() }

func (c *call) param(name string) string {
	if i := slices.Index(c.names, name); i >= 0 && i < len(c.values) {
		return c.values[i]
	}
	return ""
}

// Caller returns the id of the user or token behind a guarded request, and ""
// for any other. It can go straight to Checker.Allowed and Manager.As.
func Caller(ctx context.Context) string {
	if c, ok := ctx.Value(callKey{}).(*call); ok {
		return c.Caller
	}
	return ""
}

// Param returns the value that the rule of the nearest [Guard.Require] saw for
// one of its parameters, wherever in the request that came from. It is unescaped.
func Param(ctx context.Context, name string) string {
	if c, ok := ctx.Value(callKey{}).(*call); ok {
		return c.param(name)
	}
	return ""
}
