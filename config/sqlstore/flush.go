package sqlstore

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
)

const (
	// keptWriters is for how many marks the database knows which revisions it has.
	keptWriters = 1000
	// Bounds of one statement.
	mostRows  = 32
	mostNames = 1000
)

// pending is what the changes of a batch have written, and the database has yet
// to hear of. So a change that fails has nothing to roll back, and those that
// share a commit share its statements.
type pending struct {
	entries map[string][]entry
	// revisions has the last one of each mark.
	revisions []config.Revision
	// stored is the row of writers that this process last wrote.
	stored config.Revision
}

func (p *pending) has(names []string) bool {
	return len(p.entries) > 0 && slices.ContainsFunc(names, func(name string) bool {
		return storename.IsFolder(name) || p.entries[name] != nil
	})
}

// accept makes a run's entries the next revision.
func (b *batch) accept(revision config.Revision, entries []entry) {
	p := &b.pending
	if p.entries == nil {
		p.entries = make(map[string][]entry, len(entries))
	}
	for _, e := range entries {
		e.number = revision.Number
		before, known := b.tips[e.name]
		if known {
			b.tips[e.name] = e.tip
		}
		if e.kind != spliced {
			p.entries[e.name] = []entry{e}
			delete(b.due, e.name)
			continue
		}
		p.entries[e.name] = append(p.entries[e.name], e)
		if weight := foldUpTo(before, e.tip); weight > 0 {
			if b.due == nil {
				b.due = map[string]int64{}
			}
			b.due[e.name] = weight
		}
	}
	p.revisions = append(slices.DeleteFunc(p.revisions, func(r config.Revision) bool { return r.Mark == revision.Mark }), revision)
	b.head = revision
}

func (b *batch) flush() error {
	p := &b.pending
	if len(p.revisions) == 0 {
		if p.stored.Number > b.head.Number {
			return b.advance(b.head) // takes back a claim, which a program's own SQL could commit
		}
		return nil
	}
	var replaced []string
	var entries []entry
	for _, name := range slices.Sorted(maps.Keys(p.entries)) {
		if entries = append(entries, p.entries[name]...); p.entries[name][0].kind != spliced {
			replaced = append(replaced, name)
		}
	}
	for names := range slices.Chunk(replaced, mostNames) {
		for _, drop := range []string{b.s.sql.dropLog, b.s.sql.dropChunks} {
			if err := b.exec(drop, b.s.list(names)); err != nil {
				return err
			}
		}
	}
	if err := b.insert(entries); err != nil {
		return err
	}
	for _, revision := range p.revisions {
		if err := b.advance(revision); err != nil {
			return err
		}
	}
	p.entries, p.revisions = nil, nil
	return nil
}

func (b *batch) insert(entries []entry) error {
	for len(entries) > 0 {
		var args []any
		count := 0
		// SQLite is quicker with one prepared statement for each.
		for bytes := 0; count < len(entries) && (count == 0 || b.s.remote && count < mostRows && bytes < chunkSize); count++ {
			e := entries[count]
			if e.kind == chunked {
				for part := 0; part*chunkSize < len(e.data); part++ {
					if err := b.insertChunk(e, part); err != nil {
						return err
					}
				}
				e.data = nil
			}
			args, bytes = append(args, e.name, e.number, e.kind, e.size, e.weight, e.data), bytes+len(e.data)
		}
		var query strings.Builder
		query.WriteString(b.s.sql.insert)
		for n := 6; n < len(args); n += 6 {
			fmt.Fprintf(&query, ", ($%d, $%d, $%d, $%d, $%d, $%d)", n+1, n+2, n+3, n+4, n+5, n+6)
		}
		if err := b.exec(query.String(), args...); err != nil {
			return err
		}
		entries = entries[count:]
	}
	return nil
}

// insertChunk may find it there: a fold that somebody else began makes the same bytes.
func (q *session) insertChunk(e entry, part int) error {
	return q.exec(q.s.expand(`INSERT INTO @chunks (name, number, part, data) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`),
		e.name, e.number, part, e.data[part*chunkSize:min(len(e.data), (part+1)*chunkSize)])
}

// advance records a writer's last revision, and forgets what is too old to matter.
func (b *batch) advance(revision config.Revision) (err error) {
	stored := b.pending.stored
	b.pending.stored = revision
	switch {
	case stored == revision: // claim has seen to it
	case stored.Mark == revision.Mark:
		err = b.exec(b.s.sql.advance, revision.Number, stored.Number, stored.Mark)
	default:
		if err = b.exec(b.s.expand(`INSERT INTO @writers (number, mark) VALUES ($1, $2)`), revision.Number, revision.Mark); err == nil {
			err = b.exec(b.s.expand(`DELETE FROM @writers WHERE number <= (SELECT number FROM @writers ORDER BY number DESC LIMIT 1 OFFSET $1)`), keptWriters)
		}
	}
	const every = 256
	if err == nil && revision.Number/every != b.base.Number/every {
		err = b.exec(b.s.expand(`DELETE FROM @log WHERE kind = 3 AND number < $1`), revision.Number-keptRemovals)
	}
	return err
}
