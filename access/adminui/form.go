package adminui

import (
	"html/template"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access"
)

// A form is one thing to do. A function builds it from the address, the same for
// a GET and a POST; serveForm does the rest.
type form struct {
	Title, Intro string
	Submit       string
	Danger       bool
	Back         string // where Cancel leads, and by default success
	Sections     []*section
	Figure       *figure
	Script       string // what pages.js does with the form

	change func(tx *access.Tx, in *input) error
	notice notice
	// then follows the change, in place of going back with notice.
	then func(in *input) error
	// act takes the place of change and then.
	act func(in *input) error

	review  review
	confirm bool // ask for the caller's password
	edits   bool // the fields have stored values; see input.mergeWith
}

// review says when a form shows who would gain and lose what, before it acts.
type review int

const (
	reviewIfWeighty review = iota // if somebody loses, or it reaches far
	reviewNever                   // it cannot move a privilege
	reviewAlways                  // after the form is sent
	reviewAtOnce                  // as the form is opened, unless the installation is crowded
)

type section struct {
	Title  string
	Folded bool
	Fields []*field
}

// figure is a key to scan.
type figure struct {
	QR                   template.URL
	Secret, User, Issuer string
}

// The kinds of field. Those that HTML has go by its names.
type kind string

const (
	text     kind = "text"
	date     kind = "date"
	dateTime kind = "datetime-local"
	checkbox kind = "checkbox"
	hidden   kind = "hidden"
	secret   kind = "password" // never sent back to the browser as typed
	choice   kind = "select"
	ticks    kind = "ticks" // any number of Options; with Suggest, others can be typed
)

type field struct {
	Name, Label, Hint string
	Kind              kind
	Required          bool
	Values            []string
	Options           []option
	Suggest           string // the kind of name that the field completes
	Complete          string // for the browser's autocomplete
	When              string // the enforced factor that the field is for

	Problem string
	Sealed  string // a secret that was typed before

	// blamed are the other names that an access.FieldError has for the field.
	blamed []string
}

type option struct {
	Value, Label, Hint string
	Heading            string // starts a group of options
}

func optionsOf(values ...string) (options []option) {
	for _, value := range values {
		options = append(options, option{Value: value, Label: value})
	}
	return options
}

// Value is the first of Values.
func (f *field) Value() string {
	if len(f.Values) == 0 {
		return ""
	}
	return f.Values[0]
}

// Others are the values that no option has.
func (f *field) Others() string {
	return strings.Join(slices.DeleteFunc(slices.Clone(f.Values), f.offers), " ")
}

func (f *field) offers(value string) bool {
	return slices.ContainsFunc(f.Options, func(o option) bool { return o.Value == value })
}

// Open reports whether the section shows its fields.
func (s *section) Open() bool {
	return !s.Folded || slices.ContainsFunc(s.Fields, func(f *field) bool { return f.Problem != "" || f.Value() != "" })
}

// add appends fields to the last section.
func (f *form) add(fields ...*field) *form {
	if len(f.Sections) == 0 {
		f.Sections = []*section{{}}
	}
	last := f.Sections[len(f.Sections)-1]
	last.Fields = append(last.Fields, fields...)
	return f
}

func (f *form) fields() (all []*field) {
	for _, s := range f.Sections {
		all = append(all, s.Fields...)
	}
	return all
}

// editing fills the fields with a record's stored values.
func (f *form) editing(stored url.Values) *form {
	f.edits = true
	for _, field := range f.fields() {
		field.Values = field.tidy(stored[field.Name])
	}
	return f
}

// tidy returns values as a browser would send them back untouched, so that a
// field that nobody has touched is seen to be unchanged.
func (f *field) tidy(values []string) (tidied []string) {
	for _, value := range values {
		switch f.Kind {
		case ticks:
			tidied = append(tidied, words(value)...)
		case secret, hidden:
			tidied = append(tidied, value)
		default:
			tidied = append(tidied, strings.TrimSpace(oneLine.Replace(value)))
		}
	}
	tidied = slices.DeleteFunc(tidied, func(value string) bool { return value == "" })
	if f.Kind != ticks {
		return tidied[:min(len(tidied), 1)]
	}
	slices.Sort(tidied)
	return slices.Compact(tidied)
}

var oneLine = strings.NewReplacer("\r\n", " ", "\n", " ", "\r", " ", "\x00", "\uFFFD")

func words(list string) []string { return strings.Fields(strings.ReplaceAll(list, ",", " ")) }

func one(value string) []string { return []string{value} }

func flag(on bool) []string {
	if on {
		return one("1")
	}
	return nil
}

var timeLayouts = map[kind]string{date: time.DateOnly, dateTime: "2006-01-02T15:04"}

func day(t time.Time) []string {
	if t.IsZero() {
		return nil
	}
	return one(t.UTC().Format(time.DateOnly))
}

func commentField() *field { return &field{Name: "comment", Label: "Comment", Kind: text} }

func expiryField() *field {
	return &field{Name: "expire", Label: "Expires", Kind: date, Hint: "At the start of that day, in UTC. Leave it empty for never."}
}
