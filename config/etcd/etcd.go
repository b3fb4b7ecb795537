// Package etcd is a config.Store in etcd, through which many daemons share one
// policy. Pass the result of [New] to access.Open.
//
// Password hashes, ticket keys and second factors are stored as they are, so
// etcd needs TLS and its own access control. docs/clusters.md says how to run
// it, and describes the keys.
package etcd

import (
	"context"
	"errors"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/internal/watches"
	"github.com/realmgate/realmgate/internal/storename"
)

// New returns a Store on the keys below prefix, such as "/myd". It does no I/O
// and needs no closing; the client stays the caller's to close.
//
// A call fails with config.ErrUnavailable once etcd has left a request
// unanswered for 8 seconds, or until its context's deadline. If that happens to
// the last step of an Update, the error says that the change may have been
// made. It is then made whole or not at all, and never twice.
//
// If the client has a password, New wraps its Auth, so that it can log in again
// once its token has died. Call New before other goroutines use such a client.
func New(client *clientv3.Client, prefix string) config.Store {
	return &store{client: client, login: loginOf(client), prefix: strings.TrimRight(prefix, "/") + "/"}
}

type store struct {
	client   *clientv3.Client
	login    *login
	prefix   string
	cache    cache
	receipts receipts
	watches  watches.Set[version]
}

// mostRestarts bounds how often one call starts again after a mishap.
const mostRestarts = 5

func (s *store) Read(ctx context.Context, names ...string) (config.Files, error) {
	if err := storename.CheckRead(names); err != nil {
		return nil, err
	}
	for restarts := 0; ; restarts++ {
		files, err := s.newView().read(ctx, names)
		if !errors.Is(err, errCompacted) || restarts == mostRestarts {
			return files, err
		}
	}
}
