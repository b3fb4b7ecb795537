package realmkeys

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
)

// Pairs reads "key=value,key=value" with the given keys. Its errors quote no
// value, since some are secret.
func Pairs(text string, keys ...string) (map[string]string, error) {
	pairs := map[string]string{}
	for item := range strings.SplitSeq(text, ",") {
		if textfile.Trim(item) == "" {
			continue
		}
		key, value, ok := strings.Cut(item, "=")
		key = strings.ToLower(textfile.Trim(key))
		if !ok || !slices.Contains(keys, key) {
			return nil, fmt.Errorf("expected key=value pairs with the keys %s", strings.Join(keys, ", "))
		}
		if _, twice := pairs[key]; twice {
			return nil, fmt.Errorf("%s is given twice", key)
		}
		pairs[key] = textfile.Trim(value)
	}
	return pairs, nil
}

// Enforced is a realm's tfa setting. The zero value enforces nothing.
type Enforced struct {
	Type         string // "oath" or "yubico"
	Digits, Step int    // of oath
	ID, Key, URL string // of yubico
}

// String leaves out the API key.
func (e Enforced) String() string { return e.Type }

// ParseEnforced reads a tfa setting, which may be empty.
func ParseEnforced(text string) (Enforced, error) {
	if text == "" {
		return Enforced{}, nil
	}
	pairs, err := Pairs(text, "type", "digits", "step", "id", "key", "url")
	if err != nil {
		return Enforced{}, err
	}
	e := Enforced{Type: strings.ToLower(pairs["type"]), Digits: 6, Step: 30, ID: pairs["id"], Key: pairs["key"], URL: pairs["url"]}
	if digits, ok := pairs["digits"]; ok {
		if e.Digits, err = strconv.Atoi(digits); err != nil || e.Digits < 6 || e.Digits > 8 {
			return Enforced{}, errors.New("digits must be 6, 7 or 8")
		}
	}
	if step, ok := pairs["step"]; ok {
		if e.Step, err = strconv.Atoi(step); err != nil || e.Step < 1 {
			return Enforced{}, errors.New("step must be a positive number of seconds")
		}
	}
	switch {
	case e.Type != "oath" && e.Type != "yubico":
		return Enforced{}, errors.New("type must be oath or yubico")
	case e.Type == "yubico" && (e.ID == "" || e.Key == ""):
		return Enforced{}, errors.New("type=yubico needs id and key")
	}
	return e, nil
}

func checkEnforced(text string) error {
	_, err := ParseEnforced(text)
	return err
}

// UserFields are the fields that a sync can fill.
var UserFields = []string{"firstname", "lastname", "email", "comment", "enable", "expire", "keys"}

func checkAttributes(text string) error {
	_, err := Pairs(text, UserFields...)
	return err
}

// Sync is the options of a directory sync.
type Sync struct {
	Users, Groups                            bool
	EnableNew                                bool
	RemoveEntry, RemoveProperties, RemoveACL bool
}

// ParseSync reads a sync-defaults-options setting, which may be empty.
func ParseSync(text string) (Sync, error) {
	s := Sync{Users: true, Groups: true, EnableNew: true}
	pairs, err := Pairs(text, "scope", "enable-new", "full", "purge", "remove-vanished")
	if err != nil {
		return Sync{}, err
	}
	err = s.Set(pairs)
	return s, err
}

// Set applies options by name. remove-vanished goes before full and purge, its
// older spellings, so that they can add to it or take from it.
func (s *Sync) Set(options map[string]string) error {
	if scope, ok := options["scope"]; ok {
		if err := oneOf("users", "groups", "both")(scope); err != nil {
			return fmt.Errorf("scope: %w", err)
		}
		s.Users, s.Groups = scope != "groups", scope != "users"
	}
	if list, ok := options["remove-vanished"]; ok {
		items := textfile.List(list)
		for _, item := range items {
			if err := oneOf("entry", "properties", "acl", "none")(item); err != nil {
				return fmt.Errorf("remove-vanished: %w", err)
			}
		}
		s.RemoveEntry, s.RemoveProperties, s.RemoveACL = slices.Contains(items, "entry"), slices.Contains(items, "properties"), slices.Contains(items, "acl")
	}
	for name, targets := range map[string][]*bool{
		"enable-new": {&s.EnableNew}, "full": {&s.RemoveEntry, &s.RemoveProperties}, "purge": {&s.RemoveACL},
	} {
		if value, ok := options[name]; ok {
			on, err := textfile.Flag(value)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			for _, target := range targets {
				*target = on
			}
		}
	}
	return nil
}

func checkSyncDefaults(text string) error {
	_, err := ParseSync(text)
	return err
}
