package realm_test

import (
	"context"
	"crypto/subtle"
	"fmt"
	"log"
	"log/slog"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
)

// doorCode is a realm type of the program's own: one code for all of its users.
type doorCode string

func (code doorCode) Authenticate(_ context.Context, c realm.Credentials) error {
	if subtle.ConstantTimeCompare([]byte(c.Password), []byte(code)) != 1 {
		return realm.ErrCredentials
	}
	return nil
}

func ExampleType() {
	door := realm.Type{Name: "door", Open: func(c realm.Config) (realm.Realm, error) { return doorCode(c.Settings["code"]), nil }}
	store, ctx := config.Memory(config.Files{
		"domains.cfg": []byte("door: lab\n\tcode 4711\n"),
		"user.cfg":    []byte("user:joe@lab:1:0:\n"),
	}), context.Background()
	m, err := access.Open(ctx, store, access.Options{Realms: []realm.Type{door}, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()

	fmt.Println(m.Login(ctx, access.Credentials{User: "joe@lab", Password: "4711"}))
	fmt.Println(m.Login(ctx, access.Credentials{User: "joe@lab", Password: "0815"}))
	// Output:
	// joe@lab <nil>
	// <nil> authentication failure
}
