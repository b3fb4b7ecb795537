package etcd

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/realmgate/realmgate/config"
)

// write sets a key, or with no value removes it. No stored value is empty.
type write struct {
	key   string
	value []byte
}

// plan is an update in terms of keys. A chunk belongs to one file and goes in
// the same step as the last record that names it, so none is ever left over.
type plan struct {
	values map[string][]byte // nil for a key that goes
	files  map[string]*file
}

func (p *plan) writes() (writes []write) {
	for _, key := range slices.Sorted(maps.Keys(p.values)) {
		writes = append(writes, write{key, p.values[key]})
	}
	return writes
}

func (a *attempt) plan(ctx context.Context, files config.Files) (*plan, error) {
	names := slices.Sorted(maps.Keys(files))
	unseen, err := a.records(ctx, slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, seen := a.seen[filePrefix+name]
		return seen
	}))
	if err != nil {
		return nil, err
	}
	maps.Copy(a.seen, unseen)
	p := &plan{values: map[string][]byte{}, files: map[string]*file{}}
	for _, name := range names {
		before, err := a.before(ctx, name, p)
		if err != nil {
			return nil, err
		}
		after := &file{}
		if files[name] != nil {
			after = before.edited(files[name])
		}
		p.replace(name, before, after)
	}
	return p, nil
}

// before returns the stored file, which has no record if it is absent. If it is
// damaged, it counts as absent, and p gets the removal of its remains.
func (a *attempt) before(ctx context.Context, name string, p *plan) (*file, error) {
	record := a.seen[filePrefix+name]
	if record == nil {
		return &file{}, nil
	}
	f, err := a.load(ctx, name, record.Value)
	if !errors.Is(err, errDamaged) {
		return f, err
	}
	remains, err := a.list(ctx, chunksOf(name))
	for key := range remains {
		p.values[key] = nil
	}
	p.values[filePrefix+name] = nil
	return &file{}, err
}

func (p *plan) replace(name string, before, after *file) {
	if bytes.Equal(before.record, after.record) {
		return
	}
	p.files[name], p.values[filePrefix+name] = after, after.record
	for d := range before.chunks {
		if after.chunks[d] == nil {
			p.values[chunkKey(name, d)] = nil
		}
	}
	for d, chunk := range after.chunks {
		if before.chunks[d] == nil {
			p.values[chunkKey(name, d)] = chunk
		}
	}
}

// batches cuts writes into what one transaction can hold.
func batches(writes []write) (all [][]write) {
	start, size := 0, 0
	for i, w := range writes {
		own := len(w.key) + len(w.value)
		if i > start && (i-start == mostOps || size+own > mostBytes) {
			all, start, size = append(all, writes[start:i]), i, 0
		}
		size += own
	}
	if start < len(writes) {
		all = append(all, writes[start:])
	}
	return all
}

func (s *store) ops(writes []write) []clientv3.Op {
	ops := make([]clientv3.Op, len(writes))
	for i, w := range writes {
		if len(w.value) == 0 {
			ops[i] = clientv3.OpDelete(s.prefix + w.key)
		} else {
			ops[i] = clientv3.OpPut(s.prefix+w.key, string(w.value))
		}
	}
	return ops
}

// markFormat returns what the first write to a prefix must add.
func (v *view) markFormat() []clientv3.Op {
	if v.head[formatKey] != nil {
		return nil
	}
	return []clientv3.Op{clientv3.OpPut(v.prefix+formatKey, formatVersion)}
}
