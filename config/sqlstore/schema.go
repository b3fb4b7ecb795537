package sqlstore

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// format is the version of the tables, which docs/sql.md describes.
const format = 1

// statements are those that each change or poll runs.
type statements struct{ lock, claim, head, files, touched, tip, advance, insert, dropLog, dropChunks string }

const (
	// The log always has a row without a name. A restore that goes table by table
	// would otherwise show the right revision with no files.
	versionSQL = `(SELECT version FROM @format WHERE EXISTS (SELECT 1 FROM @log WHERE name = ''))`
	// headSQL finds the newest revision, and how far the writer $2 got if it reached $1.
	headSQL = `SELECT number, mark, COALESCE((SELECT number FROM @writers WHERE number >= $1 AND mark = $2), 0) AS reached,
		COALESCE(` + versionSQL + `, 0) AS version FROM @writers ORDER BY number DESC LIMIT 1`
	claimSQL = `UPDATE @writers SET number = number + 1
		WHERE number = $1 AND mark = $2 AND $1 = (SELECT max(number) FROM @writers) AND $3 = ` + versionSQL
	insertSQL = `INSERT INTO @log (name, number, kind, size, weight, data) VALUES `
)

func (s *store) statements() statements {
	return statements{
		lock:       s.expand(s.lock(longestSilence)),
		claim:      s.expand(claimSQL),
		head:       s.expand(headSQL),
		files:      s.filesSQL(`l.name ` + s.isListed),
		touched:    s.expand(`SELECT 1 FROM @log WHERE name ` + s.isListed + ` AND number > $2 LIMIT 1`),
		tip:        s.expand(`SELECT kind, size, weight FROM @log WHERE name = $1 ORDER BY number DESC LIMIT 1`),
		advance:    s.expand(`UPDATE @writers SET number = $1 WHERE number = $2 AND mark = $3`),
		insert:     s.expand(insertSQL + `($1, $2, $3, $4, $5, $6)`),
		dropLog:    s.expand(`DELETE FROM @log WHERE name ` + s.isListed),
		dropChunks: s.expand(`DELETE FROM @chunks WHERE name ` + s.isListed),
	}
}

// filesSQL gives the head as a row without a name, and the rows of some files
// after revision $2 with mark $3. One statement sees one instant.
func (s *store) filesSQL(which string) string {
	head := strings.NewReplacer("$1", "$2", "$2", "$3").Replace(headSQL)
	return s.expand(`SELECT l.name, l.number, l.kind, l.size, l.weight, COALESCE(c.part, -1), COALESCE(c.data, l.data)
		FROM @log l LEFT JOIN @chunks c ON l.kind = 1 AND c.name = l.name AND c.number = l.number
		WHERE (` + which + `) AND l.number > $2
		UNION ALL SELECT '', number, version, mark, reached, -1, NULL FROM (` + head + `) AS head`)
}

func (s *store) expand(query string) string {
	return strings.ReplaceAll(strings.ReplaceAll(query, "@", s.prefix), "$", s.placeholder)
}

func newMark() int64 { return 1 + rand.Int64N(math.MaxInt64) }

// setUp makes the tables at the first use only. If they go later, they are
// probably being restored, and an empty Store would pass for the truth.
func (s *store) setUp(ctx context.Context) error {
	if s.prepared.Load() != nil {
		return nil
	}
	found, err := s.findTables(ctx)
	if err == nil && !found {
		if err = s.makeTables(ctx); err != nil && s.faultOf(err) == refusal {
			if found, again := s.findTables(ctx); found || again != nil {
				err = again // another node was first
			} else {
				err = fmt.Errorf("there is no table %sformat, and the tables cannot be made: %w", s.prefix, err)
			}
		}
	}
	if err != nil {
		return err
	}
	return s.prepare(ctx)
}

func (s *store) findTables(ctx context.Context) (found bool, err error) {
	q := s.session(ctx, patience)
	defer q.close()
	var count, version int64
	if _, err := q.row(s.expand(s.hasTables), nil, &count); err != nil || count == 0 {
		return false, err
	}
	if _, err := q.row(s.expand(`SELECT version FROM @format`), nil, &version); err != nil {
		return true, err
	}
	return true, s.checkFormat(version)
}

func (s *store) checkFormat(version int64) error {
	switch version {
	case format:
		return nil
	case 0:
		return s.damaged(s.prefix + "format or " + s.prefix + "log is empty")
	}
	return fmt.Errorf("the tables %s* have format %d, and this release knows only format %d: use a later one", s.prefix, version, format)
}

func (s *store) damaged(how string) error {
	return fmt.Errorf("the tables %s* are damaged, or are being restored: %s", s.prefix, how)
}

func (s *store) makeTables(ctx context.Context) error {
	q := s.session(ctx, patience)
	defer q.close()
	if err := q.begin(); err != nil {
		return err
	}
	for _, statement := range append(s.tables[:len(s.tables):len(s.tables)],
		`CREATE INDEX @log_removed ON @log (number) WHERE kind = 3`,
		insertSQL+`('', 0, 0, 0, 0, NULL)`,
		fmt.Sprintf(`INSERT INTO @format (version) VALUES (%d)`, format),
		fmt.Sprintf(`INSERT INTO @writers (number, mark) VALUES (1, %d)`, newMark()),
	) {
		if err := q.exec(s.expand(statement)); err != nil {
			return err
		}
	}
	return q.commit()
}

// prepare spares SQLite the parsing, which takes longer than the statements do.
func (s *store) prepare(ctx context.Context) error {
	prepared, kept := map[string]*sql.Stmt{}, false
	defer func() {
		for _, statement := range prepared {
			if !kept {
				_ = statement.Close()
			}
		}
	}()
	if !s.remote {
		q := s.sql
		for _, query := range []string{q.lock, q.claim, q.head, q.files, q.touched, q.tip, q.advance, q.insert, q.dropLog, q.dropChunks} {
			statement, err := s.db.PrepareContext(ctx, query)
			if err != nil {
				return &dbError{s.name, err}
			}
			prepared[query] = statement
		}
	}
	kept = s.prepared.CompareAndSwap(nil, &prepared)
	return nil
}
