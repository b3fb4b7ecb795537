package cluster_test

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/etcd"
)

var errLost = status.Error(codes.Unavailable, "lost on the way")

// sendFunc delivers a transaction to the real cluster, now or later.
type sendFunc func() error

// intercept hands each transaction that writes to fault, since no real fault can
// be aimed at one request.
func intercept(fault func(txn *pb.TxnRequest, send sendFunc) error) grpc.DialOption {
	return grpc.WithChainUnaryInterceptor(func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		txn, ok := request.(*pb.TxnRequest)
		if !ok || !slices.ContainsFunc(txn.Success, func(op *pb.RequestOp) bool { return op.GetRequestRange() == nil }) {
			return invoke(ctx, method, request, reply, conn, options...)
		}
		return fault(txn, func() error { return invoke(context.WithoutCancel(ctx), method, request, reply, conn, options...) })
	})
}

func isCommit(txn *pb.TxnRequest) bool {
	return string(txn.Success[len(txn.Success)-1].GetRequestPut().GetValue()) == "done"
}

func atFirstCommit(fault func(sendFunc) error) grpc.DialOption {
	var met atomic.Bool
	return intercept(func(txn *pb.TxnRequest, send sendFunc) error {
		if isCommit(txn) && !met.Swap(true) {
			return fault(send)
		}
		return send()
	})
}

func TestFaults(t *testing.T) {
	t.Parallel()
	onSites(t, map[string]func(*testing.T, *site){
		"AnswerLost":             answerLost,
		"SentTwice":              sentTwice,
		"CommitArrivesLate":      commitArrivesLate,
		"CancelledInTheCommit":   cancelledInCommit,
		"OutcomeStaysUnknown":    outcomeUnknown,
		"WriterDiesAtEachStep":   writerDies,
		"DeadWritersLockEnds":    deadWritersLock,
		"SlowWriterKeepsItsLock": slowWriter,
		"WriterThatLostItsLock":  lostLock,
		"ReceiptsAreGone":        receiptsGone,
		"OutOfReach":             outOfReach,
		"OneMemberHangs":         oneMemberHangs,
		"FileComesAndGoes":       fileComesAndGoes,
		"ReadersOfLargeWrites":   readersOfLargeWrites,
	})
}

func answerLost(t *testing.T, s *site) {
	store := s.store(atFirstCommit(func(send sendFunc) error {
		assert.NoError(t, send())
		assert.NoError(t, s.store().Update(t.Context(), increment)) // so the file no longer shows whose it is
		return errLost
	}))
	require.NoError(t, store.Update(t.Context(), increment))
	s.requireExactly(config.Files{"count": []byte("++")})
}

func sentTwice(t *testing.T, s *site) {
	store := s.store(atFirstCommit(func(send sendFunc) error { return errors.Join(send(), send()) }))
	require.NoError(t, store.Update(t.Context(), increment))
	s.requireExactly(config.Files{"count": []byte("+")})
}

// commitArrivesLate delivers a commit when all is again as its writer saw it.
func commitArrivesLate(t *testing.T, s *site) {
	mustPut(t, s.store(), config.Files{"other": {}})
	var late sendFunc
	store := s.store(atFirstCommit(func(send sendFunc) error {
		late = send
		return errLost
	}))
	require.NoError(t, store.Update(t.Context(), increment))
	s.requireExactly(config.Files{"other": {}, "count": []byte("+")})
	mustPut(t, store, config.Files{"count": nil})
	require.NoError(t, late())
	s.requireExactly(config.Files{"other": {}})
}

func cancelledInCommit(t *testing.T, s *site) {
	for _, arrives := range []bool{true, false} {
		ctx, cancel := context.WithCancel(t.Context())
		var late sendFunc
		err := s.store(atFirstCommit(func(send sendFunc) error {
			if late = send; arrives {
				assert.NoError(t, send())
			}
			cancel()
			return status.FromContextError(ctx.Err()).Err()
		})).Update(ctx, increment)
		if arrives {
			require.NoError(t, err)
		} else {
			require.ErrorIs(t, err, context.Canceled)
			require.NoError(t, late())
		}
		s.requireExactly(config.Files{"count": []byte("+")})
	}
}

// receiptsGone is a writer whose machine was suspended between two updates.
func receiptsGone(t *testing.T, s *site) {
	store := s.store()
	for range 2 {
		require.NoError(t, store.Update(t.Context(), increment))
		s.endLeases("receipt:")
	}
	s.requireExactly(config.Files{"count": []byte("++")})
}

func outcomeUnknown(t *testing.T, s *site) {
	err := s.store(intercept(func(txn *pb.TxnRequest, send sendFunc) error {
		if isCommit(txn) {
			assert.NoError(t, send())
		}
		return errLost
	})).Update(t.Context(), increment)
	require.ErrorIs(t, err, config.ErrUnavailable)
	require.ErrorContains(t, err, "may or may not have been made")
	s.requireExactly(config.Files{"count": []byte("+")})
}

// version is files that no one transaction holds, some of which the other version lacks.
func version(name string) config.Files {
	files := smallFiles(name, 130)
	files["user.cfg"], files["only/"+name] = userLines(name, 500), userLines(name, 200)
	return files
}

func replace(before, after config.Files) config.Files {
	change := config.Files{}
	for name := range before {
		change[name] = nil
	}
	maps.Copy(change, after)
	return change
}

// dyingStore's client is closed before its write of that number.
func (s *site) dyingStore(step int) (_ config.Store, died *bool) {
	var client *clientv3.Client
	died = new(false)
	client = s.Client(s.Addrs, intercept(func(_ *pb.TxnRequest, send sendFunc) error {
		if step--; step == 0 {
			*died = true
			_ = client.Close()
			return errLost
		}
		return send()
	}))
	return etcd.New(client, s.prefix), died
}

// endLeases does at once what time does to the keys that start so.
func (s *site) endLeases(start string) {
	answer, err := s.raw.Get(s.t.Context(), s.prefix+"/"+start, clientv3.WithPrefix())
	require.NoError(s.t, err)
	for _, kv := range answer.Kvs {
		_, err = s.raw.Revoke(s.t.Context(), clientv3.LeaseID(kv.Lease))
		require.NoError(s.t, err)
	}
}

func writerDies(t *testing.T, s *site) {
	before, after := version("before"), version("after")
	survivor, journals := s.store(), map[string]bool{}
	for step, died := 1, new(true); *died; step++ {
		mustPut(t, survivor, replace(after, before))
		var writer config.Store
		writer, died = s.dyingStore(step)
		want := before
		if put(t.Context(), writer, replace(before, after)) == nil {
			want = after
		}
		journals[string(s.keys("journal")["journal"])] = true
		requireSame(t, want, mustRead(t, s.store(), "/"))
		requireSame(t, want, mustRead(t, s.store(), slices.Collect(maps.Keys(replace(before, after)))...))
		s.endLeases("lock")
		mustPut(t, survivor, nil)
		s.requireExactly(want)
	}
	assert.Equal(t, map[string]bool{"": true, "staging": true, "committed": true}, journals)
}

func deadWritersLock(t *testing.T, s *site) {
	writer, _ := s.dyingStore(4)
	require.ErrorIs(t, put(t.Context(), writer, version("dead")), config.ErrUnavailable)
	require.NotEmpty(t, s.keys("staged:"))
	require.NotEmpty(t, s.keys("lock"))
	require.NoError(t, s.store().Update(t.Context(), increment))
	s.requireExactly(config.Files{"count": []byte("+")})
}

// underLock is increment, which calls meanwhile when it first holds the lock.
func (s *site) underLock(meanwhile func()) func(config.ReadFunc) (config.Files, error) {
	return func(read config.ReadFunc) (config.Files, error) {
		if _, err := read("/"); err != nil {
			return nil, err
		}
		if meanwhile != nil && len(s.keys("lock")) > 0 {
			meanwhile()
			meanwhile = nil
		}
		return increment(read)
	}
}

func slowWriter(t *testing.T, s *site) {
	require.NoError(t, s.store().Update(t.Context(), s.underLock(func() {
		ctx, cancel := context.WithTimeout(t.Context(), 12*time.Second) // past the lock's life
		defer cancel()
		assert.ErrorIs(t, s.store().Update(ctx, increment), context.DeadlineExceeded)
	})))
	s.requireExactly(config.Files{"count": []byte("+")})
}

func lostLock(t *testing.T, s *site) {
	err := s.store().Update(t.Context(), s.underLock(func() {
		s.endLeases("lock")
		mustPut(t, s.store(), config.Files{"count": []byte("other")})
	}))
	require.ErrorIs(t, err, config.ErrUnavailable)
	s.requireExactly(config.Files{"count": []byte("other")})
}

func readersOfLargeWrites(t *testing.T, s *site) {
	versions := []config.Files{version("a"), version("b")}
	mustPut(t, s.store(), versions[0])
	var writing atomic.Int32
	for i := range 2 {
		writer := s.store()
		writing.Add(1)
		go func() {
			defer writing.Add(-1)
			for round := range 4 {
				next := (i + round) % 2
				assert.NoError(t, put(t.Context(), writer, replace(versions[1-next], versions[next])))
			}
		}()
	}
	var files config.Files
	for last := false; !last; time.Sleep(10 * time.Millisecond) {
		last = writing.Load() == 0
		files = mustRead(t, etcd.New(s.raw, s.prefix), "/")
		assert.True(t, same(files, versions[0]) || same(files, versions[1]), "half of an update")
	}
	s.requireExactly(files)
}
