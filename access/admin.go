package access

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/realmgate/realmgate/access/internal/ticket"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
)

// Admin changes and lists what a Manager holds, on somebody's authority. Its
// listings come from memory, and show only what that actor may see.
type Admin struct {
	m *Manager
	actor
}

// actor is on whose authority something is done.
type actor struct {
	id           string  // a user or a token; with program, a name for the log
	program      bool    // the program itself, which nothing restrains
	confirmation *string // signed when the actor gave their password; a pointer, so that it is not printed
}

// Admin acts as the program itself, which may do everything.
func (m *Manager) Admin() *Admin { return &Admin{m, actor{id: "(program)", program: true}} }

// As acts for a user or token that the program has authenticated, under the
// checks of Proxmox VE's API and the rules against escalation. What the actor
// may not do fails with [ErrDenied].
func (m *Manager) As(user string) *Admin { return &Admin{m, actor{id: user}} }

func (a actor) isRoot() bool { return a.program || a.id == config.Root }

func (a actor) isToken() bool { return names.IsToken(a.id) }

// Update runs change as one transaction: all of it lands, or none. When Update
// returns, this Manager's Checker already reflects it.
//
// change may run more than once, and other writers wait for it, so it should
// only call tx and keep what tx returns. It must not start another Update.
//
// If ctx is that of a guarded request and the actor is its caller, their ticket or
// token must still be valid, or the error is [ErrUnauthenticated].
func (a *Admin) Update(ctx context.Context, change func(tx *Tx) error) error {
	// Calls to a realm's server are made between two runs, with no lock held.
	errCallsFirst := errors.New("a realm must be called first")
	for called := false; ; called = true {
		var tx *Tx
		var written config.Files
		err := a.m.update(ctx, func(read config.ReadFunc) (_ config.Files, err error) {
			if tx, err = a.run(ctx, read, change); err != nil {
				return nil, err
			}
			if len(tx.calls) > 0 && !called {
				return nil, errCallsFirst
			}
			written = tx.changedFiles()
			return written, nil
		})
		if errors.Is(err, errCallsFirst) {
			if err = tx.callRealms(ctx); err == nil {
				continue
			}
		}
		if errors.Is(err, ErrDenied) {
			a.m.opts.Logger.WarnContext(ctx, "change denied", "actor", a.id, "error", err)
		}
		if err == nil && len(written) > 0 {
			for _, attrs := range tx.log {
				a.m.opts.Logger.LogAttrs(ctx, slog.LevelInfo, "change", append([]slog.Attr{slog.String("actor", a.id)}, attrs...)...)
			}
		}
		return err
	}
}

// Preview runs change as Update would, but writes nothing and calls no realm. It
// returns the privileges that would be gained and lost: the actor's own, and
// everyone's on the paths whose entries the actor may list.
func (a *Admin) Preview(ctx context.Context, change func(tx *Tx) error) ([]acl.Change, error) {
	if a.m.life.Err() != nil {
		return nil, errClosed
	}
	tx, err := a.run(ctx, func(names ...string) (config.Files, error) {
		files, err := a.m.store.Read(ctx, names...)
		return files, unavailable(err)
	}, change)
	if err != nil {
		return nil, err
	}
	after, err := tx.policy()
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(acl.Diff(tx.start.policy, after), func(c acl.Change) bool {
		return c.User != a.id && names.Owner(c.User) != a.id && a.check(tx.start.policy, ruleListEntries, about{"path": c.Path}) != nil
	}), nil
}

// confirmationLifetime is long enough to touch a security key.
const confirmationLifetime = 5 * time.Minute

// Confirm checks the actor's current password, and returns an Admin that for
// five minutes may also change passwords and second factors, unless something
// ends the actor's tickets sooner. Only root and the program need not confirm, and
// a token cannot. clientAddr is as in [Credentials].
func (a *Admin) Confirm(ctx context.Context, password, clientAddr string) (*Admin, error) {
	if a.program {
		return a, nil
	}
	if a.isToken() {
		return nil, errTokenCannot
	}
	s, user, err := a.m.authenticate(ctx, Credentials{User: a.id, Password: password, ClientAddr: clientAddr})
	if err == nil && user != a.id {
		err = ErrUnauthenticated
	}
	if err != nil {
		return nil, err
	}
	// Signed like a ticket, so that it ends as one does.
	keys, now, err := a.m.signingKeys(ctx)
	if err != nil {
		return nil, err
	}
	signed, err := s.sign(keys, ticket.Confirmation, user, ticket.Claims{Issued: now})
	if err != nil {
		return nil, err
	}
	return &Admin{a.m, actor{id: user, confirmation: &signed}}, nil
}
