package acl

import (
	"errors"
	"fmt"
	"strings"
	"unique"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// template is a path with parameters, such as "/vms/{vmid}".
type template struct {
	text  string
	id    unique.Handle[string] // of text
	parts []templatePart
}

// templatePart is fixed segments, or one parameter.
type templatePart struct {
	text string // the segments, or the parameter's name
	kind partKind
}

type partKind uint8

const (
	fixed        partKind = iota
	oneSegment            // a value without slashes
	someSegments          // a value of at least one segment
	wholePath
)

func parseTemplate(text string) (template, error) {
	clean, err := aclpath.Clean(text)
	if err != nil {
		return template{}, err
	}
	t, segments := template{text: text, id: unique.Make(text)}, strings.Split(clean[1:], "/")
	for i, segment := range segments {
		if !strings.ContainsAny(segment, "{}") {
			if last := len(t.parts) - 1; last >= 0 && t.parts[last].kind == fixed {
				t.parts[last].text += "/" + segment
			} else {
				t.parts = append(t.parts, templatePart{text: "/" + segment})
			}
			continue
		}
		name, opened := strings.CutPrefix(segment, "{")
		name, closed := strings.CutSuffix(name, "}")
		name, open := strings.CutSuffix(name, "...")
		part := templatePart{text: name, kind: oneSegment}
		switch {
		case !opened || !closed || names.Plain("", name) != nil:
			return template{}, fmt.Errorf("invalid path %s: a parameter is a whole segment, written {name}", textfile.Quote(text))
		case text == segment:
			part.kind = wholePath
		case open || i == 1 && segments[0] == "pool":
			part.kind = someSegments
		}
		t.parts = append(t.parts, part)
	}
	return t, nil
}

var (
	errAbsent  = errors.New("is missing")
	errSlashes = errors.New("must fill one segment of the path")
)

// fill appends the parts of the path to room, or names the parameter at fault.
// Values are never read as templates, and aclpath refuses "..", so a value
// cannot leave its place.
func (t *template) fill(room []string, params Params) (parts []string, param string, err error) {
	for _, part := range t.parts {
		value := part.text
		if part.kind != fixed {
			value = params.get(part.text)
		}
		switch {
		case value == "":
			return nil, part.text, errAbsent
		case part.kind == oneSegment && strings.IndexByte(value, '/') >= 0,
			part.kind == someSegments && strings.Trim(value, "/") == "":
			return nil, part.text, errSlashes
		}
		room = append(room, value)
	}
	return room, "", nil
}

// fillPlain writes the clean path in the usual case: it fits, and each value is
// one segment of ASCII. It returns nil in any other case, which is left to fill.
func (t *template) fillPlain(room *[engine.ShortPath]byte, params Params) []byte {
	end := 0
	for i := range t.parts {
		part := &t.parts[i]
		if part.kind == fixed {
			if end += copy(room[end:], part.text); end == len(room) {
				return nil
			}
			continue
		}
		value := params.get(part.text)
		if value == "" || value[0] == '.' || end+1+len(value) >= len(room) {
			return nil
		}
		room[end] = '/'
		for j := range len(value) {
			if value[j] == '/' || !aclpath.IsPrintableASCII(value[j]) {
				return nil
			}
			room[end+1+j] = value[j]
		}
		end += 1 + len(value)
	}
	return room[:end]
}

// isEmpty reports whether there is no path at all, which perm-modify allows.
func (t *template) isEmpty(params Params) bool {
	return len(t.parts) == 0 || t.parts[0].kind == wholePath && params.get(t.parts[0].text) == ""
}
