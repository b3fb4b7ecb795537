// Projects is a CI service for many organisations, on SQLite. It prints its first
// administrator's password, and the mail that it would send.
//
//	go run ./examples/projects
//
// Start reading at routes, in service.go. docs/tutorial.md has requests to try.
package main

import (
	"context"
	"crypto/rand"
	"database/sql"
	"flag"
	"fmt"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"time"

	_ "modernc.org/sqlite"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/privilege"
)

const schema = `
CREATE TABLE IF NOT EXISTS orgs (name TEXT PRIMARY KEY);
CREATE TABLE IF NOT EXISTS projects (
	org TEXT REFERENCES orgs ON UPDATE CASCADE, name TEXT, builds INTEGER DEFAULT 0,
	path TEXT UNIQUE AS ('/orgs/' || org || '/' || name))`

func open(ctx context.Context, folder string, opts access.Options) (s *service, err error) {
	if err := os.MkdirAll(folder, 0o700); err != nil { // the database holds the keys that sign tickets
		return nil, err
	}
	s = &service{mail: func(to, text string) { fmt.Printf("Mail to %s: %s\n", to, text) }}
	if s.db, err = sql.Open("sqlite", filepath.Join(folder, "ci.db")+"?_pragma=journal_mode(WAL)&_pragma=busy_timeout(5000)&_pragma=foreign_keys(1)"); err != nil {
		return nil, err
	}
	if _, err := s.db.ExecContext(ctx, schema); err != nil {
		return nil, err
	}
	if opts.Catalog, err = privilege.NewCatalog(catalog); err != nil {
		return nil, err
	}
	s.m, err = access.Open(ctx, sqlstore.SQLite(s.db), opts)
	return s, err
}

func main() {
	folder := flag.String("data", "ci-data", "`folder` of the database")
	listen := flag.String("listen", "localhost:8080", "`address` to listen on")
	flag.Parse()
	s, err := open(context.Background(), *folder, access.Options{})
	if err != nil {
		log.Fatal(err)
	}
	password := rand.Text()
	if created, err := s.m.Bootstrap(context.Background(), "admin@pve", password); err != nil {
		log.Fatal(err)
	} else if created {
		fmt.Println("The password of admin is", password)
	}
	fmt.Printf("The admin pages are at http://%s/admin/\n", *listen)
	log.Fatal((&http.Server{Addr: *listen, Handler: s.routes(), ReadTimeout: time.Minute}).ListenAndServe())
}
