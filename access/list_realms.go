package access

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/acl"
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
	s, err := m.logins.Current()
	if err != nil {
		return nil, err
	}
	var shown []Realm
	for _, section := range s.Realms.Value.List {
		r := describeRealm(section)
		r.Settings, r.Digest = nil, ""
		shown = append(shown, r)
	}
	slices.SortFunc(shown, func(a, b Realm) int { return strings.Compare(a.ID, b.ID) })
	return shown, nil
}

// Realm returns one realm with its settings.
func (a *Admin) Realm(id string) (Realm, error) {
	section, err := a.findRealm(authority.ReadRealm, nil, id)
	if err != nil {
		return Realm{}, err
	}
	return describeRealm(*section), nil
}

func (a *Admin) findRealm(rule acl.Rule, params authority.About, id string) (*config.Realm, error) {
	v, s, err := a.view()
	if err == nil {
		err = cmp.Or(v.check(rule, params), s.Realms.Err)
	}
	if err != nil {
		return nil, err
	}
	return state.FindRealm(s.Realms.Value, id)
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
