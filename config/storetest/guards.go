package storetest

import (
	"bytes"
	"maps"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/realmgate/realmgate/config"
)

// parallelRemovals shows that reading a folder also guards against files that go.
// Racing updates write different files, so nothing else can make them conflict.
func parallelRemovals(t *testing.T, a, b config.Store) {
	items := config.Files{}
	for i := range writers * rounds {
		items["items/"+strconv.Itoa(i)] = []byte{}
	}
	mustPut(t, a, items)
	var calls atomic.Int64
	race(t, a, b, func(read config.ReadFunc) (config.Files, error) {
		files, err := read("items/")
		if len(files) == 0 {
			return nil, err
		}
		name := slices.Sorted(maps.Keys(files))[int(calls.Add(1))%len(files)]
		return config.Files{name: nil, "gone/" + name: []byte(strconv.Itoa(len(files)))}, err
	})
	expectDifferentCounts(t, a, "gone/")
}

// parallelAdditions is parallelRemovals for files that come.
func parallelAdditions(t *testing.T, a, b config.Store) {
	var calls atomic.Int64
	race(t, a, b, func(read config.ReadFunc) (config.Files, error) {
		files, err := read("items/")
		return config.Files{"items/" + strconv.FormatInt(calls.Add(1), 10): []byte(strconv.Itoa(len(files)))}, err
	})
	expectDifferentCounts(t, a, "items/")
}

func expectDifferentCounts(t *testing.T, s config.Store, folder string) {
	t.Helper()
	files, err := s.Read(t.Context(), folder)
	counts := map[string]bool{}
	for _, count := range files {
		counts[string(count)] = true
	}
	if err != nil || len(counts) != writers*rounds {
		t.Fatalf("Read = %q, %v; want %d different counts", files, err, writers*rounds)
	}
}

// filesOnlyRead has each update write one of the files that it reads.
func filesOnlyRead(t *testing.T, a, b config.Store) {
	names := []string{"w", "x", "y", "z"}
	longest := func(files config.Files) (marks []byte) {
		for _, data := range files {
			if len(data) > len(marks) {
				marks = data
			}
		}
		return bytes.Clone(marks)
	}
	var calls atomic.Int64
	race(t, a, b, func(read config.ReadFunc) (config.Files, error) {
		files, err := read(names...)
		return config.Files{names[int(calls.Add(1))%len(names)]: append(longest(files), '+')}, err
	})
	if files, err := a.Read(t.Context(), names...); err != nil || len(longest(files)) != writers*rounds {
		t.Fatalf("Read = %q, %v; want a file with %d marks", files, err, writers*rounds)
	}
}
