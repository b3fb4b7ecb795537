// Package secretfile reads and writes the files under priv/ that hold one value
// for each name. No error quotes a line.
package secretfile

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Format is one of the files.
type Format struct {
	File   string
	layout string // for messages
	colons bool   // "name:value:", and not "name value"
	line   *regexp.Regexp
}

const uuidForm = `[[:xdigit:]]{8}(?:-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}`

// The formats.
var (
	Passwords    = Format{storename.Passwords, "<name>:<hash>:", true, regexp.MustCompile(`^[^ ]+ [^ ]*$`)}
	TokenSecrets = Format{storename.TokenSecrets, "<token id> <secret>", false, regexp.MustCompile(`^[^ ]+@[^ ]+![^ ]+ (?:` + uuidForm + `|sha256:[0-9a-f]{64})$`)}
	TicketKeys   = Format{storename.TicketKeys, "<Unix time> <key>", false, regexp.MustCompile(`^[1-9]\d{0,11} [0-9a-f]{64}$`)}
	Logouts      = Format{storename.Logouts, "<digest of user> <generation>", false, regexp.MustCompile(`^[0-9a-f]{32} [1-8]?\d{1,18}$`)}
)

// Table is the content of a file.
type Table struct {
	Values map[string]string

	format   Format
	comments []string
}

// Parse reads the file; nil is an empty one.
func (f Format) Parse(data []byte) (*Table, error) {
	text, err := textfile.Decode(f.File, data)
	if err != nil {
		return nil, err
	}
	table := &Table{Values: map[string]string{}, format: f}
	for number, line := range textfile.Lines(text) {
		if line = textfile.Trim(line); textfile.IsComment(line) {
			table.comments = append(table.comments, line)
			continue
		}
		name, value, ok := f.split(line)
		if !ok || !f.line.MatchString(name+" "+value) {
			return nil, &textfile.Error{File: f.File, Line: number, Cause: "expected " + f.layout}
		}
		if earlier, twice := table.Values[name]; twice && earlier != value {
			return nil, &textfile.Error{File: f.File, Line: number, Cause: fmt.Sprintf("an earlier line has another value for %s", textfile.Quote(name))}
		}
		table.Values[name] = value
	}
	return table, nil
}

func (f Format) split(line string) (name, value string, ok bool) {
	if f.colons {
		name, rest, ok := strings.Cut(line, ":")
		value, rest, _ = strings.Cut(rest, ":")
		return textfile.Trim(name), textfile.Trim(value), ok && strings.Trim(rest, ":") == ""
	}
	fields := strings.FieldsFunc(line, textfile.IsSpace)
	if len(fields) != 2 {
		return "", "", false
	}
	return fields[0], fields[1], true
}

// Format returns the file: its "#" lines, then its values by name.
func (t *Table) Format() []byte {
	data, layout := []byte{}, "%s %s\n"
	if t.format.colons {
		layout = "%s:%s:\n"
	}
	for _, comment := range t.comments {
		data = append(data, comment+"\n"...)
	}
	for _, name := range slices.Sorted(maps.Keys(t.Values)) {
		data = fmt.Appendf(data, layout, name, t.Values[name])
	}
	return data
}

// BindPassword returns the first line of a realm's password file. A password
// may start with "#", so such a line is a comment only if another kind follows.
func BindPassword(file string, data []byte) (string, error) {
	text, err := textfile.Decode(file, data)
	first := ""
	for _, line := range textfile.Lines(text) {
		if !textfile.IsComment(line) {
			return textfile.Trim(line), nil
		}
		if first == "" {
			first = textfile.Trim(line)
		}
	}
	return first, err
}
