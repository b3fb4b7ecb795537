package adminui

import (
	"cmp"
	"slices"

	"github.com/realmgate/realmgate/internal/realmkeys"
)

// realmSecrets names the one secret of each type that has a server.
var realmSecrets = map[string]string{"ldap": "bind password", "ad": "bind password", "openid": "client secret"}

// realmSections returns the fields of a type of realm. A field that is named for
// a setting is that setting, and appears if the type has it. The others are parts
// of one, and have its name before a dot.
func realmSections(realmType string) (sections []*section) {
	all := []*section{
		{Fields: []*field{commentField(), {Name: "default", Label: "Choose this realm first on the login page", Kind: checkbox}}},
		{Title: "Server", Fields: serverFields()},
		{Title: "Provider", Fields: providerFields()},
		{Title: "Enforced second factor", Folded: true, Fields: enforcedFields()},
		{Title: "What a sync reads", Folded: true, Fields: directoryFields()},
		{Title: "What a sync does by default", Folded: true, Fields: syncFields("sync-defaults-options.")},
		{Title: "More settings", Folded: true},
	}
	placed, more := (&form{Sections: all}).fields(), all[len(all)-1]
	for name := range realmkeys.Names(realmType) {
		// "secure" is an older spelling, which realmValues turns into "mode".
		if name != "secure" && !slices.ContainsFunc(placed, func(f *field) bool { return settingOf(f) == name }) {
			more.Fields = append(more.Fields, plainSetting(realmType, name))
		}
	}
	for _, s := range all {
		s.Fields = slices.DeleteFunc(s.Fields, func(f *field) bool {
			_, known := realmkeys.Find(realmType, settingOf(f))
			return !known
		})
		for _, f := range s.Fields {
			f.Required = slices.Contains(realmkeys.Required[realmType], f.Name)
		}
		if len(s.Fields) > 0 {
			sections = append(sections, s)
		}
	}
	return sections
}

var plainLabels = map[string]string{
	"verify": "Verify the certificate", "sslversion": "Lowest TLS version", "cert": "Client certificate", "certkey": "Client certificate's key",
	"case-sensitive": "Case-sensitive names", "map-group-names": "Map group names", "unverified-email": "Unverified addresses",
	"scopes": "Scopes", "prompt": "Prompt", "acr-values": "ACR values", "audiences": "Audiences", "query-userinfo": "Query userinfo",
}

// plainSetting is a field in the words of the command's help.
func plainSetting(realmType, name string) *field {
	key, _ := realmkeys.Find(realmType, name)
	f := &field{Name: name, Label: cmp.Or(plainLabels[name], name), Kind: text, Hint: sentence(key.Help)}
	if key.Flag {
		f.Kind, f.Options = choice, []option{{Label: "The default"}, {Value: "1", Label: "Yes"}, {Value: "0", Label: "No"}}
	} else if key.Secret {
		f.Kind = secret
	}
	return f
}

func serverFields() []*field {
	return []*field{
		{Name: "domain", Label: "Domain", Kind: text, Hint: "Such as corp.example.com."},
		{Name: "server1", Label: "Server", Kind: text, Hint: "A host name or address, without a port."},
		{Name: "server2", Label: "Fallback server", Kind: text},
		{Name: "mode", Label: "Encryption", Kind: choice, Options: []option{
			{Value: "ldaps", Label: "TLS (ldaps)"}, {Value: "ldap+starttls", Label: "StartTLS"}, {Value: "ldap", Label: "None: passwords travel in the clear"},
		}},
		{Name: "port", Label: "Port", Kind: text, Hint: "By default 636 for TLS, and else 389."},
		{Name: "capath", Label: "Trusted certificates", Kind: text, Hint: "A file or folder on this server. By default, the system's."},
		{Name: "base_dn", Label: "Base DN", Kind: text, Hint: "Where users are searched, such as ou=people,dc=example,dc=com."},
		{Name: "user_attr", Label: "User name attribute", Kind: text, Hint: "Such as uid."},
		{Name: "filter", Label: "User filter", Kind: text, Hint: "Only those who match it log in and are synced."},
		{Name: "bind_dn", Label: "Bind DN", Kind: text, Hint: "The account for searches. Without one they are anonymous."},
		{Name: "bind_dn.password", Label: "Bind password", Kind: secret, Complete: "new-password", Hint: "That account's.", blamed: one("password")},
	}
}

func providerFields() []*field {
	return []*field{
		{Name: "issuer-url", Label: "Issuer URL", Kind: text, Hint: "Exactly as the provider spells it."},
		{Name: "client-id", Label: "Client ID", Kind: text},
		{Name: "client-key", Label: "Client secret", Kind: secret, Complete: "new-password", Hint: "A public client has none."},
		{Name: "username-claim", Label: "User name claim", Kind: text,
			Hint: "subject (the default), username, email or the name of a claim. Changing it later cuts users off from their accounts."},
		{Name: "autocreate", Label: "Create users at their first login", Kind: checkbox},
		{Name: "groups-claim", Label: "Groups claim", Kind: text, Hint: "The claim that lists a user's groups."},
		{Name: "groups-autocreate", Label: "Create the claimed groups", Kind: checkbox},
		{Name: "groups-overwrite", Label: "Replace a user's groups at each login", Kind: checkbox},
	}
}

func enforcedFields() []*field {
	return []*field{
		{Name: "tfa.type", Label: "Enforced factor", Kind: choice, blamed: one("tfa"),
			Hint:    "A user who lacks it cannot log in until an administrator sets their keys.",
			Options: []option{{Label: "None"}, {Value: "oath", Label: "Authenticator app (TOTP)"}, {Value: "yubico", Label: "YubiKey OTP"}}},
		{Name: "tfa.digits", Label: "Digits", Kind: text, When: "oath", Hint: "6 (the default), 7 or 8."},
		{Name: "tfa.step", Label: "Seconds for each code", Kind: text, When: "oath", Hint: "By default 30."},
		{Name: "tfa.id", Label: "Yubico API ID", Kind: text, When: "yubico"},
		{Name: "tfa.key", Label: "Yubico API key", Kind: secret, When: "yubico", Complete: "new-password", Hint: "A change of the ID or the URL needs it again."},
		{Name: "tfa.url", Label: "Validation URL", Kind: text, When: "yubico", Hint: "By default Yubico's own."},
	}
}

func directoryFields() []*field {
	return []*field{
		{Name: "sync_attributes", Label: "Attributes", Kind: text, Hint: "Users' fields and where they come from, such as email=mail,firstname=givenName,lastname=sn."},
		{Name: "user_classes", Label: "User classes", Kind: text},
		{Name: "group_dn", Label: "Group base DN", Kind: text, Hint: "By default, the base DN."},
		{Name: "group_filter", Label: "Group filter", Kind: text},
		{Name: "group_classes", Label: "Group classes", Kind: text},
		{Name: "group_name_attr", Label: "Group name attribute", Kind: text},
		{Name: "nested-groups", Label: "Count the members of member groups", Kind: checkbox},
		{Name: "posix-groups", Label: "Read POSIX groups too", Kind: checkbox},
		{Name: "primary-groups", Label: "Count a user's primary group", Kind: checkbox},
		{Name: "account-control", Label: "Disable users whom the directory has disabled", Kind: checkbox},
	}
}

// syncFields are the options of a sync, of a realm's defaults, and of a schedule.
// Left alone, each is the library's default.
func syncFields(prefix string) []*field {
	return []*field{
		{Name: prefix + "scope", Label: "What to sync", Kind: choice,
			Options: []option{{Label: "Users and groups"}, {Value: "users", Label: "Users only"}, {Value: "groups", Label: "Groups only"}}},
		{Name: prefix + "disable-new", Label: "Add new users as disabled", Kind: checkbox},
		{Name: prefix + "entry", Label: "Remove users and groups that have vanished", Kind: checkbox},
		{Name: prefix + "acl", Label: "Remove the permissions of what has vanished", Kind: checkbox, Hint: "Without this, whoever returns gets them back."},
		{Name: prefix + "properties", Label: "Overwrite users' fields", Kind: checkbox, Hint: "Without this, only empty ones are filled."},
	}
}
