package authority

import (
	"slices"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/userfile"
	"github.com/realmgate/realmgate/privilege"
)

// mayDeny is true of an unknown role too, which may be a mistyped NoAccess.
func (j *judge) mayDeny(role string) bool {
	_, known := j.Before.Engine.Role(role)
	return role == privilege.NoAccess || !known
}

func errDenial(role, path string) error {
	return fault.Deniedf("setting or removing %s needs Permissions.Modify on %s", role, path)
}

// sharedRoles lets an actor without Permissions.Modify share what they hold, and no more.
func (j *judge) sharedRoles() error {
	p := j.now.before
	return firstOf(j.Shares, func(share change.Share) error {
		on, below := where{share.Path, false}, where{share.Path, true}
		if j.mayModify(on) {
			return nil
		}
		return firstOf(share.Roles, func(role string) error {
			if j.mayDeny(role) {
				return errDenial(role, share.Path)
			}
			if lacking := j.lackingOf(p, role, on); lacking.Len() > 0 {
				return fault.Deniedf("the role %s has %s, which %s does not hold on %s", role, lacking, j.ID, share.Path)
			}
			if share.Propagate {
				if lacking := j.lackingOf(p, role, below); lacking.Len() > 0 {
					return fault.Deniedf("the role %s has %s, which does not propagate for %s on %s", role, lacking, j.ID, share.Path)
				}
			}
			return nil
		})
	})
}

// lackingOf returns the privileges of a role in p that the actor does not hold.
func (j *judge) lackingOf(p *engine.Policy, role string, at where) privilege.Set {
	words, _ := p.Role(role)
	return p.SetOf(func(word uint32) engine.Holding {
		return words[word] &^ j.now.before.Held(j.who, at.in(j.now.before), word, nil)
	})
}

// goesWithAccount is true of an entry that is dropped because its user or token
// comes or goes, or is long gone and now forgotten.
func (j *judge) goesWithAccount(c userfile.EntryChange) bool {
	before, after := j.Before.Engine.Has(c.Member), j.After.Engine.Has(c.Member)
	return c.Member[0] != '@' && len(j.Shares) == 0 && (before != after || !before && len(j.Pools)+len(j.Roles) == 0)
}

// droppedDenials keeps a denial from going with its group, pool or mistyped role,
// even if nobody is in the group, or nothing in the pool.
func (j *judge) droppedDenials() error {
	return firstOf(j.Entries, func(c userfile.EntryChange) error {
		if len(j.Shares) > 0 || j.goesWithAccount(c) || j.mayModify(where{c.Path, false}) {
			return nil
		}
		return firstOf(c.Before.Without(c.After.All()...).All(), func(role string) error {
			if j.mayDeny(role) {
				return errDenial(role, c.Path)
			}
			return nil
		})
	})
}

// scopedRoles has a role that belongs to a path made of what the actor holds there.
func (j *judge) scopedRoles() error {
	return firstOf(j.Roles, func(c userfile.Change[config.Role]) error {
		path, _ := names.Scope(c.ID)
		if path == "" || c.After == nil {
			return nil
		}
		lacking := j.lackingOf(j.now.after, c.ID, where{path, false})
		if c.Before != nil {
			lacking = lacking.Without(c.Before.Privileges)
		}
		if lacking.Len() > 0 {
			return fault.Deniedf("the role %s would have %s, which %s does not hold on %s", c.ID, lacking, j.ID, path)
		}
		return nil
	})
}

// entries looks at what comes of each changed entry, since one also hides what is inherited.
func (j *judge) entries() error {
	if len(j.Entries) == 0 || j.Strict && j.mayModifyAll() {
		return nil
	}
	return firstOf(j.Entries, func(c userfile.EntryChange) error {
		sharing := !j.mayModify(where{c.Path, false})
		if j.goesWithAccount(c) || !sharing && !j.Strict {
			return nil
		}
		return (&effect{judge: j, path: c.Path, sharing: sharing}).on(c.Member)
	})
}

// roleChanges is entries for those that have a changed role. Without Strict, whoever
// may change a role that belongs to no path may give it anything.
func (j *judge) roleChanges() error {
	return firstOf(j.Roles, func(c userfile.Change[config.Role]) error {
		if c.Before == nil || c.After == nil || !j.Strict && !names.IsScoped(c.ID) || j.mayModifyAll() {
			return nil
		}
		for path, member := range j.Before.EntriesWith(c.ID) {
			if err := (&effect{judge: j, path: path}).on(member); err != nil {
				return err
			}
		}
		return nil
	})
}

// effect judges a change to one entry. It asks first whether anything that matters
// changes on the entry's own path, which is seldom, and only then looks further.
type effect struct {
	*judge
	path    string
	sharing bool // the actor has no Permissions.Modify on path
	known   map[stakesKey][]spot
}

// beyond returns what the actor may not bring about at a spot.
func (e *effect) beyond(at spot, gained, lost engine.Holding) (gain, loss engine.Holding) {
	if e.sharing || !at.free {
		gain = gained & at.lacking
	}
	if e.Strict && !at.free {
		loss = lost & at.lacking
	}
	return gain, loss
}

// flip is how what a witness inherits on a path, or just below it, changes.
type flip struct {
	gained, lost   engine.Holding
	lifted, denied bool
}

func (j *judge) flip(m *moment, w witness, path string) (f flip) {
	for _, at := range [...]where{{path, false}, {path, true}} {
		before := m.before.Inherited(w.before.Self, at.in(m.before), j.word, nil)
		after := m.after.Inherited(w.after.Self, at.in(m.after), j.word, nil)
		f.gained, f.lost = f.gained|after.Given()&^before.Given(), f.lost|before.Given()&^after.Given()
		f.lifted, f.denied = f.lifted || before&^after&engine.NoAccess != 0, f.denied || after&^before&engine.NoAccess != 0
	}
	return f
}

// stakes returns the spots at which a flip could do what the actor may not. A denial
// also takes away what comes from elsewhere.
func (e *effect) stakes(m *moment, f flip) (spots []spot) {
	if f == (flip{}) {
		return nil
	}
	if f.lifted {
		f.gained = engine.AllBits
	}
	if f.denied {
		f.lost = engine.AllBits
	}
	key := stakesKey{m, f.gained, f.lost}
	if known, seen := e.known[key]; seen {
		return known
	}
	for _, at := range e.reach(m, e.path) {
		if gain, loss := e.beyond(at, f.gained, f.lost); gain|loss != 0 {
			spots = append(spots, at)
		}
	}
	if e.known == nil {
		e.known = map[stakesKey][]spot{}
	}
	e.known[key] = slices.Clip(spots)
	return e.known[key]
}

type stakesKey struct {
	at           *moment
	gained, lost engine.Holding
}

// stirs reports whether the change could do to a witness what the actor may not.
func (e *effect) stirs(w witness) bool {
	for m := range e.momentsOf(w, e.path) {
		if f := e.flip(m, w, e.path); f.lifted && e.sharing || len(e.stakes(m, f)) > 0 {
			return true
		}
	}
	return false
}

// check returns why the change must not do what it does to a witness.
func (e *effect) check(w witness) error {
	if w.before.Self.Kind() == engine.RootUser {
		return nil
	}
	for m := range e.momentsOf(w, e.path) {
		f := e.flip(m, w, e.path)
		if f.lifted && e.sharing {
			return errLifts(e.path)
		}
		spots := e.stakes(m, f)
		if len(spots) > 0 && (f.lifted || f.denied) {
			spots = append(spots, e.landmarks(m, w, e.path)...)
		}
		if err := e.compare(m, w, spots); err != nil {
			return err
		}
	}
	return nil
}

func errLifts(path string) error {
	return fault.Deniedf("this change would lift a denial, which needs Permissions.Modify on %s", path)
}

func (e *effect) compare(m *moment, w witness, spots []spot) error {
	return firstOf(spots, func(at spot) error {
		before, after := e.held(m, w, at.where)
		switch gain, loss := e.beyond(at, after&^before, before&^after); {
		case gain != 0:
			return e.refuse("this change would give somebody", gain, at)
		case loss != 0:
			return e.refuse("this change would take from somebody", loss, at)
		}
		return nil
	})
}
