package etcd

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
)

// outcome is how an attempt at an update ended, if not with an error.
type outcome int

const (
	landed   outcome = iota + 1
	raced            // a file that it read or wrote has changed
	blocked          // another writer took the lock meanwhile
	tooLarge         // one transaction cannot hold or guard it
	mishap           // something in etcd stopped it, such as a compaction
)

// lockAfter is how many attempts may end each way before an update takes the
// lock. Being blocked counts for little, or each user of the lock would bring
// on the next.
var lockAfter = map[outcome]int{tooLarge: 1, raced: 2, blocked: 10, mishap: mostRestarts}

// Update first tries one transaction, guarded by the records of the files that
// it touches, so updates of other files do not disturb it. One that is too large
// for that, or keeps losing, starts again under a lock that holds off all others.
func (s *store) Update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	var held *lock
	for count := map[outcome]int{}; ; {
		v, err := s.awaitTurn(ctx, held)
		if err != nil {
			return err
		}
		a := &attempt{view: v, locked: held != nil, seen: entries{}}
		result, err := a.run(ctx, change)
		if count[result]++; result != mishap && err != nil || result == landed || count[mishap] == mostRestarts {
			return err
		}
		if held == nil && count[result] >= lockAfter[result] {
			if held, err = s.newLock(ctx); err != nil {
				return err
			}
			defer held.release(ctx)
		}
	}
}

// attempt is one call of an update's function, and the commit of its result.
type attempt struct {
	*view
	locked bool

	mu        sync.Mutex // for a function that reads from several goroutines
	seen      entries    // the records that it depends on
	listed    bool       // it depends on a folder, and no guard notices a new file in one
	compacted bool
}

// run returns, with a mishap, the error to report if that goes on.
func (a *attempt) run(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) (outcome, error) {
	files, err := change(func(names ...string) (config.Files, error) { return a.readTracked(ctx, names) })
	switch {
	case a.compacted:
		return mishap, errCompacted
	case err != nil:
		return 0, err
	}
	if err := storename.CheckWrite(files); err != nil {
		return 0, err
	}
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if !a.locked && len(files) > mostOps {
		return tooLarge, nil
	}
	p, err := a.plan(ctx, files)
	if errors.Is(err, errCompacted) {
		return mishap, err
	} else if err != nil {
		return 0, err
	}
	defer a.cache.expect(p)()
	result, err := a.apply(ctx, p.writes())
	if result == landed {
		for name, f := range p.files {
			a.cache.put(name, f)
		}
	}
	return result, err
}

func (a *attempt) readTracked(ctx context.Context, names []string) (files config.Files, err error) {
	if err := storename.CheckRead(names); err != nil {
		return nil, err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	records, err := a.records(ctx, names)
	if err == nil {
		maps.Copy(a.seen, records)
		a.listed = a.listed || slices.ContainsFunc(names, storename.IsFolder)
		files, err = a.contents(ctx, records)
	}
	a.compacted = a.compacted || errors.Is(err, errCompacted)
	return files, err
}

func (a *attempt) apply(ctx context.Context, writes []write) (outcome, error) {
	if len(writes) == 0 {
		return landed, nil // at the view's revision
	}
	guards, fits := a.sameHead(), len(batches(writes)) == 1
	if !a.locked {
		if !fits || a.listed || len(a.seen) > mostOps || a.seen.size() > mostGuardBytes {
			return tooLarge, nil
		}
		guards = append(guards, a.sameContents(a.seen)...)
	}
	if !fits {
		return a.applyByJournal(ctx, writes)
	}
	return a.commit(ctx, guards, append(a.ops(writes), a.markFormat()...))
}
