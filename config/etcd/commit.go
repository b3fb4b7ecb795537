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

var errReceiptLost = fmt.Errorf("%w: etcd has lost a lease", config.ErrUnavailable)

// receipt is a key that serves one commit at a time. The commit requires the
// key's version, and raises it whether it lands or not. So of all the copies that
// are sent only the first to arrive counts, and the value tells how it fared.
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

// void spends a receipt unless it is spent, and gets its value.
func (s *store) void(r receipt) []clientv3.Op {
	return []clientv3.Op{
		clientv3.OpTxn([]clientv3.Cmp{s.isUnused(r)}, []clientv3.Op{s.stamp(r, receiptVoid)}, nil),
		clientv3.OpGet(s.prefix + r.key),
	}
}

// commit sends the transaction that makes an update count, until it has an answer.
// Unless the error says otherwise, the update has then landed or never will.
func (s *store) commit(ctx context.Context, guards []clientv3.Cmp, ops []clientv3.Op) (outcome, error) {
	r, err := s.takeReceipt(ctx)
	if err != nil {
		return 0, err
	}
	sent := 0
	answer, err := retry(ctx, s, firstTry, func(ctx context.Context) (*clientv3.TxnResponse, error) {
		sent++
		return s.client.Txn(ctx).If(append(guards, s.isUnused(r))...).Then(append(ops, s.stamp(r, receiptDone))...).
			Else(append(s.void(r), clientv3.OpGet(s.prefix+lockKey))...).Commit()
	})
	var found entries
	if err == nil {
		if found = s.entriesOf(answer); !answer.Succeeded && found[r.key].GetVersion() != r.version+1 {
			err = errReceiptLost
		}
	}
	switch {
	case err == nil:
	case sent == 1 && (errors.Is(err, errReceiptLost) || errors.Is(err, rpctypes.ErrLeaseNotFound)):
		s.receipts.forget()
		return mishap, errReceiptLost
	case sent == 0 || sent == 1 && errors.Is(err, rpctypes.ErrPermissionDenied):
		return 0, err
	default: // even a refusal: a full etcd 3.4 applies some of what it refuses
		return s.settle(ctx, r, err)
	}
	r.version++
	s.receipts.give(r)
	switch {
	case answer.Succeeded || string(found[r.key].Value) == receiptDone:
		return landed, nil
	case found[lockKey] != nil:
		return blocked, nil
	}
	return raced, nil
}

// settle finds out whether a commit that ended in fault has landed, and if not,
// sees to it that it cannot.
func (s *store) settle(ctx context.Context, r receipt, fault error) (outcome, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tidyTime)
	defer cancel()
	if answer, err := s.txn(ctx, nil, s.void(r)...); err == nil {
		if verdict := s.entriesOf(answer)[r.key]; verdict.GetVersion() == r.version+1 {
			if string(verdict.Value) == receiptDone {
				return landed, nil
			}
			return 0, fault
		}
	}
	if !errors.Is(fault, config.ErrUnavailable) {
		fault = fmt.Errorf("%w: %w", config.ErrUnavailable, fault)
	}
	return 0, fmt.Errorf("%w; the change may or may not have been made", fault)
}
