package config

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/gofrs/flock"
)

const (
	lockName  = ".lock"
	lockRetry = 5 * time.Millisecond
	// lockSetup is how long another user's new lock may take to get its rights.
	lockSetup = 200 * time.Millisecond
)

func (d *dir) lock(ctx context.Context) (unlock func(), err error) {
	// Proxmox VE's cluster file system shows these, and has locks of its own.
	if _, err := os.Stat(d.path(".vmlist")); err == nil && exists(d.path(".members")) {
		return nil, fmt.Errorf("%s belongs to a live Proxmox VE host; change it with Proxmox VE's own tools", d.root)
	}
	if err := d.makeFolder(d.root, false); err != nil {
		return nil, err
	}
	if err := d.shareLock(); err != nil {
		return nil, err
	}
	lock := flock.New(d.path(lockName), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o600))
	_, err = lock.TryLockContext(ctx, lockRetry)
	if info, statErr := os.Stat(d.path(lockName)); statErr == nil && errors.Is(err, fs.ErrPermission) && time.Since(changeTime(info)) < lockSetup {
		time.Sleep(lockSetup)
		_, err = lock.TryLockContext(ctx, lockRetry)
	}
	if errors.Is(err, fs.ErrPermission) && exists(d.path(lockName)) {
		return nil, fmt.Errorf("%w; whoever changes the store must be able to write this file and its folder", err)
	} else if err != nil {
		return nil, err
	}
	return func() { _ = lock.Close() }, nil // closing releases it even if that reports an error
}

// shareLock makes the lock, and opens it to those who may write the folder. No
// mere reader gets it, who could stop all changes by holding it.
func (d *dir) shareLock() error {
	path := d.path(lockName)
	folder, err := rightsOf(d.root)
	if err != nil {
		return err
	}
	wanted := folder.writers(mayRead | mayWrite)
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		if err := errors.Join(wanted.giveTo(file), file.Close()); err != nil {
			return errors.Join(fmt.Errorf("cannot make %s: %w", path, err), removeUnheld(path))
		}
		return nil
	}
	// The folder may have been shared after the lock was made. One that has other
	// rights than its first, or another owner, is as somebody wants it.
	if wanted.isForOwnerAlone() {
		return nil
	}
	if file, err = os.OpenFile(path, os.O_RDWR|noFollow, 0); err != nil {
		return nil // taking the lock reports it
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Mode() == 0o600 {
		if owner, ok := inodeOf(info); ok && owner.links == 1 && (owner.uid == folder.uid || owner.uid == os.Geteuid()) {
			_ = wanted.giveTo(file) // it is no worse than it was
		}
	}
	return nil
}

// removeUnheld leaves a lock that another writer has taken already.
func removeUnheld(path string) error {
	lock := flock.New(path, flock.SetFlag(os.O_RDWR))
	defer lock.Close()
	if held, err := lock.TryLock(); !held {
		return err
	}
	return os.Remove(path)
}

// holdOffWriters is for a reader, which goes on without if it cannot have the lock.
func (d *dir) holdOffWriters(ctx context.Context) (release func(), held bool) {
	ctx, cancel := context.WithTimeout(ctx, readPatience/leastTries)
	defer cancel()
	lock := flock.New(d.path(lockName), flock.SetFlag(os.O_RDONLY))
	held, _ = lock.TryRLockContext(ctx, time.Millisecond)
	return func() { _ = lock.Close() }, held
}
