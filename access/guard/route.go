package guard

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/acl"
)

// fromRoute returns a route's parameter, and what else a handler may take it for.
//
// Some routers unescape a value, some do not, and chi and echo do for some requests
// only. So their handlers may or may not unescape it themselves.
func (g *Guard) fromRoute(r *http.Request, name string) (value, other string) {
	if g.routeParam != nil {
		value = g.routeParam(r, name)
	} else {
		value = r.PathValue(name)
	}
	if !strings.Contains(value, "%") {
		return value, ""
	}
	unescaped, err := url.PathUnescape(value)
	if err != nil {
		return value, ""
	}
	asSent := strings.Contains(r.URL.RawPath, value) || strings.Contains(r.URL.EscapedPath(), value)
	switch {
	case asSent && !strings.Contains(r.URL.Path, value):
		return unescaped, value
	case asSent || g.routeParam != nil:
		return value, unescaped
	}
	return value, "" // http.ServeMux has unescaped it, and "%" is part of the name
}

// reading is another value for the parameter at an index.
type reading struct {
	index int
	value string
}

// check passes only if the rule does with each mixture of the values and others.
func (c *call) check(policy *acl.Policy, rule *acl.Rule, others []reading) error {
	if len(others) == 0 {
		return policy.Check(c.Caller, *rule, c.param)
	}
	if err := c.check(policy, rule, others[1:]); err != nil {
		return err
	}
	value := &c.values[others[0].index]
	defer func(first string) { *value = first }(*value)
	*value = others[0].value
	return c.check(policy, rule, others[1:])
}

// wildcards returns the names in a route's pattern: {id}, {id...} and {id:regexp},
// and the :id, *id and * of other routers.
func wildcards(pattern string) (names []string) {
	depth := 0 // a regexp may have braces of its own
	for i := range len(pattern) {
		rest, ends := pattern[i+1:], ""
		switch c := pattern[i]; {
		case c == '{':
			if depth++; depth == 1 && !strings.HasPrefix(rest, "$") {
				ends = ":}"
			}
		case c == '}':
			depth--
		case (c == ':' || c == '*') && depth == 0 && strings.HasSuffix(pattern[:i], "/"):
			ends = "/"
		}
		if ends != "" {
			if end := strings.IndexAny(rest, ends); end >= 0 {
				rest = rest[:end]
			}
			names = append(names, cmp.Or(strings.TrimSuffix(rest, "..."), "*"))
		}
	}
	return names
}

// warnOfMismatch tells, once for each route, of what is likely one parameter under
// two names: then the client chooses what is checked.
func (g *Guard) warnOfMismatch(r *http.Request, names []string, borrowed string) {
	for _, unused := range wildcards(r.Pattern) {
		if slices.Contains(names, unused) {
			continue
		}
		if _, again := g.warned.LoadOrStore(r.Pattern, true); !again {
			g.m.Logger().WarnContext(r.Context(), "a rule's parameter came from the query or the body, and the rule does not check the route's wildcard; "+
				"name the two alike, or use guard.WithRouteParamsOnly", "route", r.Pattern, "parameter", borrowed, "wildcard", unused)
		}
		return
	}
}
