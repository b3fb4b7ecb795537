// Package etcdurl opens the Store that a command line names as
// etcd://host:port[,host:port]/prefix. Start with [Open].
package etcdurl

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"unicode"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/etcd"
)

// Scheme starts every URL that Open takes.
const Scheme = "etcd://"

// Open connects, and checks that the Store can be read; ctx bounds only that.
// The prefix is the URL's path with its first slash. getenv gives etcdctl's
// variables for TLS and credentials. No error holds a secret.
func Open(ctx context.Context, url string, getenv func(string) string) (store config.Store, closeStore func() error, err error) {
	endpoints, prefix, err := parse(url)
	if err != nil {
		return nil, nil, err
	}
	settings, err := fromEnvironment(getenv)
	if err != nil {
		return nil, nil, err
	}
	settings.Endpoints, settings.Logger = endpoints, zap.NewNop()
	settings.DialOptions = []grpc.DialOption{grpc.WithChainUnaryInterceptor(failFast)}

	opening, cancel := context.WithTimeout(ctx, settings.DialTimeout)
	defer cancel()
	client, err := connect(ctx, settings)
	if err == nil {
		store = etcd.New(client, prefix)
		if _, err = store.Read(opening); err == nil {
			return store, client.Close, nil
		}
		_ = client.Close()
	}
	return nil, nil, fmt.Errorf("cannot open %s: %w", url, err)
}

// failFast makes a request say why no member can be reached. By default it waits
// for one, and then says only that time ran out.
func failFast(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	return invoke(ctx, method, request, reply, conn, append(options, grpc.WaitForReady(false))...)
}

// connect lets ctx end the login, but not the client that results.
func connect(ctx context.Context, settings clientv3.Config) (*clientv3.Client, error) {
	life, end := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, end)()
	settings.Context = life
	client, err := clientv3.New(settings)
	switch {
	case err == nil:
		return client, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, rpctypes.ErrAuthFailed):
		return nil, fmt.Errorf("check %s and %s: %w", userVariable, passwordVariable, err)
	}
	return nil, fmt.Errorf("%w: etcd: %w", config.ErrUnavailable, err)
}

// parse never quotes the URL, in which somebody may have put a password.
func parse(url string) (endpoints []string, prefix string, err error) {
	wrong := func(why string) error {
		return errors.New("invalid etcd URL: " + why + "; the form is " + Scheme + "host:port[,host:port]/prefix")
	}
	rest, ok := strings.CutPrefix(url, Scheme)
	hosts, path, _ := strings.Cut(rest, "/")
	switch {
	case !ok:
		return nil, "", wrong("it has another scheme")
	case strings.Contains(rest, "@"):
		return nil, "", wrong("credentials go in " + userVariable + " and " + passwordVariable)
	case strings.ContainsAny(rest, "?#%") || strings.ContainsFunc(rest, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }):
		return nil, "", wrong("it cannot hold ?, #, %, spaces or control characters")
	}
	for endpoint := range strings.SplitSeq(hosts, ",") {
		host, port, err := net.SplitHostPort(endpoint)
		if number, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || host == "" || number == 0 {
			return nil, "", wrong("each member needs a host and a port")
		}
		endpoints = append(endpoints, endpoint)
	}
	if path = strings.TrimRight(path, "/"); path == "" {
		return nil, "", wrong("it has no prefix")
	}
	return endpoints, "/" + path, nil
}
