package access

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
)

// RealmChange holds a realm's fields.
type RealmChange struct {
	// Settings are keys of domains.cfg. An empty value removes its key, and keys
	// that are not here stay as they are.
	Settings map[string]string
	// BindPassword is the realm's own password; nil leaves it, and "" removes it.
	BindPassword *string
	// CheckConnection refuses the change unless the realm's server answers.
	CheckConnection bool
	// IfDigest, if set, refuses the change unless it is still the realm's Digest.
	IfDigest string
}

// String leaves out the values, some of which are secret.
func (c RealmChange) String() string { return strings.Join(slices.Sorted(maps.Keys(c.Settings)), ",") }

// GoString is String.
func (c RealmChange) GoString() string { return c.String() }

// LogValue is String, for log/slog.
func (c RealmChange) LogValue() slog.Value { return slog.StringValue(c.String()) }

func (tx *Tx) openRealms() error { return tx.realms.open(tx, storename.Realms, tx.m.parseRealms) }

func (tx *Tx) realm(id string) (*config.Realm, error) {
	if err := tx.openRealms(); err != nil {
		return nil, err
	}
	return findRealm(tx.realms.value, id)
}

func findRealm(realms *config.Realms, id string) (*config.Realm, error) {
	if found := realms.Find(id); found != nil {
		return found, nil
	}
	known := map[string]bool{}
	for _, r := range realms.List {
		known[r.ID] = true
	}
	_, err := findOrSuggest("realm", id, known, true)
	return nil, err
}

// AddRealm creates a realm of the type ldap, ad, openid or one in Options.Realms.
func (tx *Tx) AddRealm(id, realmType string, fields RealmChange) error {
	if err := cmp.Or(invalid("realm", names.Realm(id)), tx.require(ruleChangeRealms, nil), tx.openRealms()); err != nil {
		return err
	}
	if tx.realms.value.Find(id) != nil {
		return errExists("realm", id)
	}
	if _, plugged := tx.m.types[realmType]; realmType == "pam" || !plugged && realmkeys.Required[realmType] == nil {
		return invalidf("type", "a new realm cannot have the type %s; use ldap, ad or openid", textfile.Quote(realmType))
	}
	fields.BindPassword = cmp.Or(fields.BindPassword, new("")) // drops what an earlier realm left
	return tx.storeRealm("add realm", config.Realm{ID: id, Type: realmType}, fields)
}

func (tx *Tx) existingRealm(id string) (*config.Realm, error) {
	if err := tx.require(ruleChangeRealms, nil); err != nil {
		return nil, err
	}
	return tx.realm(id)
}

// ChangeRealm changes the fields that are given.
func (tx *Tx) ChangeRealm(id string, fields RealmChange) error {
	record, err := tx.existingRealm(id)
	if err != nil {
		return err
	}
	if fields.IfDigest != "" && fields.IfDigest != describeRealm(*record).Digest {
		return invalidf("digest", "the realm %s has been changed since it was read", id)
	}
	return tx.storeRealm("change realm", *record, fields)
}

func (tx *Tx) storeRealm(action string, record config.Realm, fields RealmChange) (err error) {
	if record.Settings, err = changedSettings(record, fields.Settings); err != nil {
		return err
	}
	password, err := readBindPassword(record.ID, tx.file)
	if fields.BindPassword != nil {
		password, err = *fields.BindPassword, checkLine("password", *fields.BindPassword)
	}
	if err != nil {
		return err
	}
	probe, err := tx.m.checkRealm(record, password, fields.CheckConnection)
	if err != nil {
		return err
	}
	if fields.BindPassword != nil {
		if err := tx.storeBindPassword(record.ID, password); err != nil {
			return err
		}
	}
	if probe != nil {
		tx.calls = append(tx.calls, probe)
	}
	realms := tx.realms.value
	if fields.Settings["default"] != "" && record.Flag("default", false) {
		for _, other := range realms.List {
			delete(other.Settings, "default")
		}
	}
	if stored := realms.Find(record.ID); stored != nil {
		*stored = record
	} else {
		realms.List = append(realms.List, record)
	}
	tx.done(action, record.ID, "settings", fields.String())
	return nil
}

func changedSettings(record config.Realm, changes map[string]string) (map[string]string, error) {
	settings := map[string]string{}
	maps.Copy(settings, record.Settings)
	for _, name := range slices.Sorted(maps.Keys(changes)) {
		value := changes[name]
		key, known := realmkeys.Find(record.Type, name)
		_, present := settings[name]
		var err error
		switch {
		case value == "" && (known || present):
			delete(settings, name)
			continue
		case !known && slices.Contains(realmkeys.Types, record.Type):
			err = invalidf(name, "a realm of type %s has no setting %s%s", record.Type, textfile.Quote(name), names.DidYouMean(name, realmkeys.Names(record.Type)))
		case name != strings.ToLower(name) || names.Plain("setting", name) != nil:
			err = invalidf(name, "a setting's name is one lower-case word, not %s", textfile.Quote(name))
		case value == "":
			continue
		case name == "comment":
			err = checkText(name, &value)
		default:
			if err = checkLine(name, value); err == nil {
				value, err = key.Normalize(value)
				err = invalid(name, err)
			}
		}
		if err != nil {
			return nil, err
		}
		settings[name] = value
	}
	for _, name := range realmkeys.Required[record.Type] {
		if settings[name] == "" {
			return nil, invalidf(name, "a realm of type %s needs the setting %s", record.Type, name)
		}
	}
	// Left out, it is on here but off to a Proxmox VE that reads the same file.
	if record.Settings = settings; usesTLS(record) && settings["verify"] == "" {
		settings["verify"] = "1"
	}
	return settings, nil
}

func usesTLS(r config.Realm) bool {
	if _, isDirectory := realmkeys.Find(r.Type, "verify"); !isDirectory {
		return false
	}
	mode := r.Settings["mode"]
	return mode != "ldap" && (mode != "" || r.Flag("secure", false))
}

// checkRealm lets the type check the settings, and returns the call that tries
// the connection, if that is wanted.
func (m *Manager) checkRealm(record config.Realm, password string, connect bool) (probe func(context.Context) error, err error) {
	if _, plugged := m.types[record.Type]; !plugged && !connect {
		return nil, nil
	}
	backend, err := m.openRealm(record, &password)
	if err != nil {
		return nil, invalidf("realm", "%s", strings.TrimPrefix(err.Error(), ErrUnavailable.Error()+": "))
	}
	if !connect {
		return nil, nil
	}
	prober, able := backend.(realm.Prober)
	if !able {
		return nil, invalidf("check-connection", "a realm of type %s has no connection to check", record.Type)
	}
	return func(ctx context.Context) error {
		if err := prober.Probe(ctx); err != nil {
			return invalidf("check-connection", "the connection failed: %w", err)
		}
		return nil
	}, nil
}

// DeleteRealm deletes a realm that has no users, its bind password, and the
// entries that a sync has kept for its vanished users.
func (tx *Tx) DeleteRealm(id string) error {
	if _, err := tx.existingRealm(id); err != nil {
		return err
	}
	if id == "pam" || id == builtinRealm {
		return invalidf("realm", "the realm %s is built in", id)
	}
	for user := range tx.users.Users {
		if names.RealmOf(user) == id {
			return invalidf("realm", "the realm %s still has users; delete them first", id)
		}
	}
	if err := tx.storeBindPassword(id, ""); err != nil {
		return err
	}
	tx.realms.value.List = slices.DeleteFunc(tx.realms.value.List, func(r config.Realm) bool { return r.ID == id })
	dropFromEntries(tx.users, func(member string) bool { return member[0] != '@' && strings.HasSuffix(names.Owner(member), "@"+id) })
	tx.done("delete realm", id)
	return nil
}
