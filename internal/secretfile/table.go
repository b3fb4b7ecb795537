// Package secretfile reads and writes the files under priv/ that hold one value
// for each name. No error quotes a line.
package secretfile

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/realmgate/realmgate/internal/records"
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
	Logouts      = Format{storename.Logouts, "<digest of user> <generation>", false, regexp.MustCompile(`^[0-9a-f]{32}(?::(?:ended|spared|invited):[0-9a-f]{24})? [1-8]?\d{1,18}$`)}
)

// Table is the content of a file. It never changes.
type Table struct{ records.File[string] }

// Parse reads the file; nil is an empty one. Written, it has its "#" lines first,
// and then its values by name.
func (f Format) Parse(data []byte) (*Table, error) {
	values, comments, err := f.parse(data)
	if err != nil {
		return nil, err
	}
	return &Table{records.New(&records.Layout[string]{Format: f.format, Parse: func(text string) (map[string]string, bool) {
		values, _, err := f.parse([]byte(text))
		return values, err == nil
	}}, comments, "", values)}, nil
}

func (f Format) parse(data []byte) (values map[string]string, comments string, _ error) {
	text, err := textfile.Decode(f.File, data)
	if err != nil {
		return nil, "", err
	}
	var kept strings.Builder
	values = map[string]string{}
	for number, line := range textfile.Lines(text) {
		if line = textfile.Trim(line); textfile.IsComment(line) {
			kept.WriteString(line + "\n")
			continue
		}
		name, value, ok := f.split(line)
		if !ok || !f.line.MatchString(name+" "+value) {
			return nil, "", &textfile.Error{File: f.File, Line: number, Cause: "expected " + f.layout}
		}
		if earlier, twice := values[name]; twice && earlier != value {
			return nil, "", &textfile.Error{File: f.File, Line: number, Cause: fmt.Sprintf("an earlier line has another value for %s", textfile.Quote(name))}
		}
		values[name] = value
	}
	return values, kept.String(), nil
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

func (f Format) format(name, value string) string {
	if f.colons {
		return name + ":" + value + ":\n"
	}
	return name + " " + value + "\n"
}

// Get returns "" for a name that has no value.
func (t *Table) Get(name string) string {
	value, _ := records.Get(&t.File, name)
	return value
}

// With returns the table with a value set.
func (t *Table) With(name, value string) *Table { return &Table{t.File.With(name, &value)} }

// Without returns the table without these names.
func (t *Table) Without(names ...string) *Table {
	file := t.File
	for _, name := range names {
		file = file.With(name, nil)
	}
	return &Table{file}
}

// Format returns the file.
func (t *Table) Format() []byte { return t.Draft().Text.Bytes() }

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
