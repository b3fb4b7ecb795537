// Package backend holds what the realm types that ask a server have in common.
package backend

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
)

// Settings returns r with only the settings that realmType knows, checked and
// normalized. A realm need not have come through the parser, and a misspelt
// flag must not fall back to its default.
func Settings(realmType string, r config.Realm) (config.Realm, error) {
	checked := config.Realm{ID: r.ID, Type: realmType, Settings: map[string]string{}}
	for _, name := range slices.Sorted(maps.Keys(r.Settings)) {
		if key, known := realmkeys.Find(realmType, name); known {
			value, err := key.Normalize(textfile.Trim(r.Settings[name]))
			if err != nil {
				return config.Realm{}, err
			}
			checked.Settings[name] = value
		}
	}
	for _, name := range realmkeys.Required[realmType] {
		if checked.Settings[name] == "" {
			return config.Realm{}, fmt.Errorf("a realm of type %s needs the setting %s", realmType, name)
		}
	}
	return checked, nil
}

// Refuse returns realm.ErrCredentials with a reason for the log.
func Refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %w", realm.ErrCredentials, fmt.Errorf(format, args...))
}

// CheckCredentials refuses what a server would misread: many take an empty name
// or password for an anonymous login, and those written in C stop at a NUL.
func CheckCredentials(c realm.Credentials) error {
	switch {
	case c.Name == "" || c.Password == "":
		return Refuse("the name or the password is empty")
	case strings.ContainsRune(c.Name+c.Password+c.ClientAddr, 0):
		return Refuse("the name, the password or the address holds a NUL")
	}
	return nil
}

// Printable wraps an error that may hold a server's own words, so that its text
// is one short line without control characters.
func Printable(err error) error {
	if err == nil {
		return nil
	}
	return printable{err}
}

type printable struct{ error }

func (p printable) Unwrap() error { return p.error }

func (p printable) Error() string {
	text := fmt.Sprintf("%.400s", p.error.Error())
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text)
}
