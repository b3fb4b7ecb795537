package access_test

import (
	"bytes"
	"database/sql"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/histories"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/secretfile"
)

func newSQLite(t testing.TB, data config.Files) config.Store {
	db, err := sql.Open("sqlite", filepath.Join(t.TempDir(), "test.db")+"?_pragma=synchronous(off)&_pragma=foreign_keys(on)")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	store := sqlstore.SQLite(db)
	put(t, store, data)
	return store
}

// answersOf asks a policy about every account, with the lines of its explanations.
func answersOf(policy *acl.Policy) string {
	var text strings.Builder
	for _, who := range slices.Concat(histories.Users, histories.Tokens, []string{config.Anyone}) {
		fmt.Fprintln(&text, policy.AllPermissions(who))
		for _, path := range histories.Paths[2:5] {
			fmt.Fprintln(&text, policy.Explain(who, path, histories.Privileges[0]))
		}
	}
	return text.String()
}

// listingsOf is all else that a Manager shows.
func listingsOf(t *testing.T, m *access.Manager) string {
	a := m.Admin()
	factors, err := a.AllFactors(t.Context())
	return fmt.Sprintln(fmt.Sprint(a.Users()), fmt.Sprint(a.Groups()), fmt.Sprint(a.Pools()), fmt.Sprint(a.Roles()), fmt.Sprint(a.Grants()),
		factors, err, m.Health().Warnings, m.Health().LoginErr)
}

// editByHand drops, repeats, moves or adds a line, or saves the file another way.
func editByHand(d histories.Dice, data []byte) []byte {
	lines := slices.Collect(bytes.Lines(data))
	if len(lines) == 0 {
		return data
	}
	at, other := d.IntN(len(lines)), d.IntN(len(lines))
	switch d.IntN(6) {
	case 0, 1:
		lines = slices.Delete(lines, at, at+1)
	case 2:
		lines = slices.Insert(lines, at, []byte("# a note\n"))
	case 3:
		lines[at], lines[other] = lines[other], lines[at]
	case 4:
		lines[at] = bytes.Replace(lines[at], []byte(":1:"), []byte(":0:"), 1)
	default:
		return bytes.ReplaceAll(data, []byte("\n"), []byte("\r\n"))
	}
	return append([]byte{}, bytes.Join(lines, nil)...)
}

func formatter[T interface{ Format() []byte }](parse func([]byte) (T, error)) func(*testing.T, []byte) []byte {
	return func(t *testing.T, data []byte) []byte {
		parsed, err := parse(data)
		require.NoError(t, err)
		return parsed.Format()
	}
}

var formatters = map[string]func(*testing.T, []byte) []byte{
	"user.cfg": formatter(config.ParseUsers), "priv/tfa.cfg": formatter(factor.ParseFile),
	"priv/token.cfg": formatter(secretfile.TokenSecrets.Parse), "priv/logouts.cfg": formatter(secretfile.Logouts.Parse),
}

func TestAfterAnyHistoryAManagerIsAsIfJustOpened(t *testing.T) {
	for seed := range uint64(4) {
		d, catalog := histories.NewDice(seed), histories.Catalog(t, seed%4 == 3)
		store := config.Memory(d.Files())
		if seed%2 == 1 {
			store = newSQLite(t, d.Files())
		}
		nodes := [2]*access.Manager{histories.Open(t, store, catalog, false), histories.Open(t, store, catalog, false)}
		kept := map[*acl.Policy]string{}
		for step := range 100 {
			before, err := store.Read(t.Context(), "/")
			require.NoError(t, err)
			users, err := config.ParseUsers(before["user.cfg"])
			require.NoError(t, err)
			byHand, ops := d.OneIn(6), []histories.Op{d.Op(t, users.Entries), d.Op(t, users.Entries), d.Op(t, users.Entries)}
			if name := histories.Pick(d, "user.cfg", "user.cfg", "user.cfg", "priv/token.cfg", "priv/tfa.cfg"); byHand && before[name] != nil {
				put(t, store, config.Files{name: editByHand(d, before[name])})
			} else if !byHand {
				require.NoError(t, nodes[d.IntN(2)].Admin().Update(t.Context(), func(tx *access.Tx) error {
					for _, op := range ops {
						_ = op.Run(tx) // one that fails has changed nothing
					}
					return nil
				}))
			}
			after, err := store.Read(t.Context(), "/")
			require.NoError(t, err)
			for name, format := range formatters {
				if !byHand && !bytes.Equal(after[name], before[name]) {
					require.Equal(t, string(format(t, after[name])), string(after[name]), "seed %d, step %d", seed, step)
				}
			}
			fresh := histories.Open(t, config.Memory(after), catalog, false)
			answers, listings := answersOf(fresh.Checker().Policy()), listingsOf(t, fresh)
			for _, m := range nodes {
				require.NoError(t, m.Reload(t.Context()))
				require.Equal(t, answers, answersOf(m.Checker().Policy()), "seed %d, step %d", seed, step)
				require.Equal(t, listings, listingsOf(t, m), "seed %d, step %d", seed, step)
			}
			if require.NoError(t, fresh.Close()); step%10 == 0 {
				kept[nodes[0].Checker().Policy()] = answers
			}
		}
		for policy, answers := range kept {
			require.Equal(t, answers, answersOf(policy), "a policy that was kept gives its old answers")
		}
		require.NoError(t, nodes[0].Close())
		require.NoError(t, nodes[1].Close())
	}
}

func TestAFollowerParsesOnlyWhatChanged(t *testing.T) {
	for _, store := range []config.Store{config.Dir(t.TempDir()), newSQLite(t, nil)} {
		put(t, store, asBytes(people(strings.Join(numbered(2000), " "), "")))
		writer := openOn(t, store)
		writer.do(each(addGroup("ops"), addToken(nil, "user1@pve!first", separated), addRecovery(nil, "user1@pve"), deleteUser("user2@pve")))
		follower := openOn(t, store)
		for _, c := range []change{
			grant("/vms/1", "user7@pve", "PVEVMUser"), addUser("new@pve", "ops"), addToken(nil, "user900@pve!ci", full), addRecovery(nil, "user9@pve"),
			addPool("dev", "/vms/1"), deleteUser("user7@pve"), addRole("Own"),
		} {
			before := follower.Snapshot()
			writer.do(c)
			require.NoError(t, follower.Reload(t.Context()))
			require.NotSame(t, before, follower.Snapshot())
			require.False(t, follower.Snapshot().Engine.MayWarnAnew(before.Engine), "which is true of any that is compiled in full")
		}
	}
}

func TestATicketIsRememberedAcrossOtherChanges(t *testing.T) {
	s := open(t, people("joe ann", ""))
	ticket := s.login("joe@pve").Ticket
	require.NoError(t, s.verify(ticket))
	s.do(each(grant("/", "ann@pve", "PVEAuditor"), logOut("ann@pve"), deleteUser("ann@pve")))
	_, remembered := s.Snapshot().Keys.Value.Tickets.Find(ticket, s.now(), time.Time{})
	require.True(t, remembered)
	s.do(logOut("joe@pve"))
	require.ErrorIs(t, s.verify(ticket), access.ErrUnauthenticated)
}

func TestTheProgramsOwnConstraintComesBackAsItIs(t *testing.T) {
	s := openOn(t, newSQLite(t, asBytes(people("joe", ""))))
	err := s.Admin().Update(t.Context(), each(grant("/vms", "joe@pve", "PVEAuditor"), func(tx *access.Tx) error {
		own, err := sqlstore.Tx(tx.Context())
		require.NoError(t, err)
		return errOf(own.ExecContext(tx.Context(), `CREATE TABLE orgs (id PRIMARY KEY);
			CREATE TABLE projects (org REFERENCES orgs DEFERRABLE INITIALLY DEFERRED); INSERT INTO projects VALUES (1)`))
	}))
	require.ErrorContains(t, err, "FOREIGN KEY")
	require.NotErrorIs(t, err, access.ErrUnavailable)
	require.False(t, s.joeAudits())
}
