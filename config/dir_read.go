package config

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/realmgate/realmgate/internal/storename"
)

// errMoved says that a file changed in the middle of a step, which can be repeated.
var errMoved = errors.New("a file changed meanwhile")

// A read gives up once it has tried both this long and this often.
const (
	readPatience = 10 * time.Second
	leastTries   = 3
)

func (d *dir) Read(ctx context.Context, names ...string) (Files, error) {
	seen, err := d.read(ctx, names, false)
	if err != nil {
		return nil, err
	}
	return seen.files(), nil
}

// read needs no lock, which a reader may have no right to. It reads the files,
// and then those that have changed, until a second look finds them all unchanged.
func (d *dir) read(ctx context.Context, names []string, locked bool) (listing, error) {
	if err := storename.CheckRead(names); err != nil {
		return nil, err
	}
	started, ofFolder := time.Now(), slices.ContainsFunc(names, storename.IsFolder)
	var first, seen listing
	var err error
	for tries := 1; ctx.Err() == nil; tries++ {
		// A large folder may never be quiet for as long as a look at it takes.
		seen, err = d.readOnce(ctx, names, seen, errors.Is(err, errMoved) && ofFolder && !locked)
		if err != nil && !errors.Is(err, errMoved) {
			return nil, err
		}
		if first == nil && seen != nil {
			first = maps.Clone(seen)
		}
		wait := time.Millisecond
		if err == nil {
			if wait = d.unsettledFor(names, seen, first, started); wait <= 0 {
				d.served(names, seen)
				return seen, nil
			}
		}
		if tries >= leastTries && time.Since(started) > max(readPatience, 4*d.rest()) {
			return nil, fmt.Errorf("%w: files in %s keep changing", ErrUnavailable, d.root)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return nil, ctx.Err()
}

// readOnce returns, also with errMoved, what the next try need not read again.
func (d *dir) readOnce(ctx context.Context, names []string, earlier listing, holdOff bool) (listing, error) {
	release, held := func() {}, false
	if holdOff {
		release, held = d.holdOffWriters(ctx)
	}
	seen, err := d.scan(names, func(name, path string) (content, error) {
		if c, ok := earlier[name]; ok && (c.isExact() || !isEditable(name)) {
			if now, err := glance(name, path); err != nil || now.Equal(c.stamp) {
				return c, err
			}
		}
		return d.load(name, path)
	})
	defer release()
	if err != nil {
		return earlier, err
	}
	check := seen
	if held { // only an editor can have come between, and logins are waiting
		check = maps.Clone(seen)
		maps.DeleteFunc(check, func(name string, _ content) bool { return !isEditable(name) })
		names = slices.Collect(maps.Keys(check))
	}
	after, err := d.scan(names, glance)
	if err == nil && !check.equal(after) {
		err = errMoved
	}
	return seen, err
}

func (d *dir) served(names []string, seen listing) {
	for _, name := range names {
		d.watches.Served(name, seen[name].stamp)
	}
}
