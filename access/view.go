package access

import (
	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/acl"
)

// view is user.cfg as an actor may see it.
type view struct {
	authority.Actor
	*state.Users
}

// view returns the files in force, if the actor is active.
func (a *Admin) view() (view, *state.Snapshot, error) {
	s, err := a.m.files.Current()
	if err != nil {
		return view{}, nil, err
	}
	return view{a.actor.Actor, s.Users}, s, a.actor.CheckActive(s.Policy())
}

func (tx *Tx) view() view { return view{tx.actor.Actor, tx.draft.Users} }

func (v view) check(rule acl.Rule, params authority.About) error {
	return v.Check(v.Policy(), rule, params)
}

func (v view) passes(rule acl.Rule, param, value string) bool {
	return v.Program || v.Policy().Check(v.ID, rule, func(name string) string {
		if name == param {
			return value
		}
		return ""
	}) == nil
}

// look is read for the files in force.
func look[Arg, T any](a *Admin, read func(view, Arg) (T, error), arg Arg) (shown T, _ error) {
	v, _, err := a.view()
	if err != nil {
		return shown, err
	}
	return read(v, arg)
}

// User is [Admin.User] for the Store as this transaction has left it. A change that
// rests on what it reads here cannot undo another's.
func (tx *Tx) User(id string) (User, error) { return tx.view().user(id) }

// Group is [Admin.Group] within the transaction.
func (tx *Tx) Group(id string) (Group, error) { return tx.view().group(id) }

// Pool is [Admin.Pool] within the transaction.
func (tx *Tx) Pool(id string) (Pool, error) { return tx.view().pool(id) }

// Role returns one role within the transaction.
func (tx *Tx) Role(id string) (Role, error) { return tx.view().role(id) }

// Grants is [Admin.Grants] within the transaction, for those on and below a path.
func (tx *Tx) Grants(path string) ([]Grant, error) { return tx.view().grants(path) }
