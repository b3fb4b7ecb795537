package textfile

import (
	"encoding/json"
	"errors"
	"regexp"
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
	} else if strings.HasPrefix(located.Cause, "unknown field ") {
		return j.Blame(errors.New(located.Cause))
	} else {
		located.Line = lineAt(j.Text, len(strings.TrimSpace(j.Text)))
	}
	return located
}

var quoted = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// Blame turns an error about a value into an Error. Its line is where the last
// text that err quotes first stands, or else 1.
func (j JSON) Blame(err error) error {
	at := -1
	for _, text := range quoted.FindAllString(err.Error(), -1) {
		if found := strings.Index(j.Text, text); found >= 0 {
			at = found
		}
	}
	return &Error{File: j.File, Line: lineAt(j.Text, max(at, 0)), Cause: err.Error()}
}
