package sqlstore

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

func lines(n int) (text []byte) {
	for i := range n {
		text = fmt.Appendf(text, "user:user%d@pve:1:0::::::\n", i)
	}
	return text
}

// churn makes a fold due after about every tenth call, and keeps the size of the file.
func churn(t *testing.T, s *store, text []byte, round int) config.Revision {
	insert := strings.Repeat(string(rune('a'+round%26)), leastFold/10)
	copy(text[round:], insert)
	return write(t, s, nil, splices{"x": {{Offset: round, Remove: len(insert), Insert: insert}}})
}

func TestAnUpdateOfALargeFileStoresTheDifference(t *testing.T) {
	s, text := on(t, openDB(t, newFile(t)+quick)), lines(50_000)
	before := write(t, s, config.Files{"x": text}, nil)
	text = bytes.Replace(text, []byte("user777@"), []byte("other@"), 1)
	require.NoError(t, put(t.Context(), s, config.Files{"x": text}))
	require.Equal(t, 1, count(t, s.db, `realmgate_log WHERE kind = 2 AND length(data) < 30`))
	require.Equal(t, text, readAll(t, s)["x"])
	d := since(t, s, before, "x")
	require.Empty(t, d.Files)
	require.Equal(t, d.Revision, write(t, s, config.Files{"x": text}, nil), "the same again is no change")
}

func TestHistoryIsFolded(t *testing.T) {
	for size, tooManyRows := range map[int]int{5000: 23, 120_000: 43} { // a larger file keeps more
		s, text := on(t, openDB(t, newFile(t)+quick)), lines(size)
		revisions := []config.Revision{write(t, s, config.Files{"x": text}, nil)}
		for round := range 60 {
			revisions = append(revisions, churn(t, s, text, round))
			if round%5 == 0 {
				require.True(t, bytes.Equal(text, readAll(t, s)["x"]), "while a fold runs")
			}
		}
		settled(s)
		require.Less(t, count(t, s.db, "realmgate_log WHERE name <> ''"), tooManyRows)
		if chunks := count(t, s.db, "realmgate_chunks"); len(text) > chunkSize {
			require.Equal(t, len(text)/chunkSize+1, chunks)
		} else {
			require.Zero(t, chunks)
		}
		require.Len(t, since(t, s, revisions[55], "x").Splices["x"], 5)
		require.True(t, bytes.Equal(text, since(t, s, revisions[1], "x").Files["x"]))

		write(t, s, config.Files{"x": nil}, nil)
		require.Zero(t, count(t, s.db, "realmgate_chunks"))
		require.Zero(t, count(t, s.db, "realmgate_log WHERE length(data) > 0"))
	}
}

func TestCommandsThatExitAtOnceFoldToo(t *testing.T) {
	db, text := openDB(t, newFile(t)+quick), lines(5000)
	write(t, on(t, db), config.Files{"x": text}, nil)
	for round := range 40 {
		churn(t, on(t, db), text, round)
		require.Less(t, count(t, db, "realmgate_log WHERE name <> ''"), 23)
	}
}

func TestAFoldThatDiedLeavesNothingForGood(t *testing.T) {
	s, text := on(t, openDB(t, newFile(t)+quick)), lines(50_000)
	write(t, s, config.Files{"x": text}, nil)
	died := churn(t, s, text, 0)
	mustExec(t, s.db, `INSERT INTO realmgate_chunks VALUES ('x', ?, 0, ?)`, died.Number, slices.Clone(text[:chunkSize]))
	require.True(t, bytes.Equal(text, readAll(t, s)["x"]))
	for round := range 25 {
		churn(t, s, text, round)
	}
	settled(s)
	require.Equal(t, len(text)/chunkSize+1, count(t, s.db, "realmgate_chunks"))
	require.True(t, bytes.Equal(text, readAll(t, s)["x"]))
}

func TestOtherFilesDoNotPushAFollowerOut(t *testing.T) {
	s := on(t, openDB(t, newFile(t)+quick))
	held := write(t, s, config.Files{"x": lines(10), "same": {}, "gone": {}}, nil)
	write(t, s, config.Files{"gone": nil}, splices{"x": {{Insert: "#"}}})
	for i := range keptRemovals + 600 {
		write(t, s, config.Files{fmt.Sprint("login/", i): nil}, nil)
	}
	require.LessOrEqual(t, count(t, s.db, "realmgate_log WHERE name <> ''"), keptRemovals+300)
	require.Zero(t, count(t, s.db, "realmgate_log WHERE name = 'gone'"))
	require.Equal(t, 2, count(t, s.db, "realmgate_writers"))

	d := since(t, s, held, "x", "same", "gone")
	require.Equal(t, config.Delta{Revision: d.Revision, Files: config.Files{"gone": nil}, Splices: splices{"x": {{Insert: "#"}}}}, d)
}

func TestAFollowerThatWasAwayTooLongStartsAfresh(t *testing.T) {
	s := on(t, openDB(t, newFile(t)+quick))
	held := write(t, s, config.Files{"x": {}}, nil)
	for i := range keptWriters {
		s.memory = memory{} // as a new process has it
		write(t, s, config.Files{"y": {byte(i)}}, nil)
	}
	require.Equal(t, keptWriters, count(t, s.db, "realmgate_writers"))
	require.True(t, since(t, s, held, "x").Afresh)
}

const restoreSQL = `BEGIN IMMEDIATE; DELETE FROM realmgate_log; DELETE FROM realmgate_writers;
	INSERT INTO realmgate_log SELECT * FROM log; INSERT INTO realmgate_writers SELECT * FROM writers; COMMIT`

func TestARestoreIsNoticed(t *testing.T) {
	s := on(t, openDB(t, newFile(t)+quick))
	kept := write(t, s, config.Files{"x": []byte("a")}, nil)
	mustExec(t, s.db, `CREATE TABLE log AS SELECT * FROM realmgate_log; CREATE TABLE writers AS SELECT * FROM realmgate_writers`)
	lost := write(t, s, nil, splices{"x": {{Insert: "lost"}}})
	next := watching(t, on(t, s.db), "x")
	require.True(t, next().Changed)

	mustExec(t, s.db, restoreSQL)
	require.Equal(t, lost.Number, write(t, s, config.Files{"other": {}}, nil).Number)
	for !next().Changed {
		continue
	}
	d := since(t, s, lost, "x")
	require.True(t, d.Afresh)
	require.Equal(t, config.Files{"x": []byte("a")}, d.Files)
	require.False(t, since(t, s, kept, "x").Afresh)
	require.Error(t, s.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
		_, err := tx.Write(nil, splices{"x": {{Offset: 5}}})
		return err
	}), "the writer has forgotten the size that the file had")
}

// A follower can be ahead of its watch, by a change or a read of its own.
func TestARestoreToWhatAWatchLastSawIsNoticed(t *testing.T) {
	for _, own := range []bool{true, false} {
		s := on(t, openDB(t, newFile(t)+quick))
		write(t, s, config.Files{"x": []byte("a")}, nil)
		mustExec(t, s.db, `CREATE TABLE log AS SELECT * FROM realmgate_log; CREATE TABLE writers AS SELECT * FROM realmgate_writers`)
		ctx, stop := context.WithCancel(t.Context())
		var events []config.WatchEvent
		s.Watch(ctx, []string{"x"}, func(e config.WatchEvent) {
			if events = append(events, e); len(events) == 2 {
				stop()
				return
			}
			if own {
				write(t, s, config.Files{"x": []byte("lost")}, nil)
			} else {
				write(t, on(t, s.db), config.Files{"x": []byte("lost")}, nil)
				readAll(t, s)
			}
			mustExec(t, s.db, restoreSQL)
			readAll(t, s)
		})
		require.Equal(t, config.WatchEvent{Changed: true}, events[1])
	}
}

func TestDamageIsAnError(t *testing.T) {
	for _, damage := range []string{
		`DELETE FROM realmgate_chunks WHERE part = 1`,
		`DELETE FROM realmgate_chunks`,
		`UPDATE realmgate_chunks SET data = substr(data, 2) WHERE part = 0`,
		`DELETE FROM realmgate_log WHERE kind = 1`,
		`DELETE FROM realmgate_log WHERE number = 3`,
		`UPDATE realmgate_log SET data = substr(data, 1, 2) WHERE number = 4`,
		`UPDATE realmgate_log SET kind = 9 WHERE number = 4`,
		`DELETE FROM realmgate_writers`,
		`DELETE FROM realmgate_format`,
		`DELETE FROM realmgate_log`,
	} {
		s := on(t, openDB(t, newFile(t)+quick))
		write(t, s, config.Files{"x": lines(25_000)}, nil)
		write(t, s, nil, splices{"x": {{Remove: 1, Insert: "1"}}})
		write(t, s, nil, splices{"x": {{Remove: 1, Insert: "2"}}})
		mustExec(t, s.db, damage)
		_, err := s.Read(t.Context(), "x")
		require.ErrorContains(t, err, "damaged", damage)
		if strings.Contains(damage, "WHERE") || strings.Contains(damage, "chunks") { // only the file is damaged
			write(t, s, config.Files{"x": lines(200)}, nil)
			require.Equal(t, lines(200), readAll(t, s)["x"])
		}
	}
}
