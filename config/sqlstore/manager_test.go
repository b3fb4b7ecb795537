package sqlstore

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	driver "modernc.org/sqlite"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

func node(t *testing.T, s config.Store) *access.Manager {
	m, err := access.Open(t.Context(), s, access.Options{Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	return m
}

func addRow(tx *access.Tx, name string) error {
	q, err := Tx(tx.Context())
	if err != nil {
		return err
	}
	return addProject(tx.Context(), q, name)
}

func addOwner(tx *access.Tx, name string) error {
	if err := tx.AddUser(name+"@pve", access.UserChange{}); err != nil {
		return err
	}
	return tx.Grant(access.Grant{Path: "/pool/" + name, Members: []string{name + "@pve"}, Roles: []string{"PVEAuditor"}})
}

func found(name string) func(*access.Tx) error {
	return func(tx *access.Tx) error {
		if err := addOwner(tx, name); err != nil {
			return err
		}
		return addRow(tx, name)
	}
}

func owns(m *access.Manager, name string) bool {
	return m.Checker().Allowed(name+"@pve", "/pool/"+name, privilege.VMAudit)
}

func TestAGrantAndARowLandTogether(t *testing.T) {
	s := newStoreWithProjects(t)
	m, other := node(t, s), node(t, on(t, s.db, PollEvery(time.Second)))
	mustExec(t, s.db, `INSERT INTO projects (name) VALUES ('taken')`)

	require.IsType(t, &driver.Error{}, m.Admin().Update(t.Context(), found("taken")))
	require.ErrorContains(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error {
		q, err := Tx(tx.Context())
		require.NoError(t, err)
		_, err = q.ExecContext(tx.Context(), `INSERT INTO projects VALUES ('orphan', 'nobody')`) // fails at the commit
		return errors.Join(err, addOwner(tx, "orphan"))
	}), "FOREIGN KEY")
	_, err := m.Admin().Preview(t.Context(), found("previewed"))
	require.ErrorIs(t, err, ErrNoTx)
	require.False(t, owns(m, "taken") || owns(m, "orphan") || owns(m, "previewed"))

	require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error {
		defer func() { require.False(t, owns(m, "web"), "before the commit") }()
		return found("web")(tx)
	}))
	require.True(t, owns(m, "web"))
	require.Equal(t, 2, count(t, s.db, "projects"))
	require.NoError(t, other.WaitFor(t.Context(), m.Revision()))
	require.True(t, owns(other, "web"))
	require.False(t, owns(other, "taken") || owns(other, "orphan"))
}

func TestTheFilesAreThoseOfAFolder(t *testing.T) {
	s, dir := on(t, openDB(t, newFile(t)+quick)), config.Dir(t.TempDir())
	for _, store := range []config.Store{s, dir} {
		require.NoError(t, put(t.Context(), store, config.Files{"user.cfg": lines(500)}))
		admin := node(t, store).Admin()
		for i := range 12 {
			require.NoError(t, admin.Update(t.Context(), func(tx *access.Tx) error {
				return errors.Join(addOwner(tx, fmt.Sprint("owner", i)), tx.DeleteUser(fmt.Sprintf("user%d@pve", 37*i)))
			}))
		}
	}
	got, want := readAll(t, s), readAll(t, dir)
	for _, name := range []string{"user.cfg", "catalog.json"} { // the others hold times
		require.Equal(t, string(want[name]), string(got[name]))
	}
	require.GreaterOrEqual(t, count(t, s.db, `realmgate_log WHERE name = 'user.cfg' AND kind = 2 AND length(data) < 200`), 11)
}

const childVariable = "SQLSTORE_TEST_DSN"

// child runs the test again, in a process that finds dsn in childVariable.
func child(ctx context.Context, t *testing.T, dsn string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), childVariable+"="+dsn)
	return cmd
}

func TestProcessesShareAFile(t *testing.T) {
	const processes, goroutines, changes = 3, 3, 20
	if dsn := os.Getenv(childVariable); dsn != "" {
		m := node(t, on(t, openDB(t, dsn)))
		var wg sync.WaitGroup
		for g := range goroutines {
			wg.Go(func() {
				for i := range changes {
					assert.NoError(t, m.Admin().Update(t.Context(), found(fmt.Sprintf("p%d-%d-%d", os.Getpid(), g, i))))
				}
			})
		}
		wg.Wait()
		return
	}
	// Neither has a busy timeout.
	for _, settings := range []string{quick, "?_pragma=synchronous(OFF)"} {
		dsn := newFile(t) + settings
		db := openDB(t, dsn)
		mustExec(t, db, projectsTable)
		var wg sync.WaitGroup
		for range processes {
			wg.Go(func() {
				out, err := child(t.Context(), t, dsn).CombinedOutput()
				assert.NoError(t, err, "%s", out)
			})
		}
		wg.Wait()
		require.Equal(t, processes*goroutines*changes, count(t, db, "projects"))
		m := node(t, on(t, db))
		rows, err := db.QueryContext(t.Context(), `SELECT name FROM projects`)
		require.NoError(t, err)
		for name := ""; rows.Next(); {
			require.NoError(t, rows.Scan(&name))
			require.True(t, owns(m, name), name)
		}
		require.NoError(t, rows.Err())
	}
}

func TestAWriterIsKilledHalfway(t *testing.T) {
	if dsn := os.Getenv(childVariable); dsn != "" {
		require.NoError(t, node(t, on(t, openDB(t, dsn))).Admin().Update(t.Context(), func(tx *access.Tx) error {
			require.NoError(t, addRow(tx, "web"))
			fmt.Println("halfway")
			_, _ = io.Copy(io.Discard, os.Stdin) // until it is killed
			return addOwner(tx, "web")
		}))
		return
	}
	dsn := newFile(t) + quick
	db := openDB(t, dsn)
	mustExec(t, db, projectsTable)
	ctx, kill := context.WithCancel(t.Context())
	defer kill()
	writer := child(ctx, t, dsn)
	_, err := writer.StdinPipe()
	require.NoError(t, err)
	out, err := writer.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, writer.Start())
	line, _ := bufio.NewReader(out).ReadString('\n')
	kill()
	require.Error(t, writer.Wait())
	require.Equal(t, "halfway\n", line)

	m := node(t, on(t, db))
	require.NoError(t, m.Admin().Update(t.Context(), found("next")), "the lock is free")
	require.False(t, owns(m, "web"))
	require.Zero(t, count(t, db, "projects WHERE name = 'web'"))
}
