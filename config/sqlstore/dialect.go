package sqlstore

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
)

// dialect is all that differs between the databases. In its SQL, @ stands for
// the table prefix.
type dialect struct {
	name string
	// remote says that the database may fall silent, and that a connection may
	// belong to a pooler, which loses prepared statements.
	remote      bool
	placeholder string

	hasTables string
	tables    []string
	// lock makes writers take turns. The server frees it if its holder is silent for too long.
	lock func(silence time.Duration) string
	// isListed is true of a name that is in $1, which list makes.
	isListed string
	list     func(names []string) string
	judge    func(error) fault
}

// fault says what to do about an error of the database.
type fault int

const (
	refusal fault = iota // give up
	passing              // try again for a while
	busy                 // wait for somebody else
)

var sqlite = dialect{
	name: "SQLite", placeholder: "?",
	hasTables: `SELECT count(*) FROM sqlite_master WHERE name = '@format'`,
	tables: []string{
		`CREATE TABLE @format (version INTEGER NOT NULL)`,
		`CREATE TABLE @writers (number INTEGER PRIMARY KEY, mark INTEGER NOT NULL)`,
		`CREATE TABLE @log (name TEXT NOT NULL, number INTEGER NOT NULL, kind INTEGER NOT NULL,
			size INTEGER NOT NULL, weight INTEGER NOT NULL, data BLOB, PRIMARY KEY (name, number))`,
		`CREATE TABLE @chunks (name TEXT NOT NULL, number INTEGER NOT NULL, part INTEGER NOT NULL,
			data BLOB NOT NULL, PRIMARY KEY (name, number, part))`,
	},
	// database/sql has no BEGIN IMMEDIATE, but a write that comes first does the same.
	lock:     func(time.Duration) string { return `UPDATE @format SET version = version WHERE 0` },
	isListed: `IN (SELECT value FROM json_each($1))`,
	list: func(names []string) string {
		text, _ := json.Marshal(append([]string{}, names...)) // strings always do
		return string(text)
	},
	// The drivers share SQLite's wording, and no type.
	judge: func(err error) fault {
		for _, text := range []string{"database is locked", "database table is locked", "database schema is locked", "locking protocol"} {
			if strings.Contains(err.Error(), text) {
				return busy
			}
		}
		return refusal
	},
}

var postgres = dialect{
	name: "PostgreSQL", remote: true, placeholder: "$",
	hasTables: `SELECT count(to_regclass('@format'))`,
	tables: []string{
		`CREATE TABLE @format (version integer NOT NULL)`,
		// With no index on number, the row that each commit updates needs no vacuum.
		`CREATE TABLE @writers (number bigint NOT NULL, mark bigint PRIMARY KEY)`,
		`CREATE TABLE @log (name text COLLATE "C" NOT NULL, number bigint NOT NULL, kind integer NOT NULL,
			size bigint NOT NULL, weight bigint NOT NULL, data bytea, PRIMARY KEY (name, number))`,
		`CREATE TABLE @chunks (name text COLLATE "C" NOT NULL, number bigint NOT NULL, part integer NOT NULL,
			data bytea NOT NULL, PRIMARY KEY (name, number, part))`,
		`ALTER TABLE @chunks ALTER data SET STORAGE EXTERNAL`, // compressing would hold the lock several times as long
	},
	// None of this takes a snapshot, so at any isolation level the next statement
	// sees the last commit. The timeout tells a long wait from a silent server.
	lock: func(silence time.Duration) string {
		return fmt.Sprintf(`SET LOCAL idle_in_transaction_session_timeout = %d; SET LOCAL lock_timeout = 2000; `+
			`LOCK TABLE @format IN EXCLUSIVE MODE; SET LOCAL lock_timeout TO DEFAULT`, silence.Milliseconds())
	},
	isListed: `= ANY (string_to_array($1::text, chr(10)))`,
	list:     func(names []string) string { return strings.Join(names, "\n") },
	judge: func(err error) fault {
		switch state := sqlState(err); {
		case state == "55P03": // lock_timeout
			return busy
		case state == "", // the server did not get to speak
			strings.HasPrefix(state, "08"), // the connection
			strings.HasPrefix(state, "40"), // a conflict with another transaction
			strings.HasPrefix(state, "57"), // a shutdown or a start
			state == "53300",               // too many connections
			state == "25P03":               // idle_in_transaction_session_timeout
			return passing
		}
		return refusal
	},
}

type serverError interface {
	error
	SQLState() string
}

func sqlState(err error) string {
	if server, ok := errors.AsType[serverError](err); ok {
		return server.SQLState()
	}
	return ""
}
