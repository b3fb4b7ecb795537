package etcd

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

// chunksAtOnce keeps an answer within 2 MiB, so that a slow link brings it in time.
const chunksAtOnce = 32

func (v *view) read(ctx context.Context, names []string) (config.Files, error) {
	records, err := v.records(ctx, names)
	if err != nil {
		return nil, err
	}
	return v.contents(ctx, records)
}

// records has a nil entry for each named file that is absent.
func (v *view) records(ctx context.Context, names []string) (entries, error) {
	keys := prefixed(filePrefix, slices.DeleteFunc(slices.Clone(names), storename.IsFolder))
	records, err := v.get(ctx, keys)
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		if records[key] == nil {
			records[key] = nil
		}
	}
	for _, name := range names {
		if storename.IsFolder(name) {
			below, err := v.list(ctx, filePrefix+strings.TrimPrefix(name, storename.All))
			if err != nil {
				return nil, err
			}
			maps.Copy(records, below)
		}
	}
	return records, v.open(ctx) // with no names, too, etcd must be in reach
}

func (v *view) contents(ctx context.Context, records entries) (config.Files, error) {
	files := make(config.Files, len(records))
	for key, record := range records {
		name := strings.TrimPrefix(key, filePrefix)
		v.watches.Served(name, versionOf(record))
		if record == nil {
			v.cache.put(name, nil)
			continue
		}
		f, err := v.load(ctx, name, record.Value)
		if err != nil {
			return nil, err
		}
		files[name] = f.data
	}
	return files, nil
}

func (v *view) load(ctx context.Context, name string, record []byte) (*file, error) {
	if f := v.cache.expected(name, record); f != nil {
		return f, nil
	}
	last := v.cache.get(name)
	if last.record != nil && bytes.Equal(last.record, record) {
		return &last, nil
	}
	f, err := decode(record, last.chunks, func(list []digest) (map[digest][]byte, error) { return v.fetch(ctx, name, list) })
	if errors.Is(err, errDamaged) {
		err = fmt.Errorf("the file %s is %w", textfile.Quote(name), err)
	}
	if err == nil {
		v.cache.put(name, f)
	}
	return f, err
}

func (v *view) fetch(ctx context.Context, name string, list []digest) (map[digest][]byte, error) {
	chunks := make(map[digest][]byte, len(list))
	for batch := range slices.Chunk(list, chunksAtOnce) {
		keys := make([]string, len(batch))
		for i, d := range batch {
			keys[i] = chunkKey(name, d)
		}
		found, err := v.get(ctx, keys)
		if err != nil {
			return nil, err
		}
		for i, d := range batch {
			chunks[d] = found[keys[i]].GetValue()
		}
	}
	return chunks, nil
}
