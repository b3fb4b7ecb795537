// Package backends opens the realm types that a program has plugged in.
package backends

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/realm"
)

// Set is the types by name, and the Store that has their bind passwords.
type Set struct {
	Types map[string]realm.Type
	store config.Store
}

// New checks the types.
func New(store config.Store, types []realm.Type) (*Set, error) {
	s := &Set{map[string]realm.Type{}, store}
	for _, t := range types {
		if s.Has(t.Name) || t.Name == "" || t.Name == state.BuiltinRealm || t.Open == nil {
			return nil, fault.Errorf(fault.ErrInvalid, "Options.Realms: the type %q is incomplete, built in or given twice", t.Name)
		}
		s.Types[t.Name] = t
	}
	return s, nil
}

// Has reports whether a type is plugged in.
func (s *Set) Has(realmType string) bool { return s.Types[realmType].Open != nil }

// Open returns the realm for a section. Unless password is given, the realm reads
// its bind password from the Store when it needs it.
func (s *Set) Open(section config.Realm, password *string) (realm.Realm, error) {
	if !s.Has(section.Type) {
		source := map[string]string{"ldap": "realm/ldap", "ad": "realm/ldap", "pam": "realm/pam", "openid": "realm/openid"}[section.Type]
		return nil, fault.Unavailable(fmt.Errorf("the realm %s has the type %s, which this program lacks: pass it in Options.Realms, from %s",
			section.ID, section.Type, cmp.Or(source, "the package that has it")))
	}
	section.Settings = maps.Clone(section.Settings)
	backend, err := s.Types[section.Type].Open(realm.Config{Realm: section, BindPassword: func(ctx context.Context) (string, error) {
		if password != nil {
			return *password, nil
		}
		files, err := s.store.Read(ctx, PasswordFiles(section.ID)...)
		return ReadPassword(section.ID, func(name string) ([]byte, error) { return files[name], err })
	}})
	if err == nil && backend == nil {
		err = fmt.Errorf("the type %s returned no realm", section.Type)
	}
	return backend, fault.Unavailable(err)
}

// As returns a realm's optional ability, or else the error unable.
func As[Ability any](s *Set, section config.Realm, unable error) (ability Ability, _ error) {
	if section.Type == state.BuiltinRealm {
		return ability, unable
	}
	backend, err := s.Open(section, nil)
	if err != nil {
		return ability, err
	}
	ability, able := backend.(Ability)
	if !able {
		return ability, unable
	}
	return ability, nil
}

// Verdict takes all but a realm's refusal for an outage.
func Verdict(err error) error {
	if errors.Is(err, realm.ErrCredentials) {
		return err
	}
	return fault.Unavailable(err)
}

// PasswordFiles may hold a realm's bind password. They are in the order in which they count.
func PasswordFiles(realmID string) []string {
	return []string{storename.BindPasswords + realmID + ".pw", storename.OlderPasswords + realmID + ".pw"}
}

// ReadPassword returns a realm's bind password, or "".
func ReadPassword(realmID string, read func(string) ([]byte, error)) (string, error) {
	for _, name := range PasswordFiles(realmID) {
		data, err := read(name)
		if err != nil {
			return "", err
		}
		if data != nil {
			return secretfile.BindPassword(name, data)
		}
	}
	return "", nil
}
