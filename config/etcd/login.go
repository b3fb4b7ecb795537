package etcd

import (
	"context"
	"errors"
	"sync"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// doubtEvery spares a slow etcd the cost of checking passwords.
const doubtEvery = 4 * time.Second

var errLoggedOut = errors.New("logging in again")

// login stands in for the Auth of a client that has a password.
//
// The client sends its token with every request, a login too, and etcd 3.4
// refuses a login that comes with a dead one. The client then logs in from
// within its login, without end. It has no way to drop a token, but takes
// whatever its Auth returns: so the inner login gets an empty one.
//
// The methods that a Store calls do nothing on a nil login.
type login struct {
	clientv3.Auth
	client *clientv3.Client

	mu               sync.Mutex
	out              bool      // the next request must log in first
	dropped, renewed time.Time // when the token last was
}

// dropToken marks a context in which a login yields no token.
type dropToken struct{}

var wrapping sync.Mutex // Stores may share a client

func loginOf(client *clientv3.Client) *login {
	if client == nil || client.Username == "" || client.Password == "" || client.ActiveConnection() == nil {
		return nil
	}
	wrapping.Lock()
	defer wrapping.Unlock()
	l, ok := client.Auth.(*login)
	if !ok {
		l = &login{Auth: client.Auth, client: client}
		client.Auth = l
	}
	return l
}

func (l *login) Authenticate(ctx context.Context, name, password string) (*clientv3.AuthenticateResponse, error) {
	if ctx.Value(dropToken{}) != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.out, l.dropped = true, time.Now()
		return &clientv3.AuthenticateResponse{}, nil
	}
	return l.Auth.Authenticate(context.WithValue(ctx, dropToken{}, true), name, password)
}

// renew makes the client replace its token, as it does for each new stream.
func (l *login) renew(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	_, err := pb.NewWatchClient(l.client.ActiveConnection()).Watch(ctx)
	return clientv3.ContextError(ctx, err)
}

func (l *login) state() (out bool, dropped time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.out, l.dropped
}

// doubt drops the token of requests that get no answer. A token names a place in
// etcd's log, and a cluster that was restored waits in silence to get there.
func (l *login) doubt(ctx context.Context) {
	if l == nil {
		return
	}
	if _, dropped := l.state(); time.Since(dropped) > doubtEvery {
		ctx, cancel := context.WithCancel(context.WithValue(ctx, dropToken{}, true))
		cancel() // nothing needs to be sent
		_ = l.renew(ctx)
	}
}

// around logs in before a request if the token was dropped. The client would
// not, if it has a certificate: etcd then takes the name in that for the user.
func (l *login) around(ctx context.Context, request func() error) error {
	if l == nil {
		return request()
	}
	out, before := l.state()
	if out {
		if err := l.renew(ctx); err != nil {
			return err
		}
		l.mu.Lock()
		l.out, l.renewed = !l.dropped.Equal(before), time.Now()
		l.mu.Unlock()
	}
	err := request()
	if _, dropped := l.state(); errors.Is(err, rpctypes.ErrPermissionDenied) {
		if !dropped.Equal(before) {
			return errLoggedOut
		}
		l.mu.Lock()
		l.out = l.out || time.Since(l.renewed) > doubtEvery // it may have come without a token
		l.mu.Unlock()
	}
	return err
}
