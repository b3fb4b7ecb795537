package guard

import (
	"net/http"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/httpparams"
)

// gather puts in values what a request gives for each of names.
func gather(r *http.Request, routeParam func(*http.Request, string) string, names, values []string) error {
	for i, name := range names {
		values[i] = routeParam(r, name)
	}
	if len(names) == 0 {
		return nil
	}
	fields, err := httpparams.Read(r)
	if err != nil {
		return err
	}
	for i, name := range names {
		given := values[i] != ""
		for _, field := range fields {
			// Go matches the keys of JSON in any case.
			if !strings.EqualFold(field.Name, name) || field.Shape == httpparams.Form && field.Name != name {
				continue
			}
			// Only "groups" is a list to a rule; any other would be checked as one odd name.
			if field.Shape == httpparams.Other || field.Shape == httpparams.List && name != "groups" {
				return httpparams.Bad(name, "must be a string or a whole number")
			}
			if given && values[i] != field.Value {
				return httpparams.Twice(name)
			}
			values[i], given = field.Value, true
		}
		// FormValue does not see a form's key in another case, but form decoders do.
		if slices.ContainsFunc(fields, func(f httpparams.Field) bool { return strings.EqualFold(f.Name, name) && f.Value != values[i] }) {
			return httpparams.Bad(name, "is given in another case of letters")
		}
	}
	return nil
}
