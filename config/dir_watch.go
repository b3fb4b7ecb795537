package config

import (
	"context"
	"hash/maphash"
	"io/fs"
	"time"
)

// timestampGrain is the coarsest that file systems have. Within it, a file can
// change again and keep its size and times.
const timestampGrain = 2 * time.Second

// watched is the last look at one file.
type watched struct {
	info    fs.FileInfo
	failure string
	since   time.Time // when this version was first seen
	hash    uint64
	trusted bool // hashed after the grain had passed, so the stamp now suffices
}

func (d *dir) Watch(ctx context.Context, names []string, report func(WatchEvent)) {
	seed, last := maphash.MakeSeed(), make([]watched, len(names))
	tick := time.NewTicker(min(d.poll, time.Second))
	defer tick.Stop()
	var polled time.Time
	for changed := true; ctx.Err() == nil; changed = false {
		if d.poll <= time.Second || time.Since(polled) >= d.poll {
			polled = time.Now()
			for i, name := range names {
				changed = last[i].update(d, name, seed) || changed
			}
		}
		report(WatchEvent{Changed: changed})
		select {
		case <-tick.C:
		case <-ctx.Done():
		}
	}
}

// update takes a file that becomes unreadable, or readable again, for a change:
// the reader then learns the cause, and decides whether it needs that file.
func (w *watched) update(d *dir, name string, seed maphash.Seed) (changed bool) {
	_, seen, err := d.scan([]string{name}, false)
	info := seen[name]
	if !sameVersion(w.info, info) || info != nil && (w.info.Mode() != info.Mode() || !changeTime(w.info).Equal(changeTime(info))) {
		*w, changed = watched{info: info, since: time.Now()}, true
	}
	if err == nil && info != nil && !w.trusted {
		aged := time.Since(w.since) > timestampGrain
		var files Files
		files, _, err = d.scan([]string{name}, true)
		hash := maphash.Bytes(seed, files[name])
		changed = changed || hash != w.hash
		w.hash, w.trusted = hash, aged && err == nil
	}
	failure := ""
	if err != nil {
		failure = err.Error()
	}
	changed = changed || failure != w.failure
	w.failure = failure
	return changed
}
