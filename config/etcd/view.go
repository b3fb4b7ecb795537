package etcd

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// pageKeys bounds the answer to a listing.
const pageKeys = 2000

// entries holds what exists of some keys, by their name without the prefix.
type entries map[string]*mvccpb.KeyValue

// headKeys say how to take all the others.
var headKeys = []string{formatKey, lockKey, journalKey}

// view reads the keys at one revision: that of its first request.
type view struct {
	*store
	revision int64
	head     entries
}

func (s *store) newView() *view { return &view{store: s} }

// open fixes the revision.
func (v *view) open(ctx context.Context) error {
	if v.revision != 0 {
		return nil
	}
	_, err := v.stored(ctx, nil)
	return err
}

// stored returns up to mostOps keys as etcd has them.
func (v *view) stored(ctx context.Context, keys []string) (entries, error) {
	first := v.revision == 0
	if first {
		keys = slices.Concat(headKeys, keys)
	}
	answer, err := v.txn(ctx, nil, v.gets(keys, clientv3.WithRev(v.revision))...)
	if err != nil {
		return nil, err
	}
	found := v.entriesOf(answer)
	if first {
		if err := checkHead(found); err != nil {
			return nil, err
		}
		v.revision, v.head = answer.Header.Revision, entries{}
		for _, key := range headKeys {
			v.head[key] = found[key]
			delete(found, key)
		}
	}
	return found, nil
}

func checkHead(head entries) error {
	if format := head[formatKey]; format != nil {
		if err := checkFormat(format.Value); err != nil {
			return err
		}
	}
	if state := string(head[journalKey].GetValue()); head[journalKey] != nil && state != journalStaging && state != journalCommitted {
		return fmt.Errorf("the journal is %w", errDamaged)
	}
	return nil
}

// get returns keys as they are once the journal is applied.
func (v *view) get(ctx context.Context, keys []string) (entries, error) {
	all := entries{}
	for batch := range slices.Chunk(keys, mostOps) {
		found, err := v.stored(ctx, batch)
		if err != nil {
			return nil, err
		}
		maps.Copy(all, found)
		if v.head.isCommitted() {
			staged, err := v.stored(ctx, prefixed(stagedPrefix, batch))
			if err != nil {
				return nil, err
			}
			all.overlay(staged)
		}
	}
	return all, nil
}

// list is get for all the keys that start alike.
func (v *view) list(ctx context.Context, start string) (entries, error) {
	if err := v.open(ctx); err != nil {
		return nil, err
	}
	found, err := v.scan(ctx, start, clientv3.WithRev(v.revision))
	if err != nil || !v.head.isCommitted() {
		return found, err
	}
	staged, err := v.scan(ctx, stagedPrefix+start, clientv3.WithRev(v.revision))
	found.overlay(staged)
	return found, err
}

func (s *store) scan(ctx context.Context, start string, option clientv3.OpOption) (entries, error) {
	all := entries{}
	end := clientv3.WithRange(clientv3.GetPrefixRangeEnd(s.prefix + start))
	for from := s.prefix + start; ; {
		answer, err := s.txn(ctx, nil, clientv3.OpGet(from, end, clientv3.WithLimit(pageKeys), option))
		if err != nil {
			return nil, err
		}
		maps.Copy(all, s.entriesOf(answer))
		page := answer.Responses[0].GetResponseRange()
		if !page.More {
			return all, nil
		}
		from = string(page.Kvs[len(page.Kvs)-1].Key) + "\x00"
	}
}

func (s *store) gets(keys []string, options ...clientv3.OpOption) []clientv3.Op {
	ops := make([]clientv3.Op, len(keys))
	for i, key := range keys {
		ops[i] = clientv3.OpGet(s.prefix+key, options...)
	}
	return ops
}

func (s *store) entriesOf(answer *clientv3.TxnResponse) entries {
	found := entries{}
	for _, response := range answer.Responses {
		for _, kv := range response.GetResponseRange().GetKvs() {
			found[string(kv.Key[len(s.prefix):])] = kv
		}
	}
	return found
}

// unchanged returns guards that hold while the keys are as seen. A nil entry
// stands for a key that was absent.
func (s *store) unchanged(seen entries) (guards []clientv3.Cmp) {
	for key, kv := range seen {
		guards = append(guards, s.modifiedAt(key, kv.GetModRevision()))
	}
	return guards
}

// sameContents is unchanged for the records of files. It goes by their values,
// since a restored snapshot uses revisions again.
func (s *store) sameContents(seen entries) (guards []clientv3.Cmp) {
	for key, kv := range seen {
		if kv == nil {
			guards = append(guards, s.modifiedAt(key, 0))
		} else {
			guards = append(guards, clientv3.Compare(clientv3.Value(s.prefix+key), "=", string(kv.Value)))
		}
	}
	return guards
}

// sameHead returns guards that hold while the head is as the view has it.
func (v *view) sameHead() []clientv3.Cmp { return append(v.unchanged(v.head), v.sameHolder()) }

// sameHolder tells the lock from another writer's at the same revision.
func (v *view) sameHolder() clientv3.Cmp {
	return clientv3.Compare(clientv3.LeaseValue(v.prefix+lockKey), "=", v.head[lockKey].GetLease())
}

func (s *store) modifiedAt(key string, revision int64) clientv3.Cmp {
	return clientv3.Compare(clientv3.ModRevision(s.prefix+key), "=", revision)
}

func (e entries) size() (bytes int) {
	for key, kv := range e {
		bytes += len(key) + len(kv.GetValue())
	}
	return bytes
}

func (e entries) isCommitted() bool { return string(e[journalKey].GetValue()) == journalCommitted }

func (e entries) overlay(staged entries) {
	for key, kv := range staged {
		if key = strings.TrimPrefix(key, stagedPrefix); len(kv.Value) == 0 {
			delete(e, key)
		} else {
			e[key] = kv
		}
	}
}

func prefixed(prefix string, names []string) []string {
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i] = prefix + name
	}
	return keys
}
