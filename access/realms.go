package access

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/backends"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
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

// AddRealm creates a realm of the type ldap, ad, openid or one in Options.Realms.
func (tx *Tx) AddRealm(id, realmType string, fields RealmChange) error {
	return tx.step(func(s *change.Step) error {
		realms, err := tx.draft.Realms()
		switch err = cmp.Or(fault.Invalid("realm", names.Realm(id)), tx.require(authority.ChangeRealms, nil), err); {
		case err != nil:
			return err
		case realms.Find(id) != nil:
			return fault.Exists("realm", id)
		case realmType == "pam" || !tx.m.backends.Has(realmType) && realmkeys.Required[realmType] == nil:
			return fault.Invalidf("type", "a new realm cannot have the type %s; use ldap, ad or openid", textfile.Quote(realmType))
		}
		fields.BindPassword = cmp.Or(fields.BindPassword, new("")) // drops what an earlier realm left
		return tx.storeRealm(s, "add realm", config.Realm{ID: id, Type: realmType}, fields)
	})
}

func (tx *Tx) existingRealm(id string) (*config.Realm, error) {
	if err := tx.require(authority.ChangeRealms, nil); err != nil {
		return nil, err
	}
	return tx.draft.Realm(id)
}

// ChangeRealm changes the fields that are given.
func (tx *Tx) ChangeRealm(id string, fields RealmChange) error {
	return tx.step(func(s *change.Step) error {
		record, err := tx.existingRealm(id)
		if err != nil {
			return err
		}
		if fields.IfDigest != "" && fields.IfDigest != describeRealm(*record).Digest {
			return fault.Invalidf("digest", "the realm %s has been changed since it was read", id)
		}
		return tx.storeRealm(s, "change realm", *record, fields)
	})
}

func (tx *Tx) storeRealm(s *change.Step, action string, record config.Realm, fields RealmChange) (err error) {
	if record.Settings, err = change.ChangedSettings(record, fields.Settings); err != nil {
		return err
	}
	password, err := backends.ReadPassword(record.ID, tx.draft.Stored)
	if fields.BindPassword != nil {
		password = *fields.BindPassword
		err = cmp.Or(change.CheckLine("password", password), s.SetBindPassword(record.ID, password))
	}
	if err == nil {
		err = tx.checkRealm(s, record, password, fields.CheckConnection)
	}
	if err != nil {
		return err
	}
	s.Did(action, record.ID, "settings", fields.String())
	return s.PutRealm(record, fields.Settings["default"] != "" && record.Flag("default", false))
}

// checkRealm lets the type check the settings, and with connect has the connection tried.
func (tx *Tx) checkRealm(s *change.Step, record config.Realm, password string, connect bool) error {
	if !tx.m.backends.Has(record.Type) && !connect {
		return nil
	}
	backend, err := tx.m.backends.Open(record, &password)
	if err != nil {
		return fault.Invalidf("realm", "%s", strings.TrimPrefix(err.Error(), ErrUnavailable.Error()+": "))
	}
	if !connect {
		return nil
	}
	prober, able := backend.(realm.Prober)
	if !able {
		return fault.Invalidf("check-connection", "a realm of type %s has no connection to check", record.Type)
	}
	s.Calls = append(s.Calls, func(ctx context.Context) error {
		if err := prober.Probe(ctx); err != nil {
			return fault.Invalidf("check-connection", "the connection failed: %w", err)
		}
		return nil
	})
	return nil
}

// DeleteRealm deletes a realm that has no users, its bind password, and the
// entries that a sync has kept for its vanished users.
func (tx *Tx) DeleteRealm(id string) error {
	return tx.step(func(s *change.Step) error {
		if _, err := tx.existingRealm(id); err != nil {
			return err
		}
		if id == "pam" || id == state.BuiltinRealm {
			return fault.Invalidf("realm", "the realm %s is built in", id)
		}
		s.Did("delete realm", id)
		return s.DropRealm(id)
	})
}
