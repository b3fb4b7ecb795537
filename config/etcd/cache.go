package etcd

import (
	"cmp"
	"maps"
	"slices"
	"sync"
)

const mostCached = 32

// cache holds the last seen version of the largest files. It cannot go stale:
// the record always comes from etcd, and names its chunks by their digests.
type cache struct {
	mu    sync.Mutex
	files map[string]*file
}

func (c *cache) get(name string) file {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f := c.files[name]; f != nil {
		return *f
	}
	return file{}
}

// put takes nil for a file that is gone.
func (c *cache) put(name string, f *file) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f == nil || len(f.chunks) == 0 {
		delete(c.files, name)
		return
	}
	if c.files == nil {
		c.files = map[string]*file{}
	}
	if c.files[name] = f; len(c.files) > mostCached {
		delete(c.files, slices.MinFunc(slices.Collect(maps.Keys(c.files)), func(a, b string) int {
			return cmp.Compare(len(c.files[a].data), len(c.files[b].data))
		}))
	}
}
