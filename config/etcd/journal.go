package etcd

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/realmgate/realmgate/config"
)

var errInterrupted = fmt.Errorf("%w: a large write to etcd was interrupted", config.ErrUnavailable)

// applyByJournal makes more writes than a transaction holds. They are staged out
// of sight, come into force by one change of the journal key, and are then moved
// into place. Each step requires the journal's revision, so a late one does
// nothing. The next writer drops or finishes what a dead one has left.
func (a *attempt) applyByJournal(ctx context.Context, writes []write) (outcome, error) {
	begun, err := a.txn(ctx, a.sameHead(), append(a.markFormat(), clientv3.OpPut(a.prefix+journalKey, journalStaging))...)
	if err != nil {
		return 0, err
	}
	if !begun.Succeeded {
		return mishap, errInterrupted
	}
	guards := []clientv3.Cmp{a.modifiedAt(journalKey, begun.Header.Revision), a.modifiedAt(lockKey, a.head[lockKey].ModRevision), a.sameHolder()}
	for _, batch := range batches(writes) {
		ops := make([]clientv3.Op, len(batch))
		for i, w := range batch {
			ops[i] = clientv3.OpPut(a.prefix+stagedPrefix+w.key, string(w.value))
		}
		staged, err := a.txn(ctx, guards, ops...)
		if err != nil {
			return 0, err
		}
		if !staged.Succeeded {
			return mishap, errInterrupted
		}
	}
	result, err := a.commit(ctx, guards, []clientv3.Op{clientv3.OpPut(a.prefix+journalKey, journalCommitted)})
	if result == landed {
		// The change is in force, whatever becomes of this.
		if v := a.newView(); v.open(ctx) == nil && v.head.isCommitted() {
			_ = a.finishJournal(ctx, v.head[journalKey].ModRevision)
		}
	}
	return result, err
}

// finishJournal moves the staged keys of a committed journal into place. No step
// changes what a reader sees, and several writers may do it at once.
func (s *store) finishJournal(ctx context.Context, revision int64) error {
	same := []clientv3.Cmp{s.modifiedAt(journalKey, revision)}
	listed, err := s.scan(ctx, stagedPrefix, clientv3.WithKeysOnly())
	if err != nil {
		return err
	}
	for keys := range slices.Chunk(slices.Sorted(maps.Keys(listed)), mostOps) {
		answer, err := s.txn(ctx, same, clientv3.OpGet(s.prefix+keys[0], s.through(keys[len(keys)-1])))
		if err != nil || !answer.Succeeded {
			return err
		}
		var writes []write
		for _, kv := range answer.Responses[0].GetResponseRange().Kvs {
			writes = append(writes, write{strings.TrimPrefix(string(kv.Key), s.prefix+stagedPrefix), kv.Value})
		}
		for _, batch := range batches(writes) {
			first, last := stagedPrefix+batch[0].key, stagedPrefix+batch[len(batch)-1].key
			if _, err := s.txn(ctx, same, append(s.ops(batch), clientv3.OpDelete(s.prefix+first, s.through(last)))...); err != nil {
				return err
			}
		}
	}
	return s.dropJournal(ctx, revision)
}

// dropJournal removes the journal and all that is staged.
func (s *store) dropJournal(ctx context.Context, revision int64) error {
	_, err := s.txn(ctx, []clientv3.Cmp{s.modifiedAt(journalKey, revision)},
		clientv3.OpDelete(s.prefix+stagedPrefix, clientv3.WithPrefix()), clientv3.OpDelete(s.prefix+journalKey))
	return err
}

// through makes a range end with the key.
func (s *store) through(key string) clientv3.OpOption {
	return clientv3.WithRange(s.prefix + key + "\x00")
}
