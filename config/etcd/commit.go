package etcd

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/realmgate/realmgate/config"
)

// A receipt is used for a third of its life, which leaves time to ask about its
// last commit.
const receiptLife = time.Minute

// receipt is a key that serves one commit at a time. The commit requires the
// key's version and raises it. A writer that gets no answer raises it too, if it
// still can; so exactly one of them does, and the value tells which.
type receipt struct {
	key     string
	lease   clientv3.LeaseID
	granted time.Time
	version int64
}

// receipts are those that no commit is using.
type receipts struct {
	mu   sync.Mutex
	idle []receipt
}

func (p *receipts) take() (r receipt, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 && !ok {
		r, p.idle = p.idle[len(p.idle)-1], p.idle[:len(p.idle)-1]
		ok = time.Since(r.granted) < receiptLife/3
	}
	return r, ok
}

func (p *receipts) give(r receipt) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, r)
}

// forget is for when etcd has lost the leases, as in a restore.
func (p *receipts) forget() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = nil
}

func (s *store) takeReceipt(ctx context.Context) (receipt, error) {
	if r, ok := s.receipts.take(); ok {
		return r, nil
	}
	granted := time.Now()
	lease, err := s.grant(ctx, receiptLife)
	return receipt{key: receiptPrefix + strconv.FormatInt(int64(lease), 16), lease: lease, granted: granted}, err
}

func (s *store) isUnused(r receipt) clientv3.Cmp {
	return clientv3.Compare(clientv3.Version(s.prefix+r.key), "=", r.version)
}

func (s *store) stamp(r receipt, value string) clientv3.Op {
	return clientv3.OpPut(s.prefix+r.key, value, clientv3.WithLease(r.lease))
}

// void spends a receipt unless its commit has, and gets its value.
func (s *store) void(r receipt) []clientv3.Op {
	return []clientv3.Op{
		clientv3.OpTxn([]clientv3.Cmp{s.isUnused(r)}, []clientv3.Op{s.stamp(r, receiptVoid)}, nil),
		clientv3.OpGet(s.prefix + r.key),
	}
}

// commit sends the transaction that makes an update count. Unless it returns an
// error that says so, that has either landed or never will.
func (a *attempt) commit(ctx context.Context, guards []clientv3.Cmp, ops []clientv3.Op) (outcome, error) {
	r, err := a.takeReceipt(ctx)
	if err != nil {
		return 0, err
	}
	answer, err := try(ctx, min(firstTry<<a.count[mishap], patience), func(ctx context.Context) (*clientv3.TxnResponse, error) {
		return a.client.Txn(ctx).If(append(guards, a.isUnused(r))...).Then(append(ops, a.stamp(r, receiptDone))...).
			Else(append(a.void(r), clientv3.OpGet(a.prefix+lockKey))...).Commit()
	})
	switch {
	case errors.Is(err, rpctypes.ErrPermissionDenied):
		return 0, fmt.Errorf("etcd: %w", err)
	case errors.Is(err, rpctypes.ErrLeaseNotFound):
		a.receipts.forget()
		return mishap, fmt.Errorf("%w: etcd: %w", config.ErrUnavailable, err)
	case err != nil:
		return a.settle(ctx, r, err)
	}
	found := a.entriesOf(answer)
	if !answer.Succeeded && found[r.key].GetVersion() != r.version+1 {
		a.receipts.forget()
		return 0, fmt.Errorf("%w: the change may or may not have been made: etcd has lost its receipt", config.ErrUnavailable)
	}
	r.version++
	a.receipts.give(r)
	switch {
	case answer.Succeeded || string(found[r.key].Value) == receiptDone: // the client may send it twice
		return landed, nil
	case found[lockKey] != nil:
		return blocked, nil
	}
	return raced, nil
}

// settle finds out whether a commit that ended in fault has landed, and if not,
// sees to it that it cannot.
func (s *store) settle(ctx context.Context, r receipt, fault error) (outcome, error) {
	longer, cancel := outlive(ctx)
	defer cancel()
	answer, err := s.txn(longer, nil, s.void(r)...)
	var verdict string
	if err == nil {
		verdict = string(s.entriesOf(answer)[r.key].GetValue())
	}
	if verdict == receiptDone {
		return landed, nil
	}
	if ctx.Err() != nil && !errors.Is(fault, ctx.Err()) {
		fault = fmt.Errorf("%w (%w)", fault, ctx.Err())
	}
	switch {
	case verdict != receiptVoid:
		return 0, fmt.Errorf("%w: the change may or may not have been made: etcd: %w", config.ErrUnavailable, fault)
	case errors.Is(ctx.Err(), context.Canceled):
		return 0, ctx.Err()
	case isPassing(fault):
		return mishap, fmt.Errorf("%w: etcd: %w", config.ErrUnavailable, fault)
	}
	return 0, fmt.Errorf("etcd: %w", fault)
}
