// Package guard is net/http middleware that finds out who is calling, and
// whether they may.
//
// Start with [New], wrap each handler in [Guard.Require], and read the caller
// with [Caller]. A request is refused with
//
//   - 401 if it has no valid API token, nor a valid ticket (with its CSRF token,
//     unless the method is GET, HEAD or OPTIONS);
//   - 403 if the caller does not pass the rule, or 401 if they are anonymous;
//   - 400, 413 or 415 if the rule's parameters are ambiguous or cannot be read;
//   - 503 if the Manager cannot tell.
//
// [Guard.Identify] is for gRPC and connect, and package guardtest for tests.
package guard

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
)

// Guard makes middleware for one Manager. It is safe for concurrent use.
type Guard struct {
	m            *access.Manager
	routeParam   func(*http.Request, string) string // nil for Request.PathValue
	routeOnly    bool
	bearer       bool
	anonymous    bool
	cookiePrefix string // the name and "="
	refuse       func(http.ResponseWriter, *http.Request, int, error)
	warned       sync.Map // by route; not in a handler, which echo and gin make anew for each request
}

// New returns a Guard that asks m.
func New(m *access.Manager, opts ...Option) *Guard {
	g := &Guard{m: m, cookiePrefix: ticketScheme, refuse: refusePlainly}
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

// Authenticate lets through every caller with a valid token or ticket, and under
// [WithAnonymous] those with none.
func (g *Guard) Authenticate(next http.Handler) http.Handler { return g.wrap(nil, nil, next) }

func (g *Guard) wrap(rule *acl.Rule, names []string, next http.Handler) http.Handler {
	if next == nil {
		panic("guard: the handler is nil")
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c := &call{Context: r.Context(), names: names}
		r = r.WithContext(c)
		if err := g.admit(r, c, rule); err != nil {
			status := statusOf(err, http.StatusServiceUnavailable)
			if status == http.StatusUnauthorized {
				c.Caller = ""
			}
			g.reply(w, r, status, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (g *Guard) admit(r *http.Request, c *call, rule *acl.Rule) error {
	if err := g.identifyRequest(r, c); err != nil || rule == nil {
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
	if err = c.check(policy, rule, c.others); err != nil && c.Caller == config.Anyone {
		return fmt.Errorf("%w: %w", access.ErrUnauthenticated, err) // a login may help
	}
	return err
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

// Caller returns the id of the user or token behind a guarded request, config.Anyone
// for an anonymous one, and "" for any other. It can go straight to Checker.Allowed
// and Manager.As.
func Caller(ctx context.Context) string {
	if c, ok := ctx.Value(credential.Key{}).(*credential.Credential); ok {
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
