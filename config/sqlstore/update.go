package sqlstore

import (
	"context"
	"errors"
	"time"

	"github.com/realmgate/realmgate/config"
)

func (s *store) Update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	return s.UpdateDelta(ctx, func(tx config.DeltaTx) error {
		files, err := change(tx.Read)
		if err == nil {
			_, err = tx.Write(files, nil)
		}
		return err
	})
}

// update is one call of UpdateDelta, over all runs of its change.
type update struct {
	s      *store
	ctx    context.Context
	change func(config.DeltaTx) error

	alone   bool          // since a shared commit failed
	took    time.Duration // the last run
	verdict error         // of the run that counts
}

func (s *store) UpdateDelta(ctx context.Context, change func(config.DeltaTx) error) error {
	if outer, ok := ctx.Value(runKey{}).(*run); ok && outer.b.s == s && !outer.ended.Load() {
		return errors.New("an update within an update would wait for itself")
	}
	u := &update{s: s, ctx: ctx, change: change}
	if err := s.retry(ctx, u.try); err != nil {
		return err
	}
	return u.verdict
}

// try returns the Store's own errors, and leaves the change's in verdict.
func (u *update) try() error {
	b, err := u.s.turns.take(u.ctx, u.alone)
	if err == nil && b == nil {
		b, err = u.s.begin(u.ctx, u.took)
	}
	if err != nil {
		return err
	}
	r := u.runIn(b)
	if r.final {
		u.verdict = r.err
		return nil
	}
	switch err := b.await(u.ctx, r.wrote); {
	case err == nil && r.fault == nil:
		u.verdict = r.err
		b.awaitFolds(u.ctx)
		return nil
	case errors.Is(err, config.ErrUnavailable) && r.wrote, u.ctx.Err() != nil && errors.Is(err, u.ctx.Err()):
		return err
	case b.runs > 1:
		u.alone = true
		return errAgain
	case r.fault != nil:
		return r.fault
	default:
		return err
	}
}

// runIn passes the turn on whatever the change does, a panic included.
func (u *update) runIn(b *batch) *run {
	r, start := b.newRun(u.ctx), time.Now()
	defer func() {
		u.took = time.Since(start)
		r.end()
		b.pass(u.alone || r.lent != nil)
	}()
	if u.ctx.Err() == nil {
		r.err = errPanicked
		r.err = u.change(r)
	}
	if r.err == nil && u.ctx.Err() != nil {
		r.err, r.final = ended(u.ctx, errors.New("the change was not made")), true
	}
	return r
}

var errPanicked = errors.New("the change did not return")
