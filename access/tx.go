package access

import (
	"cmp"
	"context"

	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/follow"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
)

// Tx is a transaction in progress; see [Admin.Update]. Each method sees what the
// earlier ones did, and one that returns an error has changed nothing. A Tx is
// not safe for concurrent use, and ends with its function.
type Tx struct {
	m     *Manager
	actor actor
	draft *change.Draft

	login    *state.Login // of the ticket that the actor's request came with
	warnings []string
}

func (a *Admin) run(t *follow.Txn, build func(*Tx) error) (*Tx, error) {
	draft, err := change.Begin(t)
	if err != nil {
		return nil, err
	}
	tx := &Tx{m: a.m, actor: a.actor, draft: draft}
	if c, guarded := a.credentialIn(t.Ctx); guarded {
		err = tx.requireCredential(c)
	}
	if err = cmp.Or(err, a.actor.CheckActive(draft.Policy())); err != nil {
		return nil, err
	}
	return tx, build(tx)
}

// Context is that of the Update, with whatever the Store adds to it. Package
// config/sqlstore finds its transaction there.
func (tx *Tx) Context() context.Context {
	tx.draft.Shared = true
	return tx.draft.Ctx
}

// step is the one way to change anything: build makes a delta, and the authority judges it.
func (tx *Tx) step(build func(*change.Step) error) error {
	return public(tx.draft.Do(build, func(d *change.Delta) error {
		return authority.Judge(authority.Case{Actor: tx.actor.Actor, Delta: d, Strict: tx.m.opts.Strict, Now: tx.m.opts.Now, Confirmed: tx.requirePassword})
	}))
}

// require checks a right against the policy as this transaction has left it.
func (tx *Tx) require(rule acl.Rule, params authority.About) error {
	return tx.actor.Check(tx.draft.Policy(), rule, params)
}

// requireOver checks a right over a user who must exist.
func (tx *Tx) requireOver(rule acl.Rule, user string) error {
	err := tx.view().findUser(rule, user)
	if err == nil && user == config.Root && !tx.actor.IsRoot() {
		return authority.ErrOnlyRoot
	}
	return err
}

func (tx *Tx) callRealms(ctx context.Context) error {
	for _, call := range tx.draft.Calls {
		if err := call(ctx); err != nil {
			return public(err)
		}
	}
	return nil
}

// RecordCatalog stores the Manager's catalog, as any change does, so that pveum
// knows its roles. Call it at start-up in a daemon that makes no changes itself.
func (tx *Tx) RecordCatalog() error {
	return tx.step(func(s *change.Step) error {
		s.RecordCatalog()
		s.Did("record catalog", s.Engine.Catalog().Name())
		return tx.require(authority.ChangeRoles, nil)
	})
}
