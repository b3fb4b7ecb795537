package api

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Kind is the type of a parameter.
type Kind int

// The kinds.
const (
	Text   Kind = iota
	Flag        // 1 or 0
	Number      // whole, and not negative
	List        // may be given several times
	// Password is Text that a command asks for, rather than show.
	Password
	// Confirmation is the caller's own password, which the command never needs.
	Confirmation
	// Echo is a field of a listing that clients send back with a change.
	Echo
)

// Param is one parameter of a route.
type Param struct {
	Name     string
	Kind     Kind
	Help     string
	Required bool
}

func required(name string, kind Kind, help string) Param { return Param{name, kind, help, true} }
func optional(name string, kind Kind, help string) Param { return Param{name, kind, help, false} }

var (
	commentParam = optional("comment", Text, "description")
	expireParam  = optional("expire", Number, "when it expires, in Unix seconds; 0 is never")
)

// Args are parameters that have been checked against their route.
type Args struct{ values map[string]string }

// BadParams is what is wrong with each parameter, by name. It quotes no text value.
type BadParams map[string]string

func (b BadParams) Error() string {
	return strings.Join(each(slices.Sorted(maps.Keys(b)), func(name string) string { return name + ": " + b[name] }), "\n")
}

// Unwrap returns access.ErrInvalid.
func (b BadParams) Unwrap() error { return access.ErrInvalid }

// mostUnknown keeps a reply to a stranger from being far larger than the request.
const mostUnknown = 20

// Bind checks given, which has each mention of each parameter. Its error is a BadParams.
func Bind(params []Param, given map[string][]string) (Args, error) {
	args, bad := Args{map[string]string{}}, BadParams{}
	known := each(params, func(p Param) string { return p.Name })
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(known, name) && len(bad) < mostUnknown {
			bad[name] = "there is no such parameter" + names.DidYouMean(name, slices.Values(known))
		}
	}
	for _, p := range params {
		if len(given[p.Name]) == 0 {
			if p.Required {
				bad[p.Name] = "it is missing"
			}
			continue
		}
		value, err := p.read(given[p.Name])
		if err != nil {
			bad[p.Name] = err.Error()
		}
		args.values[p.Name] = value
	}
	if len(bad) > 0 {
		return Args{}, bad
	}
	return args, nil
}

func (p Param) read(mentions []string) (string, error) {
	value := mentions[0]
	switch {
	case p.Kind == List:
		return strings.Join(mentions, ","), nil
	case slices.ContainsFunc(mentions, func(other string) bool { return other != value }):
		return "", errors.New("it is given twice, with different values")
	case p.Name == commentParam.Name && textfile.Trim(value) == "": // from clients that cannot send an empty value
		return "", nil
	case p.Kind == Flag:
		on, err := textfile.Flag(value)
		if err != nil || value == "" {
			return "", errors.New("it must be 1 or 0")
		}
		return textfile.FormatFlag(on), nil
	case p.Kind == Number:
		number, err := strconv.ParseUint(value, 10, 62)
		if err != nil {
			return "", errors.New("it must be a whole number, 0 or more")
		}
		return strconv.FormatUint(number, 10), nil
	}
	return value, nil
}

// Text returns a parameter, or "" if it was not given.
func (a Args) Text(name string) string { return a.values[name] }

// Has reports whether a parameter was given, even if empty.
func (a Args) Has(name string) bool {
	_, ok := a.values[name]
	return ok
}

// On reports whether a flag was given as 1.
func (a Args) On(name string) bool { return a.values[name] == "1" }

// List returns the items of a list.
func (a Args) List(name string) []string { return textfile.List(a.values[name]) }

// given returns nil for a parameter that was not given, and else value.
func given[T any](a Args, name string, value T) *T {
	if !a.Has(name) {
		return nil
	}
	return &value
}

func (a Args) text(name string) *string { return given(a, name, a.Text(name)) }
func (a Args) flag(name string) *bool   { return given(a, name, a.On(name)) }

func (a Args) expiry() *time.Time {
	seconds, _ := strconv.ParseInt(a.Text("expire"), 10, 64) // Bind has checked it
	if seconds == 0 {
		return given(a, "expire", time.Time{})
	}
	return new(time.Unix(seconds, 0))
}

func unixOrZero(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.Unix()
}
