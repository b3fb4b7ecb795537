package config

import (
	"io/fs"
	"os"
	"slices"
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
	stamp
	since time.Time
	whole bool
}

func (d *dir) rest() time.Duration { return d.poll * 8 / 5 }

// isEditable leaves out the files that are not edited by hand, and many.
func isEditable(name string) bool { return !strings.HasPrefix(name, storename.LoginState) }

// unsettledFor returns how much longer the files must rest. first is what the
// read saw when it started; a file that is missing or empty is taken out of it.
func (d *dir) unsettledFor(names []string, seen, first listing, started time.Time) (wait time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := time.Now()
	for name, c := range seen {
		if isEditable(name) {
			d.sight(name, c.stamp, now)
		}
	}
	for name, last := range d.sightings {
		if !slices.ContainsFunc(names, func(read string) bool { return storename.Matches(read, name) }) {
			continue
		}
		info := seen[name].info
		if info == nil {
			last = d.sight(name, stamp{}, now)
		}
		if info == nil || info.Size() == 0 {
			delete(first, name)
		}
		// Whoever keeps renaming new files into place would never let one rest.
		replaced := first[name].info != nil && !os.SameFile(info, first[name].info) && now.Sub(started) >= d.rest()
		if !replaced && !last.whole {
			wait = max(wait, d.rest()-now.Sub(last.since))
		}
	}
	return min(wait, d.poll/5)
}

func (d *dir) sight(name string, version stamp, now time.Time) sighting {
	last, known := d.sightings[name]
	if known && last.Equal(version) {
		return last
	}
	next, info := sighting{stamp: version, since: now}, version.info
	if info != nil && isMarked(info) {
		// A file that is being cut short has its new size before its new time.
		cut := last.info != nil && os.SameFile(last.info, info) && last.info.ModTime().Equal(info.ModTime()) &&
			(info.Size() != last.info.Size() || !last.whole)
		next.whole = !cut
	}
	// The age of a file counts only at first sight: a change that was witnessed
	// is new, whatever the clock of a file server says.
	if !known && info.ModTime().Before(now) {
		next.since = info.ModTime()
		if next.since.Nanosecond() == 0 { // a grain of seconds hides up to two
			next.since = minTime(now, next.since.Add(2*time.Second))
		}
	}
	d.sightings[name] = next
	return next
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
	delete(d.kept, name)
}

// wrote spares the next read both the wait and the reading of a file that this
// Store has just moved into place.
func (d *dir) wrote(name string, staged fs.FileInfo, data []byte) {
	info, err := os.Stat(d.path(name))
	if err != nil || !isEditable(name) || !sameWriting(staged, info) || info.Size() != int64(len(data)) {
		return
	}
	d.keep(name, content{stamp{info}, slices.Clip(data)})
	d.mu.Lock()
	defer d.mu.Unlock()
	// Where times are coarse, an edit in the same tick could pass for this write.
	if info.ModTime().Nanosecond() != 0 {
		d.sightings[name] = sighting{stamp: stamp{info}, since: time.Now(), whole: true}
	}
}
