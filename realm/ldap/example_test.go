package ldap_test

import (
	"fmt"
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
)

// A program passes the type in access.Options.Realms. The Manager then opens
// each section of domains.cfg like this, which checks it without connecting.
func Example() {
	directory := ldap.Type(ldap.Options{Timeout: 5 * time.Second})

	_, err := directory.Open(realm.Config{Realm: config.Realm{ID: "corp", Settings: map[string]string{
		"server1": "ldap.example.org",
		"mode":    "ldaps",
		"base_dn": "ou=People,dc=example,dc=org",
	}}})
	fmt.Println(err)
	// Output: realm corp: a realm of type ldap needs the setting user_attr
}
