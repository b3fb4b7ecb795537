package access

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/realmkeys"
)

// Realm is a realm as listed. It holds no secret.
type Realm struct {
	ID      string
	Type    string
	Comment string
	Default bool
	// Enforced is the second factor that the realm demands: "oath", "yubico" or "".
	Enforced string

	// Settings and Digest are set by [Admin.Realm] alone. Settings leaves out
	// secrets, and keys that are not known, since they may be secret too.
	Settings map[string]string
	Digest   string // for [RealmChange.IfDigest]
}

// Realms lists the realms by id, for a login page; anyone may see them.
func (m *Manager) Realms() ([]Realm, error) {
	s, err := m.forLogin()
	if err != nil {
		return nil, err
	}
	var shown []Realm
	for _, section := range s.realms.value.List {
		r := describeRealm(section)
		r.Settings, r.Digest = nil, ""
		shown = append(shown, r)
	}
	slices.SortFunc(shown, func(a, b Realm) int { return strings.Compare(a.ID, b.ID) })
	return shown, nil
}

// Realm returns one realm with its settings.
func (a *Admin) Realm(id string) (Realm, error) {
	s, err := a.view(&ruleReadRealm, nil)
	if err != nil {
		return Realm{}, err
	}
	if s.realms.err != nil {
		return Realm{}, s.realms.err
	}
	section, err := findRealm(s.realms.value, id)
	if err != nil {
		return Realm{}, err
	}
	return describeRealm(*section), nil
}

func describeRealm(section config.Realm) Realm {
	settings := map[string]string{}
	for name, value := range section.Settings {
		if key, known := realmkeys.Find(section.Type, name); known && !key.Secret {
			settings[name] = value
		}
	}
	enforced, _ := realmkeys.ParseEnforced(settings["tfa"]) // the file's parser has checked it
	if enforced.Type == "yubico" {
		settings["tfa"] = strings.TrimSuffix("type=yubico,id="+enforced.ID+",url="+enforced.URL, ",url=")
	}
	// Of what is shown alone: a digest of a secret lets it be guessed offline.
	digest := sha256.Sum256((&config.Realms{List: []config.Realm{{ID: section.ID, Type: section.Type, Settings: settings}}}).Format())
	return Realm{
		ID: section.ID, Type: section.Type, Comment: settings["comment"], Default: section.Flag("default", false),
		Enforced: enforced.Type, Settings: settings, Digest: hex.EncodeToString(digest[:]),
	}
}
