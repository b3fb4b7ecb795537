package httpapi

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/internal/httpparams"
	"github.com/realmgate/realmgate/internal/api"
)

// match is a route, and the parameters in its path.
type match struct {
	op     api.Op
	params map[string][]string
}

// route does not use http.ServeMux, whose redirects would lose a stripped prefix.
func route(w http.ResponseWriter, r *http.Request) (match, error) {
	segments := strings.Split(strings.Trim(strings.TrimPrefix(r.URL.EscapedPath()+"/", "/api2/json/"), "/"), "/")
	var methods []string
	for _, op := range api.All {
		method, pattern, _ := strings.Cut(op.Route, " /")
		if params, ok := matchPath(strings.Split(pattern, "/"), segments); ok {
			if method == r.Method {
				return match{op, params}, nil
			}
			methods = append(methods, method)
		}
	}
	if methods == nil {
		return match{}, &httpparams.Error{Status: http.StatusNotFound, Message: "there is no such route"}
	}
	w.Header().Set("Allow", strings.Join(methods, ", "))
	return match{}, &httpparams.Error{Status: http.StatusMethodNotAllowed, Message: "the route does not have this method"}
}

func matchPath(pattern, segments []string) (map[string][]string, bool) {
	if len(pattern) != len(segments) {
		return nil, false
	}
	params := map[string][]string{}
	for i, part := range pattern {
		value, err := url.PathUnescape(segments[i])
		if name, isParam := strings.CutPrefix(part, "{"); isParam && err == nil && value != "" {
			params[strings.TrimSuffix(name, "}")] = []string{value}
		} else if part != segments[i] {
			return nil, false
		}
	}
	return params, true
}

const formType = "application/x-www-form-urlencoded"

var bodyTypes = []string{"application/json", formType, "multipart/form-data"}

// withBodyType calls a body with no type a form, for the guard and the route
// alike. The guard must not assume that itself: other handlers read no such form.
func withBodyType(r *http.Request) http.Header {
	if r.ContentLength == 0 || r.Header.Get("Content-Type") != "" {
		return r.Header
	}
	header := http.Header{}
	maps.Copy(header, r.Header)
	header.Set("Content-Type", formType)
	return header
}

// readFields refuses a body that holds no parameters, since ignoring it would
// report a change that was not made.
func readFields(r *http.Request) ([]httpparams.Field, error) {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if r.ContentLength != 0 && !slices.Contains(bodyTypes, mediaType) {
		return nil, &httpparams.Error{Status: http.StatusUnsupportedMediaType, Message: "the Content-Type must be one of " + strings.Join(bodyTypes, ", ")}
	}
	fields, err := httpparams.Read(r)
	if err != nil || mediaType != "application/json" || r.Body == nil {
		return fields, err
	}
	body, err := io.ReadAll(r.Body) // Read has refused a large one
	if err != nil || len(bytes.TrimSpace(body)) > 0 && json.Unmarshal(body, &struct{}{}) != nil {
		return nil, httpparams.Bad("", "the body must be one JSON object")
	}
	return fields, nil
}

func bind(r *http.Request, found match) (api.Args, error) {
	fields, err := readFields(r)
	if err != nil {
		return api.Args{}, err
	}
	given := found.params
	for _, field := range fields {
		switch {
		case field.Shape == httpparams.Null, field.Name == guard.CSRFName, field.Name == "_dc": // a cache buster
		case field.Shape == httpparams.Other:
			return api.Args{}, api.BadParams{field.Name: "it must be a string, a whole number, true, false, or a list of those"}
		default:
			name := strings.ToLower(field.Name)
			given[name] = append(given[name], field.Value)
		}
	}
	return api.Bind(found.op.Params, given)
}
