// Package login turns passwords, second factors and redirects into tickets, and
// verifies tickets and tokens.
package login

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime"
	"time"

	"github.com/realmgate/realmgate/access/internal/backends"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/follow"
	"github.com/realmgate/realmgate/access/internal/login/throttle"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/tfa"
)

// Options are those of a Manager that bear on logins.
type Options struct {
	MaxSession time.Duration
	HTTPClient *http.Client
	// Report is told of each login, with the cause if it is refused.
	Report func(user, client string, cause error)
}

// Service is safe for concurrent use.
type Service struct {
	opts     Options
	files    *follow.Follower
	backends *backends.Set
	log      *slog.Logger
	now      func() time.Time

	throttle *throttle.Throttle
	// Hashing has a place for each slow hash at work, and leaves half of the processors to permission checks.
	Hashing chan struct{}
	keys    keyStatus
}

// New starts a Service, which ends with the Follower.
func New(files *follow.Follower, realms *backends.Set, opts Options) *Service {
	l := &Service{
		opts: opts, files: files, backends: realms, log: files.Log, now: files.Last().Settings.Now,
		throttle: throttle.New(), Hashing: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)),
	}
	files.Go(l.sweepNowAndThen)
	files.Go(l.retryKey)
	return l
}

// Current returns the files in force, if the realms among them can be read.
func (l *Service) Current() (*state.Snapshot, error) {
	s, err := l.files.Current()
	if err != nil {
		return nil, err
	}
	return s, s.Realms.Err
}

// withoutPort keeps each connection from counting as a new client.
func withoutPort(client string) string {
	if withPort, err := netip.ParseAddrPort(client); err == nil {
		return withPort.Addr().String()
	}
	return client
}

// Refuse logs why a login failed, and returns what the client may know of it.
func (l *Service) Refuse(ctx context.Context, user, client string, cause error) error {
	if cause == nil {
		return nil
	}
	const longestName = 128
	user, client = user[:min(len(user), longestName)], withoutPort(client)
	l.log.WarnContext(ctx, "login refused", "user", user, "client", client, "cause", cause)
	l.opts.Report(user, client, cause)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(cause, tfa.ErrLocked): // only for someone who knows the password
		return fmt.Errorf("%w: %w", fault.ErrUnauthenticated, cause)
	case errors.Is(cause, config.ErrUnavailable), errors.Is(cause, fault.ErrThrottled):
		return cause
	}
	return fault.ErrUnauthenticated
}
