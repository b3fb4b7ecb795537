package guard

import (
	"net/http"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/httpparams"
)

// gather fills c.values. borrowed is a parameter that did not come from the route.
func (g *Guard) gather(r *http.Request, c *call) (borrowed string, _ error) {
	if len(c.names) == 0 {
		return "", nil
	}
	fields, err := httpparams.Read(r)
	if err != nil {
		return "", err
	}
	c.values = slices.Grow(c.room[:0], len(c.names))[:len(c.names)]
	for i, name := range c.names {
		inRoute, other := g.fromRoute(r, name)
		if other != "" {
			c.others = append(c.others, reading{i, other})
		}
		if c.values[i], err = agreed(fields, name, inRoute); err != nil {
			return "", err
		}
		switch {
		case c.values[i] == inRoute:
		case g.routeOnly:
			return "", httpparams.Bad(name, "must be part of the path")
		case slices.Contains(wildcards(r.Pattern), name): // which has matched nothing
			return "", httpparams.Twice(name)
		case !slices.ContainsFunc(fields, func(f httpparams.Field) bool { return isFor(f, name) && !f.Overlooked }):
			return "", httpparams.Bad(name, "is in a part of the body that is not read for such a request")
		default:
			borrowed = name
		}
	}
	return borrowed, nil
}

// isFor allows for Go matching the keys of JSON in any case.
func isFor(f httpparams.Field, name string) bool {
	return f.Name == name || f.Shape != httpparams.Form && strings.EqualFold(f.Name, name)
}

// agreed returns the one value that the route and the fields have for a name.
func agreed(fields []httpparams.Field, name, inRoute string) (string, error) {
	value, given := inRoute, inRoute != ""
	for _, field := range fields {
		if !isFor(field, name) {
			continue
		}
		// Only "groups" is a list to a rule; any other would be checked as one odd name.
		if field.Shape == httpparams.Other || field.Shape == httpparams.List && name != "groups" {
			return "", httpparams.Bad(name, "must be a string or a whole number")
		}
		if given && value != field.Value {
			return "", httpparams.Twice(name)
		}
		value, given = field.Value, true
	}
	// FormValue does not see a form's key in another case, but form decoders do.
	if slices.ContainsFunc(fields, func(f httpparams.Field) bool { return strings.EqualFold(f.Name, name) && f.Value != value }) {
		return "", httpparams.Bad(name, "is given in another case of letters")
	}
	return value, nil
}
