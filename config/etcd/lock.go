package etcd

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/realmgate/realmgate/config"
)

const (
	// lockLife is how long a writer that died holds off the others.
	lockLife = 10 * time.Second
	// A waiting writer looks at the lock less and less often.
	firstLockPoll, lastLockPoll = 4 * time.Millisecond, 64 * time.Millisecond
)

// lock is a claim to the lock key. Nothing rests on a clock: a commit requires
// the key to be as its writer saw it.
type lock struct {
	*store
	lease    clientv3.LeaseID
	stop     context.CancelFunc
	renewing sync.WaitGroup
}

func (s *store) grant(ctx context.Context, life time.Duration) (clientv3.LeaseID, error) {
	answer, err := retry(ctx, s, firstTry, func(ctx context.Context) (*clientv3.LeaseGrantResponse, error) {
		return s.client.Grant(ctx, int64(life/time.Second))
	})
	if err != nil {
		return 0, err
	}
	return answer.ID, nil
}

func (s *store) newLock(ctx context.Context) (*lock, error) {
	lease, err := s.grant(ctx, lockLife)
	if err != nil {
		return nil, err
	}
	l := &lock{store: s, lease: lease}
	ctx, l.stop = context.WithCancel(ctx)
	l.renewing.Go(func() {
		for pause(ctx, lockLife/5); ctx.Err() == nil; pause(ctx, lockLife/5) {
			// If the lease ends all the same, the update finds out.
			_, _ = retry(ctx, s, firstTry, func(ctx context.Context) (*clientv3.LeaseKeepAliveResponse, error) {
				return s.client.KeepAliveOnce(ctx, lease)
			})
		}
	})
	return l, nil
}

func (l *lock) tryTake(ctx context.Context) error {
	_, err := l.txn(ctx, []clientv3.Cmp{l.modifiedAt(lockKey, 0)}, clientv3.OpPut(l.prefix+lockKey, "held", clientv3.WithLease(l.lease)))
	if errors.Is(err, rpctypes.ErrLeaseNotFound) {
		return fmt.Errorf("%w: the lock in etcd ran out before the change was made", config.ErrUnavailable)
	}
	return err
}

// release goes on by itself if it meets an election, so that the other writers
// need not wait for the lease to end.
func (l *lock) release(ctx context.Context) {
	l.stop()
	l.renewing.Wait()
	done := make(chan struct{})
	go func() {
		defer close(done)
		_, _ = retry(context.WithoutCancel(ctx), l.store, firstTry, func(ctx context.Context) (*clientv3.LeaseRevokeResponse, error) {
			return l.client.Revoke(ctx, l.lease)
		})
	}()
	select {
	case <-done:
	case <-time.After(tidyTime):
	}
}

// awaitTurn returns a view with no journal, in which the lock is l's, or with a
// nil l nobody's.
func (s *store) awaitTurn(ctx context.Context, l *lock) (*view, error) {
	for poll := firstLockPoll; ; {
		v := s.newView()
		err := v.open(ctx)
		switch holder := v.head[lockKey]; {
		case err != nil:
		case holder != nil && (l == nil || holder.Lease != int64(l.lease)):
			pause(ctx, poll)
			poll = min(2*poll, lastLockPoll)
		case holder == nil && l != nil:
			err = l.tryTake(ctx)
		case v.head.isCommitted():
			err = s.finishJournal(ctx, v.head[journalKey].ModRevision)
		case v.head[journalKey] != nil:
			err = s.dropJournal(ctx, v.head[journalKey].ModRevision)
		default:
			return v, nil
		}
		if err != nil {
			return nil, err
		}
	}
}
