package follow

import (
	"context"
	"errors"
	"slices"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
)

// Txn is one run of a change.
type Txn struct {
	Ctx context.Context
	// Base has the Store's present files, of those that Need has been given.
	Base *state.Snapshot
	// Shared says that the program may have put work of its own in the Store's
	// transaction. An error at the commit may then be the program's, and is not marked.
	Shared bool

	read    config.ReadFunc
	current []string
}

// Need brings some of the followed files in Base up to date.
func (t *Txn) Need(names ...string) error {
	var stale []string
	for _, name := range names {
		if !slices.Contains(t.current, name) {
			stale = append(stale, name)
		}
	}
	if stale == nil {
		return nil
	}
	files, err := t.Read(stale...)
	if err == nil {
		t.current = append(t.current, stale...)
		t.Base, err = t.Base.Advance(state.News{Delta: config.Delta{Revision: t.Base.Revision, Files: withAbsent(files, stale)}})
	}
	return err
}

// Read is for files that are not followed.
func (t *Txn) Read(names ...string) (config.Files, error) {
	files, err := t.read(names...)
	return files, fault.Unavailable(err)
}

// Change returns what to store, which may be nil. It may run more than once.
type Change func(*Txn) (*state.Edit, error)

// Update stores a change, and puts it in force before it returns. An error of
// change is returned as it is.
func (f *Follower) Update(ctx context.Context, change Change) (wrote bool, err error) {
	if f.life.Err() != nil {
		return false, fault.ErrClosed
	}
	r := run{change: change}
	if f.deltas != nil {
		err = f.deltas.UpdateDelta(ctx, func(tx config.DeltaTx) error { return f.runOnDeltas(&r, tx) })
	} else {
		err = f.Store.Update(ctx, func(read config.ReadFunc) (config.Files, error) {
			r.before = f.Last()
			writes, err := r.on(&Txn{Ctx: ctx, Base: r.before, read: read}, true)
			return writes.Files, err
		})
	}
	switch {
	case err == nil:
		f.publish(context.WithoutCancel(ctx), &r)
		return r.wrote, nil
	case errors.Is(err, r.refusal), errors.Is(err, ctx.Err()), r.shared && f.deltas != nil:
		return false, err
	}
	return false, fault.Unavailable(err)
}

// Preview runs a change on the Store's present files, and stores nothing.
func (f *Follower) Preview(ctx context.Context, change func(*Txn) error) (err error) {
	if f.life.Err() != nil {
		return fault.ErrClosed
	}
	t := &Txn{Ctx: ctx, Base: f.Last(), read: func(names ...string) (config.Files, error) { return f.Store.Read(ctx, names...) }}
	if f.deltas != nil {
		if t.Base, err = f.read(ctx, t.Base, nil); err != nil {
			return fault.Unavailable(err)
		}
		t.current = state.AllFiles
	}
	return change(t)
}

// run is the latest run of a change.
type run struct {
	change              Change
	before, read, after *state.Snapshot // before was in force when it began
	refusal             error
	wrote, shared       bool
}

func (r *run) on(t *Txn, whole bool) (writes state.Writes, _ error) {
	edit, err := r.change(t)
	if r.read, r.after, r.refusal = t.Base, t.Base, err; err == nil && edit != nil {
		r.after, writes = t.Base.Apply(edit, whole)
	}
	r.wrote, r.shared = !writes.IsEmpty(), t.Shared
	return writes, err
}

func (f *Follower) runOnDeltas(r *run, tx config.DeltaTx) (err error) {
	r.before, r.refusal = f.Last(), nil
	base := r.before
	if tip := f.tip.Load(); tip != nil && tip.Revision == tx.Revision() && tip.Lineage == base.Lineage {
		base = tip
	} else if base.Revision != tx.Revision() || base.HasUnread() {
		if base, err = f.catchUp(base, state.News{}, state.AllFiles, tx.ReadDelta); err != nil {
			return err
		}
	}
	writes, err := r.on(&Txn{Ctx: tx.Context(), Base: base, read: tx.Read, current: state.AllFiles}, false)
	if err != nil || !r.wrote {
		return err
	}
	revision, err := tx.Write(writes.Files, writes.Splices)
	if err == nil {
		r.after = r.after.At(revision)
		f.tip.Store(r.after)
	}
	return err
}

// publish puts in force a change that has landed, and what it read: a change that
// somebody else had just made counts as made, too. Health reports what goes wrong.
func (f *Follower) publish(ctx context.Context, r *run) {
	if r.after == r.before {
		return
	}
	if f.deltas != nil {
		sameLineage := false
		f.install(r.after, errUnheard, func(now *state.Snapshot) bool {
			sameLineage = now.Lineage == r.after.Lineage
			return isNewer(r.after, now)
		})
		// The Store may have been restored since the commit.
		if f.unsure.Store(true); sameLineage {
			return
		}
	}
	// A change reads only some of the files, and the others may go with what it read.
	f.loading <- struct{}{}
	defer func() { <-f.loading }()
	if err := f.reload(ctx, r.after); err != nil {
		f.install(r.over(f.Last()), err, always)
	}
}

// over returns last with the run's files in place of those known to be older.
func (r *run) over(last *state.Snapshot) *state.Snapshot {
	files := config.Files{}
	for _, name := range state.AllFiles {
		now, before, after := last.Bytes(name), r.before.Bytes(name), r.after.Bytes(name)
		read := r.read.Bytes(name)
		if touched := !state.SameFile(read, before) || !state.SameFile(after, before); touched && (state.SameFile(now, before) || state.SameFile(now, read)) {
			files[name] = after
		}
	}
	next, _ := last.Advance(state.News{Delta: config.Delta{Afresh: true, Files: files}, Hint: r.after}) // there is no splice
	return next
}
