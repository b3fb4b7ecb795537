package config

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/gofrs/flock"

	"github.com/realmgate/realmgate/internal/storename"
)

const (
	lockName  = ".lock"
	lockRetry = 5 * time.Millisecond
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
	if !d.exists(lockName) && !d.exists(journalName) {
		var err error
		if tried, err = d.try(ctx, change); err != nil || len(tried.files) == 0 {
			if !d.exists(lockName) {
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
	for tried == nil || !d.stillHolds(tried) {
		if tried, err = d.try(ctx, change); err != nil {
			return err
		}
	}
	if len(tried.files) == 0 {
		return nil
	}
	return unavailable(ctx, d.commit(tried.files))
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
	seen  []stamps   // by each read
}

func (d *dir) try(ctx context.Context, change func(ReadFunc) (Files, error)) (_ *attempt, err error) {
	a := new(attempt)
	a.files, err = change(func(names ...string) (Files, error) {
		files, seen, err := d.read(ctx, names)
		if err == nil {
			a.names, a.seen = append(a.names, slices.Clone(names)), append(a.seen, seen)
		}
		return files, err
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
		if _, now, err := d.scan(names, false); err != nil || !now.equal(a.seen[i]) {
			return false
		}
	}
	return true
}

func (d *dir) exists(name string) bool {
	_, err := os.Lstat(d.path(name))
	return !errors.Is(err, fs.ErrNotExist)
}

func (d *dir) lock(ctx context.Context) (unlock func(), err error) {
	// Proxmox VE's cluster file system shows these, and has locks of its own.
	if _, err := os.Stat(d.path(".vmlist")); err == nil && d.exists(".members") {
		return nil, fmt.Errorf("%s belongs to a live Proxmox VE host; change it with Proxmox VE's own tools", d.root)
	}
	if err := d.makeFolder(d.root, 0o750); err != nil {
		return nil, err
	}
	isNew := !d.exists(lockName)
	lock := flock.New(d.path(lockName), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o600))
	if _, err := lock.TryLockContext(ctx, lockRetry); err != nil {
		return nil, err
	}
	if folder, err := os.Stat(d.root); err == nil && isNew {
		copyOwner(folder, d.path(lockName))
	}
	return func() { _ = lock.Close() }, nil // closing releases it even if that reports an error
}
