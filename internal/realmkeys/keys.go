// Package realmkeys lists the settings of the realm types that ship with the
// library, for the file parser, the Manager, the command and the HTTP API.
package realmkeys

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
)

// Key is one setting.
type Key struct {
	Name   string
	Help   string
	Types  []string // that have it
	Flag   bool     // 1 or 0
	Number bool
	Secret bool // never listed
	// Later are those of Types that the first release knew without this flag.
	Later []string
	check func(string) error
}

// Types are the realm types whose settings are known.
var Types = []string{"pam", "pve", "ldap", "ad", "openid"}

// Required holds the keys that each type cannot do without.
var Required = map[string][]string{
	"ldap":   {"base_dn", "server1", "user_attr"},
	"ad":     {"domain", "server1"},
	"openid": {"client-id", "issuer-url"},
}

var (
	directories = []string{"ldap", "ad"}
	openID      = []string{"openid"}
)

// All is every known setting.
var All = []Key{
	{Name: "comment", Types: Types, Help: "description"},
	{Name: "default", Types: Types, Flag: true, Help: "use this realm for names that have none"},
	{Name: "tfa", Types: []string{"pam", "pve", "ldap", "ad"}, check: checkEnforced, Help: "enforced second factor: type=oath[,digits=N][,step=N] or type=yubico,id=ID,key=KEY[,url=URL]"},

	{Name: "server1", Types: directories, Help: "host name or address of the server"},
	{Name: "server2", Types: directories, Help: "server to try when server1 fails"},
	{Name: "port", Types: directories, Number: true, check: checkPort, Help: "server port"},
	{Name: "mode", Types: directories, check: oneOf("ldap", "ldaps", "ldap+starttls"), Help: "ldap, ldaps or ldap+starttls"},
	{Name: "secure", Types: directories, Flag: true, Help: "older spelling of mode ldaps"},
	{Name: "sslversion", Types: directories, check: oneOf("tlsv1", "tlsv1_1", "tlsv1_2", "tlsv1_3"), Help: "lowest TLS version: tlsv1_2 or tlsv1_3"},
	{Name: "verify", Types: directories, Flag: true, Help: "verify the server's certificate (default 1)"},
	{Name: "capath", Types: directories, Help: "file or folder of trusted certificates"},
	{Name: "cert", Types: directories, Help: "file of the client certificate"},
	{Name: "certkey", Types: directories, Help: "file of the client certificate's key"},
	{Name: "base_dn", Types: directories, Help: "where users are searched"},
	{Name: "user_attr", Types: directories, Help: "attribute that holds a user's name"},
	{Name: "bind_dn", Types: directories, Help: "account for searches"},
	{Name: "case-sensitive", Types: directories, Flag: true, Help: "user names are case-sensitive (default 1)"},
	{Name: "domain", Types: []string{"ad"}, Help: "Active Directory domain"},
	{Name: "filter", Types: directories, Help: "LDAP filter for users"},
	{Name: "user_classes", Types: directories, Help: "object classes of users"},
	{Name: "group_dn", Types: directories, Help: "where groups are searched"},
	{Name: "group_filter", Types: directories, Help: "LDAP filter for groups"},
	{Name: "group_classes", Types: directories, Help: "object classes of groups"},
	{Name: "group_name_attr", Types: directories, Help: "attribute that holds a group's name"},
	{Name: "sync_attributes", Types: directories, check: checkAttributes, Help: "user fields and their attributes, as in email=mail,lastname=sn"},
	{Name: "sync-defaults-options", Types: directories, check: checkSyncDefaults, Help: "default options of a sync, as in scope=both,enable-new=0"},
	{Name: "posix-groups", Types: directories, Flag: true, Help: "sync posixGroup entries and their memberUid"},
	{Name: "nested-groups", Types: directories, Flag: true, Help: "count members of member groups as members"},
	{Name: "primary-groups", Types: directories, Flag: true, Help: "count a user's primaryGroupID as a membership"},
	{Name: "account-control", Types: directories, Flag: true, Help: "disable users that the directory has disabled or locked for good"},
	{Name: "map-group-names", Types: slices.Concat(directories, openID), Later: openID, Flag: true, Help: `turn characters that a group name cannot hold into "_"`},

	{Name: "issuer-url", Types: openID, Help: "URL of the OpenID provider"},
	{Name: "client-id", Types: openID, Help: "OpenID client id"},
	{Name: "client-key", Types: openID, Secret: true, Help: "OpenID client secret"},
	{Name: "username-claim", Types: openID, Help: "subject, username, email or the name of a claim"},
	{Name: "unverified-email", Types: openID, Later: openID, Flag: true, Help: "accept an address that the provider has not verified"},
	{Name: "autocreate", Types: openID, Flag: true, Help: "create users at their first login"},
	{Name: "scopes", Types: openID, Help: `scopes to ask for (default "email profile")`},
	{Name: "prompt", Types: openID, Help: "OpenID prompt parameter"},
	{Name: "acr-values", Types: openID, Help: "authentication context classes to require"},
	{Name: "audiences", Types: openID, Help: "further audiences to accept"},
	{Name: "query-userinfo", Types: openID, Flag: true, Help: "ask the userinfo endpoint for claims (default 1)"},
	{Name: "groups-claim", Types: openID, Help: "claim that lists a user's groups"},
	{Name: "groups-autocreate", Types: openID, Flag: true, Help: "create the claimed groups"},
	{Name: "groups-overwrite", Types: openID, Flag: true, Help: "replace a user's groups at each login"},
}

// Find returns a setting of a realm type. A program's own type has those that
// the built-in realm has.
func Find(realmType, name string) (Key, bool) {
	if !slices.Contains(Types, realmType) {
		realmType = "pve"
	}
	for _, key := range All {
		if key.Name == name && slices.Contains(key.Types, realmType) {
			return key, true
		}
	}
	return Key{}, false
}

// Names yields the names of a type's settings.
func Names(realmType string) iter.Seq[string] {
	var names []string
	for _, key := range All {
		if slices.Contains(key.Types, realmType) {
			names = append(names, key.Name)
		}
	}
	return slices.Values(names)
}

// Normalize checks a value, and returns it as it is stored.
func (k Key) Normalize(value string) (string, error) {
	var err error
	switch {
	case value == "" && (k.Flag || k.check != nil):
		err = errors.New("it has no value")
	case k.Flag:
		var on bool
		on, err = textfile.Flag(value)
		value = textfile.FormatFlag(on)
	case k.check != nil:
		if k.Name == "mode" || k.Name == "sslversion" {
			value = strings.ToLower(value)
		}
		err = k.check(value)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", k.Name, err)
	}
	return value, nil
}

func oneOf(choices ...string) func(string) error {
	return func(value string) error {
		if !slices.Contains(choices, value) {
			return fmt.Errorf("%s is not one of %s", textfile.Quote(value), strings.Join(choices, ", "))
		}
		return nil
	}
}

func checkPort(value string) error {
	if port, err := strconv.ParseUint(value, 10, 16); err != nil || port == 0 {
		return fmt.Errorf("%s is not a number from 1 to 65535", textfile.Quote(value))
	}
	return nil
}
