package sqlstore

import (
	"context"
	"database/sql"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

func (s *store) Read(ctx context.Context, names ...string) (config.Files, error) {
	if err := storename.CheckRead(names); err != nil {
		return nil, err
	}
	delta, err := s.read(ctx, config.Revision{}, names)
	return delta.Files, err
}

func (s *store) ReadDelta(ctx context.Context, since config.Revision, names ...string) (config.Delta, error) {
	if err := checkFiles(names); err != nil {
		return config.Delta{}, err
	}
	return s.read(ctx, since, names)
}

func checkFiles(names []string) error {
	for _, name := range names {
		if err := storename.Check(name); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) read(ctx context.Context, since config.Revision, names []string) (delta config.Delta, err error) {
	err = s.retry(ctx, func() error {
		q := s.session(ctx, patience)
		defer q.close()
		if delta, err = q.delta(since, names); err == nil {
			s.gave(delta.Revision)
		}
		return err
	})
	return delta, err
}

func (q *session) delta(since config.Revision, names []string) (config.Delta, error) {
	afresh := since.Number <= 0
	if afresh {
		since = config.Revision{}
	}
	h, files, err := q.entries(since, names)
	if err != nil {
		return config.Delta{}, err
	}
	if !afresh && h.reached == 0 {
		return q.delta(config.Revision{}, names)
	}
	delta := config.Delta{Revision: h.Revision, Afresh: afresh, Files: config.Files{}, Splices: map[string][]config.Splice{}}
	for name, entries := range files {
		if entries[0].kind == spliced && !afresh {
			delta.Splices[name], err = splicesOf(entries)
		} else if delta.Files[name], err = contentsOf(entries); afresh && delta.Files[name] == nil {
			delete(delta.Files, name)
		}
		if err != nil {
			return config.Delta{}, q.s.damagedFile(name, err)
		}
	}
	if afresh || h.Number-since.Number <= keptRemovals {
		return delta, nil
	}
	// Nothing may be left to say that a file was removed so long ago.
	for _, name := range names {
		if files[name] != nil {
			continue
		}
		var first sql.NullInt64
		switch _, err := q.row(q.s.expand(`SELECT min(number) FROM @log WHERE name = $1`), []any{name}, &first); {
		case err != nil:
			return config.Delta{}, err
		case !first.Valid:
			delta.Files[name] = nil
		case first.Int64 > since.Number: // written just now
			return q.delta(since, names)
		}
	}
	return delta, nil
}

func (s *store) damagedFile(name string, err error) error {
	return s.damaged(textfile.Quote(name) + ": " + err.Error())
}
