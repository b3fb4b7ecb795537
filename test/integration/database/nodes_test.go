package database_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func node(t *testing.T, store config.Store, opts access.Options) *access.Manager {
	opts.Logger = slog.New(slog.DiscardHandler)
	m, err := access.Open(t.Context(), store, opts)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	return m
}

// found makes a project: a row of the program's own, and an owner who has a token and a grant.
func found(name string) func(*access.Tx) error {
	return func(tx *access.Tx) error {
		if err := addProject(tx.Context(), name); err != nil {
			return err
		}
		return addOwner(tx, name)
	}
}

func addOwner(tx *access.Tx, name string) error {
	if err := tx.AddUser(name+"@pve", access.UserChange{}); err != nil {
		return err // as it would if the change were applied twice
	}
	if _, err := tx.AddToken(name+"@pve!api", access.TokenChange{}); err != nil {
		return err
	}
	return tx.Grant(access.Grant{Path: "/pool/" + name, Members: []string{name + "@pve"}, Roles: []string{"PVEAuditor"}})
}

func owns(m *access.Manager, name string) bool {
	return m.Checker().Allowed(name+"@pve", "/pool/"+name, privilege.VMAudit)
}

func waitFor(t *testing.T, m *access.Manager, revision config.Revision) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.NoError(t, m.WaitFor(ctx, revision))
}

func TestOneTransaction(t *testing.T) {
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	m := node(t, s.store(t, s.Addr), access.Options{})
	mustExec(t, s.db, `ALTER TABLE projects ADD UNIQUE (name) DEFERRABLE INITIALLY DEFERRED; INSERT INTO projects (name) VALUES ('taken')`)

	refusal := errors.New("refused")
	require.Same(t, refusal, m.Admin().Update(t.Context(), func(tx *access.Tx) error {
		require.NoError(t, found("refused")(tx))
		return refusal
	}))
	atCommit, ok := errors.AsType[*pgconn.PgError](m.Admin().Update(t.Context(), found("taken")))
	require.True(t, ok)
	require.Equal(t, "23505", atCommit.Code)
	require.False(t, owns(m, "refused") || owns(m, "taken"))
	require.Equal(t, []string{"taken"}, projects(t, s.db))
	require.Empty(t, readAll(t, s.store(t, s.Addr)))

	// The commit has to wait for a rival's row. A change that begins meanwhile must not hide it from a follower.
	second, follower := node(t, s.store(t, s.Addr), access.Options{}), node(t, s.store(t, s.Addr), access.Options{})
	rival, err := s.db.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	_, err = rival.ExecContext(t.Context(), `INSERT INTO projects (name) VALUES ('late')`)
	require.NoError(t, err)
	results := make(chan error, 2)
	for i, name := range []string{"late", "next"} {
		go func() { results <- []*access.Manager{m, second}[i].Admin().Update(t.Context(), found(name)) }()
		eventually(t, "the change waits", func() bool {
			var waiting int
			require.NoError(t, s.db.QueryRowContext(t.Context(), `SELECT count(*) FROM pg_locks WHERE NOT granted`).Scan(&waiting))
			return waiting == i+1
		})
	}
	require.False(t, owns(m, "late") || owns(follower, "late"), "before the commit")
	require.NoError(t, rival.Rollback())
	require.NoError(t, errors.Join(<-results, <-results))
	require.True(t, owns(m, "late"))
	eventually(t, "the follower has the second change", func() bool { return owns(follower, "next") })
	require.True(t, owns(follower, "late"))
	require.ElementsMatch(t, []string{"taken", "late", "next"}, projects(t, s.db))
}

func TestReadYourWritesBehindPgBouncer(t *testing.T) {
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	pooled := s.url(s.StartPgBouncer()) + "&default_query_exec_mode=exec"
	var nodes []*access.Manager
	for range 3 {
		nodes = append(nodes, node(t, sqlstore.Postgres(openDB(t, "pgx", pooled), sqlstore.PollEvery(time.Second)), access.Options{}))
	}
	for i := range 30 {
		writer, name := nodes[i%3], fmt.Sprint("p", i)
		require.NoError(t, writer.Admin().Update(t.Context(), found(name)))
		var carried config.Revision
		require.NoError(t, carried.UnmarshalText([]byte(writer.Revision().String())))
		waitFor(t, nodes[(i+2)%3], carried)
		require.True(t, owns(nodes[(i+2)%3], name))
	}
	require.NoError(t, nodes[0].Admin().Update(t.Context(), func(tx *access.Tx) error { return addProject(tx.Context(), "only a row") }))
	waitFor(t, nodes[1], nodes[0].Revision())

	require.NoError(t, nodes[0].Admin().Update(t.Context(), func(tx *access.Tx) error { return tx.DeleteUser("p0@pve") }))
	eventually(t, "the others follow unasked", func() bool { return !owns(nodes[1], "p0") && !owns(nodes[2], "p0") })
}

func TestANodeWithAReadOnlyAccount(t *testing.T) {
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	writer := node(t, s.store(t, s.Addr), access.Options{})
	mustExec(t, s.db, `CREATE ROLE reader LOGIN PASSWORD 'reader';
		GRANT SELECT ON realmgate_format, realmgate_writers, realmgate_log, realmgate_chunks TO reader`)
	url := strings.Replace(s.url(s.Addr), "postgres:"+servers.PostgresPassword, "reader:reader", 1)
	reader := node(t, sqlstore.Postgres(openDB(t, "pgx", url), sqlstore.PollOnServer()), access.Options{})

	const password = "correct horse"
	var secret string
	require.NoError(t, writer.Admin().Update(t.Context(), func(tx *access.Tx) (err error) {
		if err := errors.Join(found("web")(tx), tx.SetPassword("web@pve", password)); err != nil {
			return err
		}
		secret, err = tx.AddToken("web@pve!ci", access.TokenChange{})
		return err
	}))
	session, err := writer.Login(t.Context(), access.Credentials{User: "web@pve", Password: password})
	require.NoError(t, err)

	waitFor(t, reader, writer.Revision())
	require.True(t, owns(reader, "web"))
	_, err = reader.VerifyToken("PVEAPIToken=web@pve!ci=" + secret)
	require.NoError(t, err)
	_, err = reader.VerifyTicket(t.Context(), session.Ticket)
	require.NoError(t, err)
	require.ErrorContains(t, reader.Admin().Update(t.Context(), found("other")), "permission denied")

	require.NoError(t, writer.Admin().Update(t.Context(), found("later")))
	eventually(t, "it follows unasked", func() bool { return owns(reader, "later") && reader.Health().Err == nil })
}

func TestAnOutage(t *testing.T) {
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	link, other := servers.StartRelay(t, s.Addr), node(t, s.store(t, s.Addr), access.Options{})
	require.NoError(t, other.Admin().Update(t.Context(), found("old")))
	lasting := node(t, s.store(t, link.Addrs[0]), access.Options{})
	strict := node(t, s.store(t, link.Addrs[0], sqlstore.PollOnServer()), access.Options{MaxStale: 3 * time.Second})

	link.Cut()
	require.NoError(t, other.Admin().Update(t.Context(), func(tx *access.Tx) error { return errors.Join(tx.DeleteUser("old@pve"), found("new")(tx)) }))
	eventually(t, "MaxStale has passed", func() bool { return !owns(strict, "old") })
	require.True(t, owns(lasting, "old"), "by the last policy")
	for _, m := range []*access.Manager{lasting, strict} {
		eventually(t, "Health tells", func() bool { return errors.Is(m.Health().Err, access.ErrUnavailable) })
		require.Positive(t, m.Health().Stale)
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		require.ErrorIs(t, m.Admin().Update(ctx, found("never")), access.ErrUnavailable)
		cancel()
	}

	link.Restore()
	for _, m := range []*access.Manager{lasting, strict} {
		eventually(t, "the node is back", func() bool { return owns(m, "new") && m.Health().Err == nil })
		require.False(t, owns(m, "old") || owns(m, "never"))
	}
}
