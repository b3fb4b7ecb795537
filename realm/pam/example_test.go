package pam_test

import (
	"context"
	"fmt"
	"log"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/pam"
)

// A program passes the type in access.Options.Realms. The Manager then asks
// /etc/pam.d/myd like this.
func Example() {
	host, err := pam.Type(pam.Options{Service: "myd"}).Open(realm.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(host.Authenticate(context.Background(), realm.Credentials{Name: "jo", Password: ""}))
	// Output: wrong credentials: the name or the password is empty
}
