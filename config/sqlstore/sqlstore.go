// Package sqlstore is a config.Store in the program's own SQLite or PostgreSQL
// database. Pass the result of [SQLite] or [Postgres] to access.Open, and call
// [Tx] to run SQL of your own in the transaction of a change. It links no driver.
//
// Password hashes, ticket keys and second factors are stored as they are, so
// whoever can read the tables can forge a ticket. docs/sql.md says how to set up
// each database, and describes the tables.
package sqlstore

import (
	"database/sql"
	"fmt"
	"regexp"
	"sync/atomic"
	"time"

	"github.com/realmgate/realmgate/config"
)

// SQLite returns a Store in a SQLite database, which is also a config.DeltaStore.
// It does no I/O until its first use, when it makes its tables. It needs no
// closing; db stays the caller's to close.
//
// While somebody else has the database locked, a call waits until its context ends.
func SQLite(db *sql.DB, options ...Option) config.Store { return newStore(db, &sqlite, options) }

// Postgres is [SQLite] for a PostgreSQL database.
//
// A call fails with config.ErrUnavailable once the server has been out of reach
// for 8 seconds, or until its context's deadline. If that keeps an Update from
// learning how its commit fared, the error says that the change may have been
// made. It is then made whole or not at all, and never twice.
func Postgres(db *sql.DB, options ...Option) config.Store { return newStore(db, &postgres, options) }

// An Option changes a default of [SQLite] or [Postgres].
type Option func(*store)

// TablePrefix starts the names of the tables, and is "realmgate_" by default.
// It has up to 40 of a to z, 0 to 9 and "_", and does not start with a digit.
func TablePrefix(prefix string) Option { return func(s *store) { s.prefix = prefix } }

// PollEvery sets how often Watch asks for changes: every 25 ms by default, and
// at least twice a second.
func PollEvery(interval time.Duration) Option {
	return func(s *store) { s.poll = min(max(interval, time.Millisecond), longestPoll) }
}

// PollOnServer has PostgreSQL do the polling, in statements that last until a change
// or for a fifth of a second. That takes much less processor time in all, but keeps
// one connection busy for each Watch, behind PgBouncer too. SQLite ignores it.
func PollOnServer() Option { return func(s *store) { s.onServer = s.remote } }

var validPrefix = regexp.MustCompile(`^[a-z_][a-z0-9_]{0,39}$`)

type store struct {
	db *sql.DB
	*dialect
	prefix   string
	poll     time.Duration
	onServer bool
	misuse   error // of the constructor's arguments
	sql      statements

	// prepared is nil until the tables are known to be there.
	prepared atomic.Pointer[map[string]*sql.Stmt]

	turns  turns
	memory memory // belongs to whoever has the turn
	// locked is the newest commit while this Store has the database's lock.
	locked atomic.Pointer[config.Revision]
	// given is the revision of the latest read or change; see gave.
	given atomic.Pointer[config.Revision]
	folds folds
}

func newStore(db *sql.DB, d *dialect, options []Option) config.DeltaStore {
	s := &store{db: db, dialect: d, prefix: "realmgate_", poll: 25 * time.Millisecond}
	for _, option := range options {
		option(s)
	}
	if db == nil {
		s.misuse = fmt.Errorf("%s: the *sql.DB is nil", s.name)
	} else if !validPrefix.MatchString(s.prefix) {
		s.misuse = fmt.Errorf("invalid table prefix %q: it has up to 40 of a to z, 0 to 9 and _, and does not start with a digit", s.prefix)
	}
	s.sql = s.statements()
	return s
}
