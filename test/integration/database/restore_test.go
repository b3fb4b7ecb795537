package database_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestNodesNoticeARestore(t *testing.T) {
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	link := servers.StartRelay(t, s.Addr)
	writer, away := node(t, s.store(t, s.Addr, sqlstore.PollOnServer()), access.Options{}), node(t, s.store(t, link.Addrs[0]), access.Options{})
	require.NoError(t, writer.Admin().Update(t.Context(), found("kept")))
	s.Run(t, "pg_dump", "-Fc", "-f", "backup", s.name)
	require.NoError(t, writer.Admin().Update(t.Context(), found("lost")))
	lost := writer.Revision()
	waitFor(t, away, lost)

	// When this node looks again, the revision has the number that it knows.
	link.Cut()
	s.Run(t, "pg_restore", "--clean", "--single-transaction", "-d", s.name, "backup")
	eventually(t, "the writer has gone back", func() bool { return !owns(writer, "lost") && writer.Health().Err == nil })
	require.NoError(t, writer.Admin().Update(t.Context(), found("since")))
	require.Equal(t, lost.Number, writer.Revision().Number)
	link.Restore()
	eventually(t, "the other node has noticed", func() bool { return owns(away, "since") })
	for _, m := range []*access.Manager{writer, away} {
		require.True(t, owns(m, "kept") && owns(m, "since") && !owns(m, "lost"))
	}
	require.ElementsMatch(t, []string{"kept", "since"}, projects(t, s.db))
}

func TestAHalfRestoredDatabaseIsNotBelieved(t *testing.T) {
	t.Parallel()
	server := servers.StartPostgres(t)
	for i, last := range []string{"format", "writers", "log"} {
		t.Run(last, func(t *testing.T) {
			s, backup := newSite(t, server), fmt.Sprint("backup", i)
			m := node(t, s.store(t, s.Addr), access.Options{})
			require.NoError(t, m.Admin().Update(t.Context(), found("kept")))
			s.Run(t, "pg_dump", "-Fc", "-f", backup, s.name)
			require.NoError(t, m.Admin().Update(t.Context(), found("lost")))

			mustExec(t, s.db, `DROP TABLE projects, realmgate_format, realmgate_writers, realmgate_log, realmgate_chunks`)
			eventually(t, "Health tells", func() bool { return m.Health().Err != nil })
			restore := func(args ...string) { s.Run(t, "pg_restore", append(args, "-d", s.name, backup)...) }
			restore("--section=pre-data")
			for _, table := range []string{"format", "writers", "log", "chunks"} {
				if table != last {
					restore("--data-only", "-t", "realmgate_"+table)
				}
			}
			require.ErrorContains(t, m.Admin().Update(t.Context(), found("early")), "being restored")
			require.True(t, owns(m, "kept"), "by the last policy")

			restore("--data-only", "-t", "realmgate_"+last)
			eventually(t, "the node has gone back", func() bool { return !owns(m, "lost") && m.Health().Err == nil })
			require.True(t, owns(m, "kept"))
		})
	}
}
