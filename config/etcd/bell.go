package etcd

import (
	"context"
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
)

// bell rings when etcd says that a key has changed, or that it is listening.
type bell struct {
	rings chan struct{}
	stop  func()
}

func (b bell) ring() {
	select {
	case b.rings <- struct{}{}:
	default:
	}
}

var plainWatcher = reflect.TypeOf(clientv3.NewWatchFromWatchClient(nil, nil))

// listen goes round the client's Watcher unless that has been replaced, as for a
// namespace. When etcd refuses a watch, as it does with a dead token, the Watcher
// can deadlock, and the client's Close then never returns.
func (s *store) listen(ctx context.Context, keys []string) bell {
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	var listeners sync.WaitGroup
	b := bell{rings: make(chan struct{}, 1), stop: func() { cancel(); listeners.Wait() }}
	repeat := func(hear func()) {
		listeners.Go(func() {
			for ; ctx.Err() == nil; pause(ctx, time.Second) {
				hear()
			}
		})
	}
	if s.client.ActiveConnection() != nil && reflect.TypeOf(s.client.Watcher) == plainWatcher {
		repeat(func() { s.hearStream(ctx, keys, b) })
		return b
	}
	number := bells.Add(1) % streamLabels
	for _, key := range keys {
		repeat(func() { s.hearWatcher(ctx, number, key, b) })
	}
	return b
}

// hearStream returns when its stream breaks, or etcd refuses or ends a watch.
func (s *store) hearStream(ctx context.Context, keys []string, b bell) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := pb.NewWatchClient(s.client.ActiveConnection()).Watch(ctx, grpc.WaitForReady(true))
	for i := 0; err == nil && i < len(keys); i++ {
		create := &pb.WatchCreateRequest{Key: []byte(s.prefix + keys[i])}
		err = stream.Send(&pb.WatchRequest{RequestUnion: &pb.WatchRequest_CreateRequest{CreateRequest: create}})
	}
	if err != nil {
		return
	}
	for answer, err := stream.Recv(); err == nil && !answer.GetCanceled(); answer, err = stream.Recv() {
		b.ring()
	}
}

// A Watcher puts watches with equal metadata on one stream, even while it is
// closing that stream or the member hangs. So each bell has a label that differs
// from the last. They repeat, since the client may keep a stream for each.
// Each key has its own too, since two refusals on one stream make the deadlock likelier.
const (
	streamLabel  = "realmgate-watch"
	streamLabels = 16
)

var bells atomic.Uint32

func (s *store) hearWatcher(ctx context.Context, number uint32, key string, b bell) {
	ctx = metadata.AppendToOutgoingContext(ctx, streamLabel, fmt.Sprintf("%d-%x", number, s.prefix+key))
	for answer := range s.client.Watch(ctx, s.prefix+key, clientv3.WithCreatedNotify()) {
		if answer.Err() == nil {
			b.ring()
		}
	}
}
