// Package storetest is the suite that every config.Store must pass. Call [Run]
// from a test.
package storetest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/realmgate/realmgate/config"
)

// Run tests a Store. newStore is called once for each case, and returns two
// handles on one new and empty Store, as two processes would have them. If they
// are config.DeltaStores, that is tested too.
func Run(t *testing.T, newStore func(t *testing.T) (a, b config.Store)) {
	var plain atomic.Bool // known to be no DeltaStore
	for _, c := range []struct {
		name string
		run  func(t *testing.T, a, b config.Store)
	}{
		{"WriteReadRemove", writeReadRemove},
		{"Folders", folders},
		{"LargeUpdate", largeUpdate},
		{"RefusedUpdateWritesNothing", refusedUpdate},
		{"BadNames", badNames},
		{"EndedContext", endedContext},
		{"ParallelUpdatesAreAtomic", parallelUpdates},
		{"ParallelCreations", parallelCreations},
		{"ParallelRemovals", parallelRemovals},
		{"ParallelAdditions", parallelAdditions},
		{"FilesOnlyReadAreGuarded", filesOnlyRead},
		{"Watch", watch},
	} {
		t.Run(c.name, func(t *testing.T) {
			a, b := newStore(t)
			_, ok := a.(config.DeltaStore)
			plain.Store(!ok)
			c.run(t, a, b)
		})
	}
	if !plain.Load() {
		runDeltas(t, newStore)
	}
}

func put(ctx context.Context, s config.Store, files config.Files) error {
	return s.Update(ctx, func(config.ReadFunc) (config.Files, error) { return files, nil })
}

func mustPut(t *testing.T, s config.Store, files config.Files) {
	t.Helper()
	if err := put(t.Context(), s, files); err != nil {
		t.Fatalf("Update: %v", err)
	}
}

func expect(t *testing.T, s config.Store, want config.Files, names ...string) {
	t.Helper()
	got, err := s.Read(t.Context(), names...)
	if err != nil {
		t.Fatalf("Read(%q): %v", names, err)
	}
	if !maps.EqualFunc(got, want, func(g, w []byte) bool { return g != nil && bytes.Equal(g, w) }) {
		t.Fatalf("Read(%q) = %.40q, want %.40q", names, got, want)
	}
}

func writeReadRemove(t *testing.T, a, b config.Store) {
	expect(t, a, nil, "user.cfg", "/")
	files := config.Files{"user.cfg": []byte("one"), "priv/binary": {0, 0xff, '\r'}, "empty": {}}
	mustPut(t, a, files)
	expect(t, b, files, "user.cfg", "priv/binary", "empty", "absent")
	mustPut(t, b, config.Files{"user.cfg": []byte("two"), "empty": nil, "absent": nil, "no/such/folder": nil})
	mustPut(t, b, nil)
	expect(t, a, config.Files{"user.cfg": []byte("two"), "priv/binary": files["priv/binary"]}, "/")
}

func folders(t *testing.T, a, b config.Store) {
	x := []byte("x")
	mustPut(t, a, config.Files{"priv/a": x, "priv/deep/b": x, "private": x})
	expect(t, b, config.Files{"priv/a": x, "priv/deep/b": x}, "priv/")
	expect(t, b, config.Files{"priv/deep/b": x, "private": x}, "priv/deep/", "private", "absent/")
}

func largeUpdate(t *testing.T, a, b config.Store) {
	var large []byte
	for i := range 300_000 {
		large = fmt.Appendf(large, "line %d\n", i)
	}
	files := config.Files{"large": large}
	for i := range 200 {
		files["many/"+strconv.Itoa(i)] = []byte(strconv.Itoa(i))
	}
	mustPut(t, a, files)
	expect(t, b, files, "/")
}

func refusedUpdate(t *testing.T, a, b config.Store) {
	before := config.Files{"kept": []byte("old")}
	mustPut(t, a, before)
	refusal := errors.New("refused")
	err := a.Update(t.Context(), func(config.ReadFunc) (config.Files, error) {
		return config.Files{"kept": nil, "added": {}}, refusal
	})
	if !errors.Is(err, refusal) {
		t.Fatalf("Update = %v, want the error of its function", err)
	}
	expect(t, b, before, "/")
}

func badNames(t *testing.T, a, _ config.Store) {
	for _, name := range []string{"", "../x", "/x", "a/../b", "a//b", ".hidden", `a\b`, "a\nb"} {
		if put(t.Context(), a, config.Files{"good": {}, name: {}}) == nil {
			t.Errorf("Update accepted the name %q", name)
		}
		if _, err := a.Read(t.Context(), name); err == nil {
			t.Errorf("Read accepted the name %q", name)
		}
	}
	expect(t, a, nil, "/")
}

func endedContext(t *testing.T, a, _ config.Store) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := put(ctx, a, config.Files{"x": {}}); !errors.Is(err, context.Canceled) {
		t.Errorf("Update = %v, want context.Canceled", err)
	}
	if _, err := a.Read(ctx, "x"); !errors.Is(err, context.Canceled) {
		t.Errorf("Read = %v, want context.Canceled", err)
	}
	expect(t, a, nil, "/")
}

const writers, rounds = 4, 10

// race runs change writers*rounds times, from both handles at once.
func race(t *testing.T, a, b config.Store, change func(config.ReadFunc) (config.Files, error)) {
	var wg sync.WaitGroup
	for w := range writers {
		wg.Go(func() {
			for range rounds {
				if err := []config.Store{a, b}[w%2].Update(t.Context(), change); err != nil {
					t.Errorf("Update: %v", err)
				}
			}
		})
	}
	wg.Wait()
}

func parallelUpdates(t *testing.T, a, b config.Store) {
	ctx, stop := context.WithCancel(t.Context())
	var reader sync.WaitGroup
	reader.Go(func() {
		for ctx.Err() == nil {
			files, err := b.Read(t.Context(), "count", "priv/count")
			if err != nil || !bytes.Equal(files["count"], files["priv/count"]) {
				t.Errorf("Read = %q, %v; want equal counts", files, err)
				return
			}
		}
	})
	race(t, a, b, func(read config.ReadFunc) (config.Files, error) {
		files, err := read("count")
		next := append(bytes.Clone(files["count"]), '+')
		return config.Files{"count": next, "priv/count": next}, err
	})
	stop()
	reader.Wait()
	total := bytes.Repeat([]byte("+"), writers*rounds)
	expect(t, a, config.Files{"count": total, "priv/count": total}, "/")
}

// parallelCreations shows that reading a folder also guards against new files.
func parallelCreations(t *testing.T, a, b config.Store) {
	race(t, a, b, func(read config.ReadFunc) (config.Files, error) {
		files, err := read("items/")
		return config.Files{"items/" + strconv.Itoa(len(files)): {}}, err
	})
	want := config.Files{}
	for i := range writers * rounds {
		want["items/"+strconv.Itoa(i)] = nil
	}
	expect(t, a, want, "/")
}
