package openid_test

import (
	"fmt"
	"log"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/openid"
)

// A program passes the type in access.Options.Realms. The Manager then opens
// each section of domains.cfg like this, which checks it without connecting.
func Example() {
	sso, err := openid.Type(openid.Options{}).Open(realm.Config{Realm: config.Realm{ID: "sso", Settings: map[string]string{
		"issuer-url":     "https://id.example.org",
		"client-id":      "myd",
		"username-claim": "email",
	}}})
	if err != nil {
		log.Fatal(err)
	}
	_, redirects := sso.(realm.Redirector)
	fmt.Println("logs in by redirect:", redirects)
	// Output: logs in by redirect: true
}
