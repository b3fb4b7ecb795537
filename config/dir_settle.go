package config

import (
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/realmgate/realmgate/internal/storename"
)

// An editor that saves in place leaves a file short or missing for a moment, and
// the lines that are missing may be the denials. So a file is read only once it
// has rested, unless it is known to be whole.

// Dir's own writes appear whole, and say so in the last digits of their
// modification time. Where a file system drops those, they rest like any other.
const (
	markPeriod = 100 * time.Microsecond
	mark       = 42_700 * time.Nanosecond
)

func markedNow() time.Time { return time.Now().Truncate(markPeriod).Add(mark) }

func isMarked(info fs.FileInfo) bool {
	return time.Duration(info.ModTime().Nanosecond())%markPeriod == mark
}

// sighting is when a version of a file was first seen; info is nil once it is gone.
type sighting struct {
	info  fs.FileInfo
	since time.Time
}

func (d *dir) rest() time.Duration { return d.poll * 8 / 5 }

// unsettledFor returns how much longer the files must rest. first is what the
// read saw when it started.
func (d *dir) unsettledFor(names []string, seen, first stamps, started time.Time) (wait time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := time.Now()
	for _, name := range names {
		if storename.IsFolder(name) || strings.HasPrefix(name, storename.LoginState) { // not edited by hand, and many
			continue
		}
		info := seen[name]
		last, known := d.sightings[name]
		if info == nil && !known {
			continue
		}
		if !known || !sameVersion(last.info, info) {
			last = sighting{info, now}
			// The age of a file counts only at first sight: a change that was
			// witnessed is new, whatever the clock of a file server says.
			if !known && info.ModTime().Before(now) {
				last.since = info.ModTime()
				if last.since.Nanosecond() == 0 { // a grain of seconds hides up to two
					last.since = minTime(now, last.since.Add(2*time.Second))
				}
			}
			d.sightings[name] = last
		}
		// Whoever keeps renaming new files into place would never let one rest.
		replaced := info != nil && first[name] != nil && !os.SameFile(info, first[name]) && now.Sub(started) >= d.rest()
		if !replaced && (info == nil || !isMarked(info)) {
			wait = max(wait, d.rest()-now.Sub(last.since))
		}
	}
	return min(wait, d.poll/5)
}

func minTime(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// forget spares the next read the wait for a file that this Store removed.
func (d *dir) forget(name string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.sightings, name)
}
