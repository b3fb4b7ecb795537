package sqlstore

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

// smallFile is the size up to which a file is written whole, whatever has changed in it.
const smallFile = 2048

func (r *run) Write(files config.Files, splices map[string][]config.Splice) (config.Revision, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.ended.Load():
		return config.Revision{}, errEnded
	case r.written:
		return config.Revision{}, errors.New("a second Write in one run")
	}
	r.written = true
	if r.lent != nil {
		r.lent.closeRows()
	}
	entries, err := r.entriesFor(files, splices)
	if err != nil {
		r.refused = err
		return config.Revision{}, err
	}
	if len(entries) == 0 && r.lent == nil {
		return r.sees, nil
	}
	r.entries, r.next = entries, config.Revision{Number: r.sees.Number + 1, Mark: r.b.mark}
	return r.next, nil
}

func (r *run) entriesFor(files config.Files, splices map[string][]config.Splice) (entries []entry, err error) {
	if err := storename.CheckWrite(files); err != nil {
		return nil, err
	}
	for name, data := range files {
		if len(splices[name]) > 0 {
			if _, err := splicedEntry(name, wholeEntry(name, data).tip, splices[name]); err != nil {
				return nil, err
			}
			if data, err = apply(data, splices[name]); err != nil {
				return nil, fmt.Errorf("%s: %w", textfile.Quote(name), err)
			}
		}
		if entries, err = r.appendFile(entries, name, data); err != nil {
			return nil, err
		}
	}
	for name, list := range splices {
		if _, done := files[name]; !done && len(list) > 0 {
			if entries, err = r.appendSplices(entries, name, list); err != nil {
				return nil, err
			}
		}
	}
	return entries, nil
}

// appendFile stores a large file as its difference from the one before, where that is small.
func (r *run) appendFile(entries []entry, name string, data []byte) ([]entry, error) {
	_, known := r.read[name]
	if !known && len(data) > smallFile {
		// A damaged file can still be replaced.
		_, err := r.fetch(config.Revision{}, []string{name})
		if known = err == nil; r.fault != nil {
			return nil, r.fault
		}
	}
	before := r.read[name]
	if known && (before == nil) == (data == nil) && bytes.Equal(before, data) {
		return entries, nil
	}
	if len(data) > smallFile && before != nil {
		splices, size := rope.Diff(before, data), 0
		for _, s := range splices {
			size += len(s.Insert) + 8
		}
		if size < len(data)/4 {
			return r.appendSplices(entries, name, splices)
		}
	}
	return append(entries, wholeEntry(name, data)), nil
}

func (r *run) appendSplices(entries []entry, name string, splices []config.Splice) ([]entry, error) {
	if err := storename.Check(name); err != nil {
		return nil, err
	}
	b := r.b
	before, known := b.tips[name]
	if pending := b.pending.entries[name]; pending != nil {
		before = pending[len(pending)-1].tip
	} else if !known {
		before.kind = removed
		if err := r.ask(func() error {
			_, err := b.row(b.s.sql.tip, []any{name}, &before.kind, &before.size, &before.weight)
			return err
		}); err != nil {
			return nil, err
		}
	}
	b.tips[name] = before
	e, err := splicedEntry(name, before, splices)
	return append(entries, e), err
}
