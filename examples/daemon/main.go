// Daemon is a small control panel for pretend machines, to click through and to
// copy. Run it, and open the address that it prints:
//
//	go run ./examples/daemon
//
// Start reading at routes, in app.go.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storeurl"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
	"github.com/realmgate/realmgate/realm/openid"
	"github.com/realmgate/realmgate/realm/pam"
	"github.com/realmgate/realmgate/tfa"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

func main() {
	location := flag.String("store", "", "`folder` of user.cfg, "+storeurl.Forms+" (default: a scratch one with a few users, removed on exit)")
	listen := flag.String("listen", "127.0.0.1:0", "`address` to listen on; port 0 is any free one")
	origin := flag.String("origin", "", "`URL` that browsers use, behind a TLS proxy (default http://localhost:PORT)")
	flag.Parse()
	if err := run(*location, *listen, *origin); err != nil {
		log.Fatal(err)
	}
}

func run(location, listen, origin string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	listener, err := net.Listen("tcp", listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	if origin == "" { // Without TLS, only this name gets Secure cookies and security keys.
		origin = fmt.Sprintf("http://localhost:%d", listener.Addr().(*net.TCPAddr).Port)
	}

	scratch := location == ""
	if scratch {
		if location, err = os.MkdirTemp("", "realmgate-example-"); err != nil {
			return err
		}
		defer os.RemoveAll(location)
	}
	// Your program calls one of config.Dir, sqlstore.SQLite, sqlstore.Postgres and etcd.New.
	store, closeStore, err := storeurl.Open(ctx, location, true)
	if err != nil {
		return err
	}
	defer closeStore() //nolint:errcheck // what was written has landed
	m, err := open(ctx, store, origin)
	if err != nil {
		return err
	}
	defer m.Close()
	if scratch {
		if err := seed(ctx, m, os.Stdout); err != nil {
			return err
		}
	}
	if storeurl.IsFolder(location) { // a URL may hold a password
		fmt.Println("The files are in", location)
	}
	fmt.Println("Open", origin)

	server := &http.Server{Handler: routes(m, store, origin), ReadTimeout: 30 * time.Second}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// open plugs in every type of realm, and security keys. Leave out what you do
// not need, and its libraries are not linked.
func open(ctx context.Context, store config.Store, origin string) (*access.Manager, error) {
	keys, err := webauthn.New(webauthn.Options{Site: tfa.Site{Name: siteName, Origins: []string{origin}}})
	if err != nil {
		return nil, err
	}
	return access.Open(ctx, store, access.Options{
		Realms:       []realm.Type{ldap.Type(ldap.Options{}), ldap.ADType(ldap.Options{}), openid.Type(openid.Options{}), pam.Type(pam.Options{})},
		SecurityKeys: keys,
		RunSyncJobs:  true,
	})
}
