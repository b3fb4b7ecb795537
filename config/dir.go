package config

import (
	"context"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/realmgate/realmgate/internal/storename"
)

const defaultPoll = 250 * time.Millisecond

// DirOption changes a default of [Dir].
type DirOption func(*dir)

// PollEvery sets how often Dir looks for changes; the default is 250 ms. A file
// that is edited by hand counts as saved once it has rested 1.6 times as long.
func PollEvery(interval time.Duration) DirOption {
	return func(d *dir) {
		if interval > 0 {
			d.poll = interval
		}
	}
}

// Dir returns a Store on a folder, which the first write creates.
//
// Reading needs no write access. Changes are found by polling, because change
// events do not reach FUSE, NFS or Kubernetes volumes. Writers take turns
// through the file ".lock", and a journal makes each update all or nothing, also
// across a crash. Files under priv/ are for their owner alone.
func Dir(path string, opts ...DirOption) Store {
	d := &dir{root: path, poll: defaultPoll, writer: make(chan struct{}, 1), sightings: map[string]sighting{}}
	if absolute, err := filepath.Abs(path); err == nil { // daemons change their working directory
		d.root = absolute
	}
	for _, opt := range opts {
		opt(d)
	}
	return d
}

type dir struct {
	root   string
	poll   time.Duration
	writer chan struct{} // queues this process's writers, which the file lock would make poll
	// fault lets tests fail, or kill the process, before each step of a write.
	fault func(step string) error

	mu        sync.Mutex
	sightings map[string]sighting
}

func (d *dir) path(name string) string { return filepath.Join(d.root, filepath.FromSlash(name)) }

func (d *dir) Read(ctx context.Context, names ...string) (Files, error) {
	files, _, err := d.read(ctx, names)
	return files, err
}

// read takes no lock, which a reader may have no right to. It reads the files,
// and starts again unless a second look finds them all unchanged.
func (d *dir) read(ctx context.Context, names []string) (Files, stamps, error) {
	if err := storename.CheckRead(names); err != nil {
		return nil, nil, err
	}
	started := time.Now()
	var first stamps
	for ctx.Err() == nil {
		files, seen, err := d.scan(names, true)
		if err != nil {
			return nil, nil, err
		}
		_, after, err := d.scan(names, false)
		if err != nil {
			return nil, nil, err
		}
		if first == nil {
			first = seen
		}
		wait := time.Millisecond
		if seen.equal(after) {
			if wait = d.unsettledFor(names, seen, first, started); wait <= 0 {
				return files, seen, nil
			}
		}
		if time.Since(started) > max(10*time.Second, 4*d.rest()) {
			return nil, nil, fmt.Errorf("%w: files in %s keep changing", ErrUnavailable, d.root)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return nil, nil, ctx.Err()
}
