package database_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

// owners returns whom addOwner has added, and checks that each is there whole.
func owners(t *testing.T, files config.Files) []string {
	find := func(file, pattern string) (names []string) {
		for _, match := range regexp.MustCompile(`(?m)^`+pattern).FindAllSubmatch(files[file], -1) {
			names = append(names, string(match[1]))
		}
		slices.Sort(names)
		return names
	}
	users := find("user.cfg", `user:(\S+?)@pve:`)
	assert.Equal(t, users, find("user.cfg", `token:(\S+?)@pve!api:`))
	assert.Equal(t, users, find("user.cfg", `acl:1:/pool/(\S+?):`))
	assert.Equal(t, users, find("priv/token.cfg", `(\S+?)@pve!api `))
	return users
}

// race has three writers on each of three Managers, until disturb returns. Those of
// projects whose names start with "row" run SQL of their own; the others share commits freely.
func race(t *testing.T, s *site, url string, disturb func(awaitProgress func())) {
	nodes := make([]*access.Manager, 3)
	for n := range nodes {
		nodes[n] = node(t, sqlstore.Postgres(openDB(t, "pgx", url)), access.Options{})
	}
	racing, stop := context.WithCancel(t.Context())
	var all sync.WaitGroup
	defer all.Wait()
	defer stop()
	var mu sync.Mutex
	var acknowledged, doubtful []string
	progress := make([]atomic.Int64, len(nodes))
	for writer := range 3 * len(nodes) {
		m := nodes[writer/3]
		all.Go(func() {
			for i := 0; racing.Err() == nil; i++ {
				name := fmt.Sprintf("row%d-%d", writer, i)
				change := found(name)
				if writer%3 != 0 {
					name = strings.TrimPrefix(name, "ro")
					change = func(tx *access.Tx) error { return addOwner(tx, name) }
				}
				var own error
				err := m.Admin().Update(t.Context(), func(tx *access.Tx) error { own = change(tx); return own })
				mu.Lock()
				switch {
				case err == nil:
					assert.True(t, owns(m, name), "in force when Update returns")
					acknowledged = append(acknowledged, name)
					progress[writer/3].Add(1)
				case strings.Contains(err.Error(), "may or may not"):
					doubtful = append(doubtful, name)
				case err != own: //nolint:errorlint // the driver's error for the program's own SQL comes back as it is
					assert.ErrorIs(t, err, access.ErrUnavailable)
				default:
					assert.NotErrorIs(t, err, access.ErrExists)
				}
				mu.Unlock()
			}
		})
	}
	disturb(func() {
		for n := range nodes {
			goal := progress[n].Load() + 10
			eventually(t, "each node makes changes", func() bool { return progress[n].Load() >= goal })
		}
	})
	stop()
	all.Wait()

	stored := owners(t, readAll(t, s.store(t, s.Addr)))
	t.Logf("%d changes acknowledged, %d in doubt, %d stored", len(acknowledged), len(doubtful), len(stored))
	slices.Sort(acknowledged)
	require.Equal(t, acknowledged, slices.DeleteFunc(slices.Clone(stored), func(name string) bool { return slices.Contains(doubtful, name) }))
	rows := projects(t, openDB(t, "pgx", s.url(s.Addr)))
	slices.Sort(rows)
	require.Equal(t, slices.DeleteFunc(slices.Clone(stored), func(name string) bool { return name[0] != 'r' }), rows)
	for _, m := range nodes {
		eventually(t, "each node has every change", func() bool {
			return !slices.ContainsFunc(stored, func(name string) bool { return !owns(m, name) })
		})
	}
}

func TestWritersRaceWhileTheServerIsKilled(t *testing.T) {
	t.Parallel()
	for _, pooled := range []bool{false, true} {
		t.Run(fmt.Sprint("PgBouncer=", pooled), func(t *testing.T) {
			s := newSite(t, servers.StartPostgres(t))
			url := s.url(s.Addr)
			if pooled {
				url = s.url(s.StartPgBouncer()) + "&default_query_exec_mode=exec"
			}
			race(t, s, url, func(awaitProgress func()) {
				for range 3 {
					awaitProgress()
					s.Kill()
					s.Start()
				}
				awaitProgress()
			})
		})
	}
}

func TestWritersRaceWhileCommitsAreCut(t *testing.T) {
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	var mu sync.Mutex
	random := rand.New(rand.NewPCG(1, 2))
	c := startCutter(t, s.Addr, func() int32 {
		mu.Lock()
		defer mu.Unlock()
		return []int32{isLost, losesReply, comesLate, passes, passes, passes, passes, passes}[random.IntN(8)]
	})
	race(t, s, s.url(c.addr), func(awaitProgress func()) {
		for c.cuts.Load() < 45 {
			awaitProgress()
		}
	})
}

func TestAWriterIsKilledHalfway(t *testing.T) {
	const variable = "HALFWAY_URL"
	if url := os.Getenv(variable); url != "" {
		m := node(t, sqlstore.Postgres(openDB(t, "pgx", url)), access.Options{})
		require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error {
			require.NoError(t, addProject(tx.Context(), "web"))
			fmt.Println("halfway")
			_, _ = io.Copy(io.Discard, os.Stdin) // until it is killed
			return addOwner(tx, "web")
		}))
		return
	}
	t.Parallel()
	s := newSite(t, servers.StartPostgres(t))
	writer := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	writer.Env = append(os.Environ(), variable+"="+s.url(s.Addr))
	_, err := writer.StdinPipe()
	require.NoError(t, err)
	out, err := writer.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, writer.Start())
	line, _ := bufio.NewReader(out).ReadString('\n')
	require.NoError(t, writer.Process.Kill())
	require.Error(t, writer.Wait())
	require.Equal(t, "halfway\n", line)

	m := node(t, s.store(t, s.Addr), access.Options{})
	require.NoError(t, m.Admin().Update(t.Context(), found("next")), "the lock is free")
	require.Equal(t, []string{"next"}, projects(t, s.db))
	require.Equal(t, []string{"next"}, owners(t, readAll(t, s.store(t, s.Addr))))
}
