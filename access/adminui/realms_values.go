package adminui

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
)

const syncDefaults = "sync-defaults-options"

// settingOf returns the setting that a field is, or is a part of.
func settingOf(f *field) string {
	setting, _, _ := strings.Cut(f.Name, ".")
	return setting
}

// realmValues turns a realm's settings into the values of its fields.
func realmValues(realm access.Realm) url.Values {
	values := url.Values{}
	for _, f := range (&form{Sections: realmSections(realm.Type)}).fields() {
		value := realm.Settings[f.Name]
		key, _ := realmkeys.Find(realm.Type, f.Name)
		if normal, err := key.Normalize(value); err == nil {
			value = normal
		}
		if f.Kind != checkbox || value != "0" {
			values.Set(f.Name, value)
		}
	}
	if secure, _ := textfile.Flag(realm.Settings["secure"]); values.Get("mode") == "" && secure {
		values.Set("mode", "ldaps")
	}
	values.Set("mode", cmp.Or(values.Get("mode"), "ldap"))

	// The file's parser has checked both of these.
	enforced, _ := realmkeys.Pairs(realm.Settings["tfa"], "type", "digits", "step", "id", "url")
	for name, value := range enforced {
		values.Set("tfa."+name, value)
	}
	values.Set("tfa.type", realm.Enforced)
	plan, _ := realmkeys.ParseSync(realm.Settings[syncDefaults])
	for name, value := range syncValues(plan) {
		values[syncDefaults+"."+name] = value
	}
	return values
}

func syncValues(plan realmkeys.Sync) url.Values {
	values := url.Values{
		"disable-new": flag(!plan.EnableNew), "entry": flag(plan.RemoveEntry), "acl": flag(plan.RemoveACL), "properties": flag(plan.RemoveProperties),
	}
	if !plan.Groups {
		values.Set("scope", "users")
	} else if !plan.Users {
		values.Set("scope", "groups")
	}
	return values
}

// realmChange holds the settings whose fields were touched.
func realmChange(in *input, realm access.Realm) (change access.RealmChange, err error) {
	change = access.RealmChange{Settings: map[string]string{}, CheckConnection: in.on("check-connection")}
	if in.on("forget-secret") && realm.Type == "openid" {
		change.Settings["client-key"] = ""
	} else if in.on("forget-secret") {
		change.BindPassword = new("")
	}
	// A setting with several fields keeps those that somebody else has changed.
	now := realmValues(realm)
	value := func(name string) string {
		if in.touched(name) {
			return in.text(name)
		}
		return now.Get(name)
	}
	for _, f := range in.form.fields() {
		setting := settingOf(f)
		if _, known := realmkeys.Find(realm.Type, setting); !known || !in.touched(f.Name) || f.Kind == secret && !in.on(f.Name) {
			continue
		}
		switch {
		case f.Name == "bind_dn.password":
			change.BindPassword = in.newText(f.Name)
		case setting == "tfa":
			change.Settings[setting], err = enforcedSetting(value)
		case setting == syncDefaults:
			change.Settings[setting] = syncSetting(func(name string) string { return value(setting + "." + name) })
		default:
			change.Settings[setting] = in.text(f.Name)
		}
		if err != nil {
			return change, err
		}
	}
	return change, nil
}

func enforcedSetting(value func(field string) string) (string, error) {
	kind := value("tfa.type")
	if kind == "" {
		return "", nil
	}
	pairs := one("type=" + kind)
	for _, f := range enforcedFields() {
		part := value(f.Name)
		switch {
		case f.When != kind:
		case strings.Contains(part, ","):
			return "", mistake(f.Name, "This cannot hold a comma.")
		case part != "":
			pairs = append(pairs, strings.TrimPrefix(f.Name, "tfa.")+"="+part)
		case f.Name == "tfa.id" || f.Name == "tfa.key":
			return "", mistake(f.Name, "Fill this in.")
		}
	}
	return strings.Join(pairs, ","), nil
}

func syncSetting(value func(field string) string) string {
	var pairs []string
	if value("disable-new") != "" {
		pairs = append(pairs, "enable-new=0")
	}
	if removed := removedIn(value); len(removed) > 0 {
		pairs = append(pairs, "remove-vanished="+strings.Join(removed, ";"))
	}
	if value("scope") != "" {
		pairs = append(pairs, "scope="+value("scope"))
	}
	return strings.Join(pairs, ",")
}

// removedIn returns the items of remove-vanished that are ticked.
func removedIn(value func(field string) string) []string {
	return slices.DeleteFunc([]string{"acl", "entry", "properties"}, func(item string) bool { return value(item) == "" })
}
