package config

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/realmgate/realmgate/internal/storename"
)

func (d *dir) Update(ctx context.Context, change func(ReadFunc) (Files, error)) error {
	select {
	case d.writer <- struct{}{}:
		defer func() { <-d.writer }()
	case <-ctx.Done():
		return ctx.Err()
	}
	// Where nobody has ever written, a refused change leaves no trace at all.
	var tried *attempt
	if !exists(d.path(lockName)) && !exists(d.path(journalName)) {
		var err error
		if tried, err = d.try(ctx, false, change); err != nil || len(tried.files) == 0 {
			if !exists(d.path(lockName)) {
				return err
			}
			tried = nil
		}
	}
	unlock, err := d.lock(ctx)
	if err != nil {
		return unavailable(ctx, err)
	}
	defer unlock()
	if err := d.complete(); err != nil {
		return unavailable(ctx, fmt.Errorf("completing an earlier change: %w", err))
	}
	if err := d.discardStaged(); err != nil {
		return unavailable(ctx, err)
	}
	// Editors take no lock, so what was read may have changed even so.
	for ; ; tried = nil {
		if tried == nil {
			if tried, err = d.try(ctx, true, change); err != nil {
				return err
			}
		}
		if !d.stillHolds(tried) {
			continue
		}
		if len(tried.files) == 0 {
			return nil
		}
		if err := d.commit(tried); !errors.Is(err, errMoved) {
			return unavailable(ctx, err)
		}
	}
}

func unavailable(ctx context.Context, err error) error {
	if err == nil || errors.Is(err, ctx.Err()) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

// attempt is one run of an update's function.
type attempt struct {
	files Files
	names [][]string // of each read
	seen  []listing  // by each read
}

func (d *dir) try(ctx context.Context, locked bool, change func(ReadFunc) (Files, error)) (_ *attempt, err error) {
	a := new(attempt)
	a.files, err = change(func(names ...string) (Files, error) {
		seen, err := d.read(ctx, names, locked)
		if err != nil {
			return nil, err
		}
		a.names, a.seen = append(a.names, slices.Clone(names)), append(a.seen, seen)
		return seen.files(), nil
	})
	if err != nil {
		return nil, err
	}
	if err := storename.CheckWrite(a.files); err != nil {
		return nil, err
	}
	return a, ctx.Err()
}

func (d *dir) stillHolds(a *attempt) bool {
	for i, names := range a.names {
		if now, err := d.scan(names, glance); err != nil || !now.equal(a.seen[i]) {
			return false
		}
	}
	return true
}
