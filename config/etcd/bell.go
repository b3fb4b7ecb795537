package etcd

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/metadata"
)

// The client puts watches with equal metadata on one stream, even while it is
// closing that stream or the member hangs. So each bell has a label that differs
// from the last. They repeat, since the client may keep a stream for each.
//
// Each key has a stream of its own, too. If etcd refuses two watches on one, as it
// does with a dead token, the client can deadlock, and then its Close never returns.
const (
	streamLabel  = "realmgate-watch"
	streamLabels = 16
)

var bells atomic.Uint32

// bell rings when etcd says that a key has changed, or that it is listening.
type bell struct {
	rings chan struct{}
	stop  func()
}

func (s *store) listen(ctx context.Context, keys []string) bell {
	number := bells.Add(1) % streamLabels
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	var listeners sync.WaitGroup
	b := bell{rings: make(chan struct{}, 1), stop: func() { cancel(); listeners.Wait() }}
	for _, key := range keys {
		listeners.Go(func() {
			ctx := metadata.AppendToOutgoingContext(ctx, streamLabel, fmt.Sprintf("%d-%x", number, s.prefix+key))
			for ; ctx.Err() == nil; pause(ctx, time.Second) {
				for answer := range s.client.Watch(ctx, s.prefix+key, clientv3.WithCreatedNotify()) {
					if answer.Err() != nil {
						continue
					}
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
