package access

import (
	"cmp"
	"context"
	"fmt"
	"maps"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/realm"
)

// openRealm returns the plugged-in realm for a section. Unless password is
// given, the realm reads its bind password from the Store when it needs it.
func (m *Manager) openRealm(section config.Realm, password *string) (realm.Realm, error) {
	plugged, ok := m.types[section.Type]
	if !ok {
		source := map[string]string{"ldap": "realm/ldap", "ad": "realm/ldap", "pam": "realm/pam", "openid": "realm/openid"}[section.Type]
		return nil, unavailable(fmt.Errorf("the realm %s has the type %s, which this program lacks: pass it in Options.Realms, from %s",
			section.ID, section.Type, cmp.Or(source, "the package that has it")))
	}
	section.Settings = maps.Clone(section.Settings)
	backend, err := plugged.Open(realm.Config{Realm: section, BindPassword: func(ctx context.Context) (string, error) {
		if password != nil {
			return *password, nil
		}
		files, err := m.store.Read(ctx, bindPasswordFiles(section.ID)...)
		return readBindPassword(section.ID, func(name string) ([]byte, error) { return files[name], err })
	}})
	if err == nil && backend == nil {
		err = fmt.Errorf("the type %s returned no realm", section.Type)
	}
	return backend, unavailable(err)
}

// openAs returns a realm's optional ability, or else the error unable.
func openAs[Ability any](m *Manager, section config.Realm, unable error) (ability Ability, _ error) {
	if section.Type == builtinRealm {
		return ability, unable
	}
	backend, err := m.openRealm(section, nil)
	if err != nil {
		return ability, err
	}
	ability, able := backend.(Ability)
	if !able {
		return ability, unable
	}
	return ability, nil
}

// bindPasswordFiles are in the order in which they count.
func bindPasswordFiles(realmID string) []string {
	return []string{storename.BindPasswords + realmID + ".pw", storename.OlderPasswords + realmID + ".pw"}
}

func readBindPassword(realmID string, read func(string) ([]byte, error)) (string, error) {
	for _, name := range bindPasswordFiles(realmID) {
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

func (tx *Tx) storeBindPassword(realmID, password string) error {
	names := bindPasswordFiles(realmID)
	current, err := tx.file(names[0])
	older, olderErr := tx.file(names[1])
	if err = cmp.Or(err, olderErr); err != nil {
		return err
	}
	var data []byte
	if password != "" {
		data = []byte(password + "\n")
	}
	tx.put(names[0], current, data)
	tx.put(names[1], older, nil)
	return nil
}

// withProcessor runs a slow hash when one of the processors for that is free.
func (m *Manager) withProcessor(ctx context.Context, work func() error) error {
	select {
	case m.hashing <- struct{}{}:
		defer func() { <-m.hashing }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}
