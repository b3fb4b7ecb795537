// Package storeurl opens the Store that a command line names: a folder,
// sqlite:PATH, postgres://... or etcd://... Start with [Open].
package storeurl

import (
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/internal/etcdurl"
)

// Forms lists what Open takes besides a folder.
const Forms = "sqlite:PATH, postgres://user@host/database or etcd://host:port/prefix"

// Open returns the Store at a location; ctx bounds only connecting. Unless create
// is set, a SQLite file that does not exist is not made, and reads as empty.
// No error holds a password.
func Open(ctx context.Context, location string, create bool) (store config.Store, closeStore func() error, err error) {
	switch {
	case IsFolder(location):
		return config.Dir(location), noClose, nil
	case strings.HasPrefix(location, sqliteScheme):
		return openSQLite(location, create)
	case strings.HasPrefix(location, "postgres://"), strings.HasPrefix(location, "postgresql://"):
		return openPostgres(ctx, location)
	case strings.HasPrefix(location, etcdurl.Scheme):
		return etcdurl.Open(ctx, location, os.Getenv)
	}
	return nil, nil, errors.New("the store has an unknown scheme or form; give a folder, " + Forms)
}

func noClose() error { return nil }

// mistyped matches a PostgreSQL URL that has lost a slash, and libpq's other
// form. As a folder's name, their password would be shown, and put on the disk.
var mistyped = regexp.MustCompile(`^postgres(ql)?:.*(@|password=)|(^|\s)password\s*=`)

// IsFolder reports whether a location names a folder. One that exists keeps its
// meaning, even if its name looks like that of a database.
func IsFolder(location string) bool {
	if !strings.Contains(location, "://") && !strings.HasPrefix(location, sqliteScheme) && !mistyped.MatchString(location) {
		return true
	}
	info, err := os.Stat(location)
	return err == nil && info.IsDir() && !strings.HasPrefix(location, etcdurl.Scheme)
}

// Missing reports whether a location names a folder or a file that does not exist.
func Missing(location string) bool {
	path := location
	if !IsFolder(location) {
		var err error
		if path, _, err = parseSQLite(location); err != nil {
			return false
		}
	}
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

// Hide takes out of a message those of a command line's URLs that may hold a password.
func Hide(message string, args []string) string {
	for _, arg := range args {
		_, rest, _ := strings.Cut(arg, "://")
		if !strings.Contains(rest, "@") && !strings.Contains(rest, "password") {
			continue
		}
		// The message may have escaped it or cut it short.
		for _, form := range []string{rest, strings.Trim(strconv.Quote(rest), `"`)} {
			for n := len(form); n > 0; n-- {
				if shown := "://" + form[:n]; strings.Contains(message, shown) {
					if n == len(form) || strings.ContainsAny(form[:n], ":=") {
						message = strings.ReplaceAll(message, shown, "://...")
					}
					break
				}
			}
		}
	}
	return message
}

// takePrefix removes the one parameter that is the Store's own.
func takePrefix(query url.Values) (options []sqlstore.Option) {
	const key = "table_prefix"
	if query.Has(key) {
		options = append(options, sqlstore.TablePrefix(query.Get(key)))
	}
	query.Del(key)
	return options
}
