package config

import (
	"context"
	"hash/maphash"
	"time"

	"github.com/realmgate/realmgate/config/internal/watches"
)

// timestampGrain is the coarsest that file systems have. Within it, a file can
// change again and keep its size and times.
const timestampGrain = 2 * time.Second

// watched is the last look at one file.
type watched struct {
	failure string
	since   time.Time // when this version was first seen
	hash    uint64
	trusted bool // the stamp suffices: it is exact, or the hash is from after the grain
}

func (d *dir) Watch(ctx context.Context, names []string, report func(WatchEvent)) {
	seed, last := maphash.MakeSeed(), make([]watched, len(names))
	tick := time.NewTicker(min(d.poll, time.Second))
	defer tick.Stop()
	looks := d.watches.Start()
	defer looks.Stop()
	var polled time.Time
	for changed := true; ctx.Err() == nil; changed = false {
		if d.poll <= time.Second || time.Since(polled) >= d.poll {
			polled = time.Now()
			for i, name := range names {
				changed = last[i].update(d, looks, name, seed) || changed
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
func (w *watched) update(d *dir, looks *watches.Watch[stamp], name string, seed maphash.Seed) (changed bool) {
	seen, err := d.scan([]string{name}, glance)
	version := seen[name].stamp
	if looks.Saw(name, version) {
		*w, changed = watched{since: time.Now(), trusted: version.isExact()}, true
	}
	if version.info != nil && !w.trusted {
		aged := time.Since(w.since) > timestampGrain
		seen, err = d.scan([]string{name}, d.load)
		hash := maphash.Bytes(seed, seen[name].data)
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
