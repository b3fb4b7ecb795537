package etcd

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
)

const (
	// A pause and a try at a hanging member leave time to ask another one
	// before the next report is due.
	probePause  = 250 * time.Millisecond
	probeTry    = 300 * time.Millisecond
	reportEvery = 900 * time.Millisecond
	// deafAfter is how long etcd's watch may be silent about its start, or about a change.
	deafAfter = 2 * time.Second
)

// version includes a file's record, since a restored snapshot uses revisions
// again. It is zero for a file that is absent.
type version struct {
	revision int64
	record   []byte
}

func versionOf(kv *mvccpb.KeyValue) version { return version{kv.GetModRevision(), kv.GetValue()} }

func (v version) Equal(other version) bool {
	return v.revision == other.revision && bytes.Equal(v.record, other.record)
}

// Watch believes only linearizable reads, which no member without a quorum can
// answer and no compaction can hide a change from. etcd's own watch merely says
// when to read at once, so all that it can lose is a quarter of a second.
func (s *store) Watch(ctx context.Context, names []string, report func(config.WatchEvent)) {
	keys := append(prefixed(filePrefix, names), journalKey)
	bell := s.listen(ctx, keys)
	defer func() { bell.stop() }()
	looks := s.watches.Start()
	defer looks.Stop()

	// Since when the bell owes a ring. Its first says that it is listening.
	unheard := time.Now()
	first, lost, rung, reported := true, false, true, time.Now()
	send := func(changed bool, err error) {
		if ctx.Err() == nil {
			report(config.WatchEvent{Changed: changed || first || lost && err == nil, Err: err})
		}
		first, lost, reported = false, err != nil, time.Now()
	}
	for ctx.Err() == nil {
		now, err := s.probeAloud(ctx, names, reported, func(err error) { send(false, err) })
		changed := false
		for _, name := range names {
			changed = err == nil && looks.Saw(name, versionOf(now[filePrefix+name])) || changed
		}
		if changed && !rung && unheard.IsZero() {
			unheard = time.Now()
		}
		send(changed, err)

		select {
		case <-bell.rings:
			rung, unheard = true, time.Time{}
		case <-time.After(probePause):
			if rung = false; !lost && !unheard.IsZero() && time.Since(unheard) > deafAfter {
				bell.stop()
				bell, unheard = s.listen(ctx, keys), time.Now()
			}
		case <-ctx.Done():
		}
	}
}

// probeAloud is probe that calls overdue each time that a report is due.
func (s *store) probeAloud(ctx context.Context, names []string, reported time.Time, overdue func(error)) (now entries, err error) {
	done := make(chan struct{})
	var cause atomic.Pointer[error]
	cause.Store(&errNoAnswer)
	go func() {
		defer close(done)
		now, err = s.probe(ctx, names, func(err error) { cause.Store(&err) })
	}()
	for wait := reportEvery - time.Since(reported); ; wait = reportEvery {
		select {
		case <-done:
			return now, err
		case <-time.After(wait):
			s.redial()
			overdue(fmt.Errorf("%w: etcd: %w", config.ErrUnavailable, *cause.Load()))
		}
	}
}

// probe tells failed why a member turned a try down.
func (s *store) probe(ctx context.Context, names []string, failed func(error)) (entries, error) {
	for _, name := range names {
		if err := storename.Check(name); err != nil {
			return nil, err
		}
	}
	now := entries{}
	for first := true; first || len(names) > 0; first = false {
		batch := names[:min(len(names), mostOps/2)]
		names = names[len(batch):]
		keys := prefixed(filePrefix, batch)
		ops := s.gets(slices.Concat(headKeys, keys, prefixed(stagedPrefix, keys)))
		answer, err := retry(ctx, s, probeTry, func(ctx context.Context) (*clientv3.TxnResponse, error) {
			answer, err := s.client.Txn(ctx).Then(ops...).Commit()
			if err != nil && ctx.Err() == nil {
				failed(err)
			}
			return answer, err
		})
		if err != nil {
			return nil, err
		}
		found := s.entriesOf(answer)
		if err := checkHead(found); err != nil {
			return nil, err
		}
		for _, key := range keys {
			now[key] = found[key]
			if staged := found[stagedPrefix+key]; staged != nil && found.isCommitted() {
				now.overlay(entries{key: staged})
			}
		}
	}
	return now, nil
}
