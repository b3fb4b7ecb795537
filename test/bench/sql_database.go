package main

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/privilege"
)

// database is a kind of database, with its settings.
type database struct {
	name  string
	store func(*sql.DB, ...sqlstore.Option) config.Store
	// create makes an empty one. Each call of connect returns a pool of its own.
	create func() (connect func() *sql.DB, remove func())
}

func sqliteWith(synchronous string) database {
	return database{"SQLite, WAL, " + synchronous, sqlstore.SQLite, func() (func() *sql.DB, func()) {
		dir := must(os.MkdirTemp("", "bench-"))
		dsn := filepath.Join(dir, "bench.db") + "?_pragma=busy_timeout(5000)&_pragma=journal_mode(WAL)&_pragma=synchronous(" + synchronous + ")"
		return func() *sql.DB { return must(sql.Open("sqlite", dsn)) }, func() { check(os.RemoveAll(dir)) }
	}}
}

const (
	postgresVariable = "BENCH_POSTGRES"
	noPostgres       = "\nPostgreSQL is left out: run this through ./with-postgres, or put a server's URL in $" + postgresVariable + "."
)

var postgres = database{"PostgreSQL", sqlstore.Postgres, func() (func() *sql.DB, func()) {
	settings, schema := must(pgx.ParseConfig(os.Getenv(postgresVariable))), "bench_"+strings.ToLower(rand.Text())
	settings.RuntimeParams["search_path"] = schema
	connect := func() *sql.DB { return stdlib.OpenDB(*settings) }
	run := func(statement string) {
		db := connect()
		must(db.Exec(statement))
		check(db.Close())
	}
	run("CREATE SCHEMA " + schema)
	return connect, func() { run("DROP SCHEMA " + schema + " CASCADE") }
}}

func hasPostgres() bool { return os.Getenv(postgresVariable) != "" }

// databases starts with the SQLite that syncs each commit, as PostgreSQL does.
func databases() []database {
	list := []database{sqliteWith("FULL"), sqliteWith("NORMAL")}
	if hasPostgres() {
		list = append(list, postgres)
	}
	return list
}

func notePostgres() {
	if !hasPostgres() {
		fmt.Println(noPostgres)
	}
}

// installation is a database that holds a workload.
type installation struct {
	database
	w       *workload
	connect func() *sql.DB
	closers []func()
}

func (d database) install(w *workload) *installation {
	connect, remove := d.create()
	in := &installation{database: d, w: w, connect: connect, closers: []func(){remove}}
	fill(in.newStore(), config.Files{"user.cfg": w.userCfg()})
	return in
}

func fill(store config.Store, files config.Files) {
	check(store.Update(context.Background(), func(config.ReadFunc) (config.Files, error) { return files, nil }))
}

func (in *installation) pool() *sql.DB {
	db := in.connect()
	in.closers = append(in.closers, func() { check(db.Close()) })
	return db
}

func (in *installation) newStore() config.Store { return in.store(in.pool()) }

// node returns a Manager with a pool of its own, as another process would have.
func (in *installation) node() *access.Manager {
	m := managerOn(in.newStore())
	in.closers = append(in.closers, func() { check(m.Close()) })
	return m
}

func managerOn(store config.Store) *access.Manager {
	return must(access.Open(context.Background(), store, access.Options{Catalog: privilege.PVE9(), Logger: slog.New(slog.DiscardHandler)}))
}

func (in *installation) close() {
	for i := len(in.closers) - 1; i >= 0; i-- {
		in.closers[i]()
	}
}
