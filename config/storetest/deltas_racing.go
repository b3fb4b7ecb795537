package storetest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/realmgate/realmgate/config"
)

// randomChanges writes enough for a Store to fold some history away, and has
// followers that look often, seldom and once.
func randomChanges(t *testing.T, a, b config.DeltaStore) {
	const steps = 240
	random, names := rand.New(rand.NewPCG(1, 2)), []string{"x", "y", "priv/z"}
	text := func(most int) string {
		return strings.Repeat(fmt.Sprintln(random.Uint32()), random.IntN(most)/10)
	}
	model, followers := follower{}, map[int]*follower{1: {names: names}, 7: {names: names}, 60: {names: names}, steps: {names: names}}
	for step := 0; step <= steps; step++ {
		s, name := []config.DeltaStore{a, b}[random.IntN(2)], names[random.IntN(2)*random.IntN(3)]
		var change config.Delta
		switch data, exists := model.files[name]; {
		case !exists || name != "x" && random.IntN(8) == 0:
			change.Files = config.Files{name: []byte(text(30_000))}
		case name != "x" && random.IntN(8) == 0:
			change.Files = config.Files{name: nil}
		default:
			offset := random.IntN(len(data) + 1)
			change.Splices = splices{name: {{Offset: offset, Remove: random.IntN(min(len(data)-offset, 30_000) + 1), Insert: text(30_000)}}}
		}
		if err := model.apply(change); err != nil {
			t.Fatal(err)
		}
		if random.IntN(4) == 0 && name != "x" {
			mustPut(t, s, config.Files{name: model.files[name]})
		} else {
			mustWrite(t, s, change.Files, change.Splices)
		}
		for every, f := range followers {
			if step%every == 0 {
				f.catchUp(t, a)
				f.expect(t, model.files)
			}
		}
	}
	expect(t, b, model.files, "/")
}

// parallelDeltas has writers that keep the file as a Manager does: as of their
// last Write, be that committed or not. Each appends its length, and some then fail.
func parallelDeltas(t *testing.T, a, b config.DeltaStore) {
	mustPut(t, a, config.Files{"x": {}})
	refusal := errors.New("refused")
	var wg sync.WaitGroup
	for _, s := range []config.DeltaStore{a, b} {
		var mu sync.Mutex // only for the race detector: runs take turns
		held := follower{}
		change := func(tx config.DeltaTx) (err error) {
			mu.Lock()
			defer mu.Unlock()
			var d config.Delta
			if held.files == nil || held.revision != tx.Revision() {
				if d, err = tx.ReadDelta(held.revision, "x"); err != nil {
					return err
				}
				if err := held.apply(d); err != nil || d.Revision != tx.Revision() {
					return fmt.Errorf("ReadDelta leads to %v in a run at %v: %w", d.Revision, tx.Revision(), err)
				}
			}
			size := len(held.files["x"])
			d = config.Delta{Splices: splices{"x": {{Offset: size, Insert: fmt.Sprintln(size)}}}}
			if d.Revision, err = tx.Write(nil, d.Splices); err != nil {
				return err
			}
			return held.apply(d)
		}
		for range writers {
			wg.Go(func() {
				for round := range 2 * rounds {
					want := []error{nil, refusal}[round%2]
					if err := s.UpdateDelta(t.Context(), func(tx config.DeltaTx) error { return errors.Join(change(tx), want) }); !errors.Is(err, want) {
						t.Errorf("UpdateDelta = %v, want %v", err, want)
					}
				}
			})
		}
	}
	wg.Wait()
	var want []byte
	for range 2 * writers * rounds {
		want = fmt.Appendln(want, len(want))
	}
	expect(t, b, config.Files{"x": want}, "/")
}

func watchedDeltas(t *testing.T, a, b config.DeltaStore) {
	mustPut(t, a, config.Files{"x": {}})
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	f := follower{names: []string{"x"}}
	changed := make(chan struct{}, 1)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer cancel()
	watcher.Go(func() {
		b.Watch(ctx, f.names, func(e config.WatchEvent) {
			if e.Changed && len(changed) == 0 {
				changed <- struct{}{}
			}
		})
	})
	for size := range 5 {
		for f.files == nil || len(f.files["x"]) < size {
			select {
			case <-changed:
				f.catchUp(t, b)
			case <-ctx.Done():
				t.Fatal("Watch did not report a splice")
			}
		}
		mustWrite(t, a, nil, splices{"x": {{Insert: "+"}}})
	}
}
