package change

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/backends"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/internal/userfile"
)

// putRealm stores a realm, or with nil deletes it. The Draft's realms have been read.
func (s *Step) putRealm(id string, after *config.Realm) {
	if s.realms == nil {
		s.realms = s.draft.Base.Realms.Value
	}
	next := *s.realms
	next.List = slices.Clone(next.List)
	s.delta.Realms = append(s.delta.Realms, userfile.Change[config.Realm]{ID: id, Before: s.realms.Find(id), After: after})
	switch stored := next.Find(id); {
	case after == nil:
		next.List = slices.DeleteFunc(next.List, func(r config.Realm) bool { return r.ID == id })
	case stored == nil:
		next.List = append(next.List, *after)
	default:
		*stored = *after
	}
	s.realms = &next
}

// PutRealm stores a realm. With asDefault, no other stays the default.
func (s *Step) PutRealm(record config.Realm, asDefault bool) error {
	realms, err := s.draft.Realms()
	if err != nil {
		return err
	}
	for _, other := range realms.List {
		if _, marked := other.Settings["default"]; marked && asDefault && other.ID != record.ID {
			other.Settings = maps.Clone(other.Settings)
			delete(other.Settings, "default")
			s.putRealm(other.ID, &other)
		}
	}
	s.putRealm(record.ID, &record)
	return nil
}

// DropRealm deletes a realm that exists and has no users, its bind password, and the
// entries that a sync has kept for its vanished users.
func (s *Step) DropRealm(id string) error {
	for who := range s.Engine.Everyone() {
		if names.RealmOf(who.User.Name()) == id {
			return fault.Invalidf("realm", "the realm %s still has users; delete them first", id)
		}
	}
	for _, member := range s.Engine.Dangling() {
		if member[0] != '@' && strings.HasSuffix(names.Owner(member), "@"+id) {
			s.DropEntriesOf(member)
			for token := range s.File().TokensOf(member) {
				s.DropEntriesOf(token)
			}
		}
	}
	s.putRealm(id, nil)
	return s.SetBindPassword(id, "")
}

// SetBindPassword stores a realm's own password, or with "" removes it.
func (s *Step) SetBindPassword(realmID, password string) error {
	files := backends.PasswordFiles(realmID)
	current, err := s.draft.Stored(files[0])
	older, olderErr := s.draft.Stored(files[1])
	var data []byte
	if password != "" {
		data = []byte(password + "\n")
	}
	s.Store(files[0], current, data)
	s.Store(files[1], older, nil)
	return cmp.Or(CheckLength("password", password), err, olderErr)
}

// ChangedSettings returns a realm's, checked and in their usual spelling. An empty
// value removes its key.
func ChangedSettings(record config.Realm, changes map[string]string) (map[string]string, error) {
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
			err = fault.Invalidf(name, "a realm of type %s has no setting %s%s", record.Type, textfile.Quote(name), names.DidYouMean(name, realmkeys.Names(record.Type)))
		case name != strings.ToLower(name) || names.Plain("setting", name) != nil:
			err = fault.Invalidf(name, "a setting's name is one lower-case word, not %s", textfile.Quote(name))
		case value == "":
			continue
		case name == "comment":
			err = CheckText(name, &value)
		default:
			if err = CheckLine(name, value); err == nil {
				value, err = key.Normalize(value)
				err = fault.Invalid(name, err)
			}
		}
		if err != nil {
			return nil, err
		}
		settings[name] = value
	}
	for _, name := range realmkeys.Required[record.Type] {
		if settings[name] == "" {
			return nil, fault.Invalidf(name, "a realm of type %s needs the setting %s", record.Type, name)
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
