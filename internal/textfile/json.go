package textfile

import (
	"encoding/json"
	"errors"
	"strings"
)

// JSON is a JSON file made ready for encoding/json.
type JSON struct {
	File string
	// Text has "#" lines and no-break spaces blanked, and its lines in place.
	Text string
	// Comments are the "#" lines.
	Comments []string
}

// DecodeJSON is Decode for a file that holds JSON.
func DecodeJSON(file string, data []byte) (JSON, error) {
	text, err := Decode(file, data)
	if err != nil {
		return JSON{}, err
	}
	doc := JSON{File: file}
	var out strings.Builder
	out.Grow(len(text))
	// A JSON string cannot span lines, so each line starts outside of one.
	for line := range strings.Lines(text) {
		if IsComment(line) {
			doc.Comments = append(doc.Comments, Trim(line))
			out.WriteByte('\n')
			continue
		}
		inString, escaped := false, false
		for _, r := range line {
			switch {
			case escaped:
				escaped = false
			case inString && r == '\\':
				escaped = true
			case r == '"':
				inString = !inString
			case !inString && r != '\n' && IsSpace(r):
				r = ' '
			}
			out.WriteRune(r)
		}
	}
	doc.Text = out.String()
	return doc, nil
}

// Locate turns an error from decoding Text into an Error with its line.
func (j JSON) Locate(err error) error {
	located := &Error{File: j.File, Cause: strings.TrimPrefix(err.Error(), "json: ")}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		located.Line = lineAt(j.Text, max(int(syntax.Offset)-1, 0))
	} else if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		located.Line = lineAt(j.Text, int(mismatch.Offset))
		located.Cause = Quote(mismatch.Field) + " holds the wrong kind of value"
	} else if field, ok := strings.CutPrefix(located.Cause, "unknown field "); ok {
		located.Line = lineAt(j.Text, max(strings.Index(j.Text, field), 0))
	} else {
		located.Line = lineAt(j.Text, len(strings.TrimSpace(j.Text)))
	}
	return located
}
