package config

import (
	"path/filepath"
	"sync"
	"time"

	"github.com/realmgate/realmgate/config/internal/watches"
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
// across a crash. A rewritten file keeps its readers, but those under priv/ are
// never open to all.
func Dir(path string, opts ...DirOption) Store {
	d := &dir{root: path, poll: defaultPoll, writer: make(chan struct{}, 1), sightings: map[string]sighting{}, kept: map[string]content{}}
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

	watches watches.Set[stamp]

	mu        sync.Mutex
	sightings map[string]sighting
	kept      map[string]content
}

func (d *dir) path(name string) string { return filepath.Join(d.root, filepath.FromSlash(name)) }
