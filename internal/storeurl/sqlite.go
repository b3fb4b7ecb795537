package storeurl

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite" // the driver

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
)

const sqliteScheme = "sqlite:"

func parseSQLite(location string) (path string, options []sqlstore.Option, err error) {
	rest, ok := strings.CutPrefix(location, sqliteScheme)
	path, rawQuery, _ := strings.Cut(strings.TrimPrefix(rest, "//"), "?")
	query, err := url.ParseQuery(rawQuery)
	if account, _, found := strings.Cut(path, "@"); found && strings.HasPrefix(rest, "//") && !strings.Contains(account, "/") {
		ok = false // no path, and messages would show its password
	}
	if options = takePrefix(query); !ok || err != nil || len(query) > 0 || path == "" || path == ":memory:" {
		return "", nil, errors.New("invalid SQLite store: the form is sqlite:PATH[?table_prefix=PREFIX], with the path of a file")
	}
	path, err = filepath.Abs(path)
	return path, options, err
}

func openSQLite(location string, create bool) (config.Store, func() error, error) {
	path, options, err := parseSQLite(location)
	if err != nil {
		return nil, nil, err
	}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		if !create {
			return config.Memory(nil), noClose, nil
		}
		if err = createPrivate(path); err == nil {
			info, err = os.Stat(path)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	if info.IsDir() {
		return nil, nil, fmt.Errorf("%s is a folder, and no SQLite file", path)
	}
	settings := "mode=rw&_pragma=synchronous(FULL)"
	if info.Size() == 0 { // the journal mode lasts, so that of a program's database is left alone
		settings += "&_pragma=journal_mode(WAL)"
	}
	uri := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: settings}
	db, err := sql.Open("sqlite", uri.String())
	if err != nil {
		return nil, nil, err
	}
	return sqlstore.SQLite(db, options...), db.Close, nil
}

// createPrivate comes before SQLite, which would let everybody read the secrets.
func createPrivate(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}
