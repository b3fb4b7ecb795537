package etcd

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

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
	// deafAfter is how long etcd's watch may be silent about a change.
	deafAfter = 2 * time.Second
)

// revisions are when some keys last changed.
type revisions map[string]int64

// Watch believes only linearizable reads, which no member without a quorum can
// answer and no compaction can hide a change from. etcd's own watch merely says
// when to read at once, so all that it can lose is a quarter of a second.
func (s *store) Watch(ctx context.Context, names []string, report func(config.WatchEvent)) {
	keys := append(prefixed(filePrefix, names), journalKey)
	bell := s.listen(ctx, keys)
	defer func() { bell.stop() }()

	var seen revisions // nil while they are unknown
	var unheard time.Time
	first, rung, reported := true, true, time.Now()
	send := func(changed bool, err error) {
		if err != nil {
			seen = nil
		}
		if ctx.Err() == nil {
			report(config.WatchEvent{Changed: changed || first, Err: err})
		}
		first, reported = false, time.Now()
	}
	for ctx.Err() == nil {
		now, err := s.probeAloud(ctx, names, reported, func(err error) { send(false, err) })
		changed := err == nil && (seen == nil || !maps.Equal(seen, now))
		if changed && !rung && seen != nil && unheard.IsZero() {
			unheard = time.Now()
		}
		seen = now
		send(changed, err)

		select {
		case <-bell.rings:
			rung, unheard = true, time.Time{}
		case <-time.After(probePause):
			if rung = false; !unheard.IsZero() && time.Since(unheard) > deafAfter {
				bell.stop()
				bell, unheard = s.listen(ctx, keys), time.Time{}
			}
		case <-ctx.Done():
		}
	}
}

// probeAloud is probe that calls overdue each time that a report is due.
func (s *store) probeAloud(ctx context.Context, names []string, reported time.Time, overdue func(error)) (now revisions, err error) {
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
func (s *store) probe(ctx context.Context, names []string, failed func(error)) (revisions, error) {
	for _, name := range names {
		if err := storename.Check(name); err != nil {
			return nil, err
		}
	}
	now := revisions{}
	// The journal comes first, or a key could be moved out of it between two requests.
	ops := append(s.gets(headKeys), s.gets(prefixed(filePrefix, names), clientv3.WithKeysOnly())...)
	for batch := range slices.Chunk(ops, mostOps) {
		answer, err := retry(ctx, s, probeTry, func(ctx context.Context) (*clientv3.TxnResponse, error) {
			answer, err := s.client.Txn(ctx).Then(batch...).Commit()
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
		for key, kv := range found {
			if !slices.Contains(headKeys, key) || key == journalKey && found.isCommitted() {
				now[key] = kv.ModRevision
			}
		}
	}
	return now, nil
}

// bell rings when etcd says that a key has changed, or that it is listening.
type bell struct {
	rings chan struct{}
	stop  func()
}

func (s *store) listen(ctx context.Context, keys []string) bell {
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	var listeners sync.WaitGroup
	b := bell{rings: make(chan struct{}, 1), stop: func() { cancel(); listeners.Wait() }}
	for _, key := range keys {
		listeners.Go(func() {
			for ; ctx.Err() == nil; pause(ctx, time.Second) {
				for range s.client.Watch(ctx, s.prefix+key, clientv3.WithCreatedNotify()) {
					select {
					case b.rings <- struct{}{}:
					default:
					}
				}
			}
		})
	}
	return b
}
