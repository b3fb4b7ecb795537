package access

import (
	"context"
	"errors"
	"slices"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/follow"
	"github.com/realmgate/realmgate/access/internal/login"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/names"
)

// Admin changes and lists what a Manager holds, on somebody's authority. Its
// listings come from memory, and show only what that actor may see.
type Admin struct {
	m     *Manager
	actor actor
}

type actor struct {
	authority.Actor
	confirmation *string // signed when the actor gave their password; a pointer, so that it is not printed
}

// Admin acts as the program itself, which may do everything.
func (m *Manager) Admin() *Admin { return m.AdminFor("(program)") }

// AdminFor is Admin on behalf of a user, who is then the actor in the log and in
// events. The program answers for their right to what it does.
func (m *Manager) AdminFor(user string) *Admin {
	return &Admin{m, actor{Actor: authority.Actor{ID: user, Program: true}}}
}

// As acts for a user or token that the program has authenticated, under the
// checks of Proxmox VE's API and the rules against escalation. What the actor
// may not do fails with [ErrDenied].
func (m *Manager) As(user string) *Admin { return &Admin{m, actor{Actor: authority.Actor{ID: user}}} }

// errCallsFirst ends a run, since calls to a realm's server are made with no lock held.
var errCallsFirst = errors.New("a realm must be called first")

// Update runs change as one transaction: all of it lands, or none. When Update
// returns, this Manager's Checker already reflects it.
//
// change may run more than once, and other writers wait for it, so it should
// only call tx and keep what tx returns. It must not start another Update.
//
// If ctx is that of a guarded request and the actor is its caller, their ticket or
// token must still be valid, or the error is [ErrUnauthenticated].
func (a *Admin) Update(ctx context.Context, change func(tx *Tx) error) error {
	for called := false; ; called = true {
		var tx *Tx
		wrote, err := a.m.files.Update(ctx, func(t *follow.Txn) (_ *state.Edit, err error) {
			if tx, err = a.run(t, change); err != nil {
				return nil, err
			}
			if len(tx.draft.Calls) > 0 && !called {
				return nil, errCallsFirst
			}
			return tx.draft.Edit(), nil
		})
		if errors.Is(err, errCallsFirst) {
			if err = tx.callRealms(ctx); err == nil {
				continue
			}
		}
		if errors.Is(err, ErrDenied) {
			a.m.opts.Logger.WarnContext(ctx, "change denied", "actor", a.actor.ID, "error", err)
		}
		if wrote {
			tx.report(ctx)
		}
		return err
	}
}

// Preview runs change as Update would, but writes nothing and calls no realm. It
// returns the privileges that would be gained and lost: the actor's own, and
// everyone's on the paths whose entries the actor may list.
func (a *Admin) Preview(ctx context.Context, change func(tx *Tx) error) ([]acl.Change, error) {
	var tx *Tx
	if err := a.m.files.Preview(ctx, func(t *follow.Txn) (err error) {
		tx, err = a.run(t, change)
		return err
	}); err != nil {
		return nil, err
	}
	before, after, id := tx.draft.Start.Policy(), tx.draft.Policy(), a.actor.ID
	if before == after {
		return nil, nil
	}
	return slices.DeleteFunc(acl.Diff(before, after), func(c acl.Change) bool {
		return c.User != id && names.Owner(c.User) != id && a.actor.Check(before, authority.ListEntries, authority.About{"path": c.Path}) != nil
	}), nil
}

// Confirm checks the actor's current password, and returns an Admin that for
// five minutes may also change passwords and second factors, unless something
// ends the actor's tickets sooner. Only root and the program need not confirm, and
// a token cannot. clientAddr is as in [Credentials].
//
// A user who logs in by redirect has no password. They give the ticket of a login
// that is under five minutes old instead. A guarded request with such a ticket is
// confirmed anyway, and may leave password empty.
func (a *Admin) Confirm(ctx context.Context, password, clientAddr string) (*Admin, error) {
	if a.actor.Program {
		return a, nil
	}
	if a.actor.IsToken() {
		return nil, authority.ErrTokenCannot
	}
	ticket := password
	if own, guarded := a.credentialIn(ctx); guarded && password == "" {
		ticket = own.Secret
	}
	signed, err := a.m.logins.Confirm(ctx, login.Credentials{User: a.actor.ID, Password: password, ClientAddr: clientAddr}, ticket)
	if err != nil {
		return nil, err
	}
	return &Admin{a.m, actor{a.actor.Actor, &signed}}, nil
}
