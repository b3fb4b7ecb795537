// Package pam logs users in through the host's PAM stack.
//
// Start with [Type], and pass it in access.Options.Realms. PAM is a C library,
// so the program must be built with cgo, the PAM headers and "-tags pam".
// Without the tag this package has the same API, and a login returns an error
// that says how to rebuild.
package pam

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

// Options says which PAM stack to ask. The zero value works.
type Options struct {
	// Service is the name of the stack's file. The default is "realmgate". PAM
	// uses the service "other" if there is no such file. Linux-PAM lowers the
	// name; a login fails if that leads to another stack.
	Service string
	// ConfDir is the folder of that file. The default is the system's,
	// /etc/pam.d.
	ConfDir string
	// Timeout bounds a login, with its wait for a turn. The default is 30
	// seconds.
	Timeout time.Duration
	// MaxConcurrent is how many logins may be inside PAM at once. Each holds a
	// thread until its modules return, even after it has timed out. The
	// default is 16.
	MaxConcurrent int
}

// Type serves the realm "pam". A user must pass both the auth and the account
// modules of the stack.
func Type(opts Options) realm.Type { return newType(opts, transact) }

// transaction asks PAM, and may block for ever.
type transaction func(context.Context, Options, realm.Credentials) error

func newType(opts Options, run transaction) realm.Type {
	opts.Service = cmp.Or(opts.Service, "realmgate")
	if opts.Timeout <= 0 {
		opts.Timeout = 30 * time.Second
	}
	if opts.MaxConcurrent <= 0 {
		opts.MaxConcurrent = 16
	}
	s := &stack{opts: opts, run: run, turns: make(chan struct{}, opts.MaxConcurrent)}
	return realm.Type{Name: "pam", Open: func(realm.Config) (realm.Realm, error) {
		// PAM would quietly cut such a name short, and run another stack.
		if strings.ContainsAny(opts.Service, "/\x00") {
			return nil, fmt.Errorf("the PAM service %s is not a file name; a folder goes in ConfDir", textfile.Quote(opts.Service))
		}
		return s, nil
	}}
}

type stack struct {
	opts  Options
	run   transaction
	turns chan struct{}
}

// Authenticate returns when ctx ends, though a call into PAM cannot be
// interrupted: it finishes unheard.
func (s *stack) Authenticate(ctx context.Context, c realm.Credentials) error {
	if err := cmp.Or(backend.CheckCredentials(c), ctx.Err()); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, s.opts.Timeout)
	defer cancel()
	select {
	case s.turns <- struct{}{}:
	case <-ctx.Done():
		return fmt.Errorf("PAM is busy with %d other logins: %w", cap(s.turns), ctx.Err())
	}
	done := make(chan error, 1)
	go func() {
		defer func() { <-s.turns }()
		err := checkService(s.opts)
		if err == nil {
			err = s.run(ctx, s.opts, c)
		}
		done <- err
	}()
	select {
	case err := <-done:
		if ctx.Err() == nil { // else a refusal may be due to our breaking off
			return err
		}
	case <-ctx.Done():
	}
	return fmt.Errorf("PAM service %s did not answer: %w", s.opts.Service, ctx.Err())
}
