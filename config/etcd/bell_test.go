package etcd

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/metadata"
)

// streamNames tells of each watch's metadata, by which the client chooses its stream.
type streamNames struct {
	clientv3.Watcher
	seen chan string
}

func (s streamNames) Watch(ctx context.Context, _ string, _ ...clientv3.OpOption) clientv3.WatchChan {
	labels, _ := metadata.FromOutgoingContext(ctx)
	s.seen <- fmt.Sprint(labels)
	answers := make(chan clientv3.WatchResponse)
	context.AfterFunc(ctx, func() { close(answers) })
	return answers
}

func TestNoTwoWatchesShareAStream(t *testing.T) {
	watcher, streams := streamNames{seen: make(chan string)}, map[string]bool{}
	s, keys := &store{client: &clientv3.Client{Watcher: watcher}, prefix: "/büro/"}, []string{"file:a", "file:b", journalKey}
	for range 2 {
		t.Cleanup(s.listen(t.Context(), keys).stop)
		for range keys {
			streams[<-watcher.seen] = true
		}
	}
	require.Len(t, streams, 2*len(keys))
}
