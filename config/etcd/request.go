package etcd

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/realmgate/realmgate/config"
)

const (
	// patience is how long a request is tried. It outlasts an election.
	patience = 8 * time.Second
	// firstTry is short, since the client takes the members in turn and one of
	// them may hang.
	firstTry   = time.Second
	briefTries = 4
	retryPause = 40 * time.Millisecond
	// tidyTime is how long a call waits for its tidying up, even if its context has ended.
	tidyTime = 2 * time.Second

	// These leave room for a commit's own keys within etcd's default limits, 128
	// operations and 1.5 MiB.
	mostOps        = 120
	mostBytes      = 1 << 20
	mostGuardBytes = 256 << 10
)

var (
	errCompacted = fmt.Errorf("%w: etcd dropped a revision while it was being read", config.ErrUnavailable)
	errNoAnswer  = errors.New("no answer in time")
)

// txn sends a transaction that does no harm if it is applied twice, or late.
func (s *store) txn(ctx context.Context, guards []clientv3.Cmp, ops ...clientv3.Op) (*clientv3.TxnResponse, error) {
	return retry(ctx, s, firstTry, func(ctx context.Context) (*clientv3.TxnResponse, error) {
		return s.client.Txn(ctx).If(guards...).Then(ops...).Commit()
	})
}

// retry repeats a request until etcd answers it, or patience ends.
func retry[T any](ctx context.Context, s *store, first time.Duration, request func(context.Context) (T, error)) (answer T, err error) {
	cause, silences := errNoAnswer, 0
	for end := time.Now().Add(patience); ctx.Err() == nil && time.Now().Before(end); {
		if s.client.Ctx().Err() != nil {
			return answer, fmt.Errorf("%w: the etcd client is closed", config.ErrUnavailable)
		}
		answer, err = try(ctx, s.login, min(limitAfter(silences, first), time.Until(end)), request)
		switch {
		case err == nil:
			return answer, nil
		case errors.Is(err, rpctypes.ErrCompacted), errors.Is(err, rpctypes.ErrFutureRev): // the latter after a restore
			return answer, errCompacted
		case ctx.Err() != nil:
		case errors.Is(err, errNoAnswer):
			if silences++; silences > briefTries+1 {
				s.login.doubt(ctx)
			}
		case isPassing(err):
			cause = err
			pause(ctx, retryPause)
		default:
			return answer, fmt.Errorf("etcd: %w", err)
		}
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return answer, ctx.Err()
	}
	s.redial()
	if ctx.Err() != nil {
		cause = fmt.Errorf("%w (%w)", cause, ctx.Err())
	}
	return answer, fmt.Errorf("%w: etcd: %w", config.ErrUnavailable, cause)
}

// limitAfter is the time for a try, after so many have run out. First come brief
// ones, to get past a member that hangs: other requests take their turns too, so
// any try may meet it again. Then they double, for a link that is slow.
func limitAfter(silences int, first time.Duration) time.Duration {
	if silences > 0 && silences <= briefTries {
		return first / briefTries
	}
	return first << max(0, silences-briefTries)
}

// try makes a member without a leader refuse at once, instead of waiting for one.
func try[T any](ctx context.Context, l *login, limit time.Duration, request func(context.Context) (T, error)) (answer T, err error) {
	ctx, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), limit)
	defer cancel()
	err = l.around(ctx, func() error {
		answer, err = request(ctx)
		return err
	})
	// The member may notice the deadline first, and words that in several ways.
	if deadline, _ := ctx.Deadline(); err != nil && time.Until(deadline) < time.Millisecond {
		err = errNoAnswer
	}
	return answer, err
}

// isPassing tells a fault that may be over at the next try from a refusal.
func isPassing(err error) bool {
	code := status.Code(err)
	if refusal, ok := errors.AsType[rpctypes.EtcdError](err); ok {
		if code = refusal.Code(); code != codes.Unavailable && code != codes.Unknown {
			return errors.Is(err, rpctypes.ErrTooManyRequests) || errors.Is(err, rpctypes.ErrInvalidAuthToken) ||
				errors.Is(err, rpctypes.ErrAuthOldRevision)
		}
	}
	return code == codes.Unavailable || code == codes.Unknown || code == codes.Internal ||
		code == codes.Canceled || code == codes.DeadlineExceeded
}

// redial ends gRPC's wait between connection attempts, which grows to two
// minutes in a long outage.
func (s *store) redial() {
	if conn := s.client.ActiveConnection(); conn != nil {
		conn.ResetConnectBackoff()
	}
}

// pause waits for about d, so that those who wait together do not return together.
func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d/2 + rand.N(d)):
	case <-ctx.Done():
	}
}
