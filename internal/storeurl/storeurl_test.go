package storeurl

import (
	"database/sql"
	"fmt"
	"os"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

func add(t *testing.T, location, name string) config.Files {
	store, closeStore, err := Open(t.Context(), location, true)
	require.NoError(t, err)
	defer func() { require.NoError(t, closeStore()) }()
	require.NoError(t, store.Update(t.Context(), func(config.ReadFunc) (config.Files, error) { return config.Files{name: {}}, nil }))
	files, err := store.Read(t.Context(), "/")
	require.NoError(t, err)
	return files
}

func journalMode(t *testing.T, path string) (mode string) {
	db, err := sql.Open("sqlite", path)
	require.NoError(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), `CREATE TABLE IF NOT EXISTS own (x)`)
	require.NoError(t, err)
	require.NoError(t, db.QueryRowContext(t.Context(), `PRAGMA journal_mode`).Scan(&mode))
	return mode
}

func TestSQLite(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	const file = "new/a #%41 é.db"
	_, _, err := Open(t.Context(), "sqlite:"+file, false)
	require.NoError(t, err)
	require.True(t, Missing("sqlite:"+file))

	for i, location := range []string{"sqlite:" + file, "sqlite:" + dir + "/" + file, "sqlite://" + dir + "/" + file} {
		require.Len(t, add(t, location, fmt.Sprint(i)), i+1)
		require.False(t, Missing(location) || IsFolder(location))
	}
	require.Len(t, add(t, "sqlite:"+file+"?table_prefix=other_", "x"), 1)
	info, err := os.Stat(file)
	require.NoError(t, err)
	require.True(t, info.Mode().Perm() == 0o600 || runtime.GOOS == "windows")
	require.Equal(t, "wal", journalMode(t, file))

	require.Equal(t, "delete", journalMode(t, "own.db"))
	add(t, "sqlite:own.db", "x")
	require.Equal(t, "delete", journalMode(t, "own.db"))

	for _, location := range []string{"sqlite:", "sqlite::memory:", "sqlite:x?mode=ro", "sqlite://u:SECRET@host/x", "sqlite:new"} {
		_, _, err := Open(t.Context(), location, true)
		require.ErrorContains(t, err, "SQLite", location)
	}
}

func TestAFolderKeepsItsMeaning(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("no folder has a colon")
	}
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("sqlite:old", 0o700))
	for _, folder := range []string{"sqlite:old", "./sqlite:new", "sqlite", "postgres:x"} {
		add(t, folder, "x")
		require.FileExists(t, folder+"/x")
	}
}

func TestNoErrorHasAPassword(t *testing.T) {
	for _, location := range []string{
		"postgres://u:12/SECRET@127.0.0.1/db", "postgres://u:a@SECRET@127.0.0.1/db", "postgres://u:12?SECRET@127.0.0.1/db",
		"postgres://u:12#SECRET@127.0.0.1/db", "postgres://u:SECRET%zz@127.0.0.1/db", "postgres://u:SECRET@127.0.0.1:port/db",
		"postgres://u:SECRET@127.0.0.1/db?sslmode=odd", "postgres://127.0.0.1/db?password=SECRET&connect_timeout=x",
		"postgres://127.0.0.1/db?password=SECRET%", "postgres://u:SECRET/db", "postgres://u:SECRET@[/db",
		"postgres://127.0.0.1/db?password=a&SECRET",
	} {
		_, _, err := parsePostgres(location)
		require.ErrorContains(t, err, "invalid PostgreSQL URL", location)
		require.NotContains(t, err.Error(), "SECRET", location)
	}
	for _, location := range []string{
		"mysql://u:SECRET@127.0.0.1/db", " postgres://u:SECRET@127.0.0.1/db", "postgres:/u:SECRET@127.0.0.1/db",
		"postgresql:db?password=SECRET", "host=127.0.0.1 password=SECRET",
	} {
		require.False(t, Missing(location), "a note would name it")
		_, _, err := Open(t.Context(), location, true)
		require.ErrorContains(t, err, "unknown scheme")
		require.NotContains(t, err.Error(), "SECRET")
	}
	_, _, err := parsePostgres("postgres://u:SECRET@127.0.0.1/db?sslmode=odd")
	require.ErrorContains(t, err, "sslmode")
}

func TestPostgresParameters(t *testing.T) {
	settings, options, err := parsePostgres("postgresql://u@127.0.0.1:1,127.0.0.1:2/db?table_prefix=x_&password=a+b%20c%40")
	require.NoError(t, err)
	require.Len(t, options, 1)
	require.Equal(t, "a+b c@", settings.Password)
	require.NotContains(t, settings.RuntimeParams, "table_prefix")
}

func TestHide(t *testing.T) {
	args := []string{`--stor=postgres://u:SE"CRET@h/db`, "ldap://kept"}
	require.Equal(t, `--stor=postgres://... "--stor=postgres://..." ldap://kept`, Hide(fmt.Sprintf("%[1]s %[1]q %s", args[0], args[1]), args))
	require.Equal(t, "postgres://... is cut", Hide("postgres://u:SE is cut", args))
	require.Equal(t, Forms, Hide(Forms, args))
}
