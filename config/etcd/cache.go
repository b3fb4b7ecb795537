package etcd

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"sync"
)

const mostCached = 32

// cache holds the last seen version of the largest files. It cannot go stale:
// the record always comes from etcd, and names its chunks by their digests.
type cache struct {
	mu     sync.Mutex
	files  map[string]*file
	coming map[*plan]bool // updates that are being committed
}

func (c *cache) get(name string) file {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f := c.files[name]; f != nil {
		return *f
	}
	return file{}
}

// expect offers an update's files until done is called. This node's watch may
// hear of the commit before its writer does.
func (c *cache) expect(p *plan) (done func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.coming == nil {
		c.coming = map[*plan]bool{}
	}
	c.coming[p] = true
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.coming, p)
	}
}

// expected returns nil unless such an update has the file with this record.
func (c *cache) expected(name string, record []byte) *file {
	c.mu.Lock()
	defer c.mu.Unlock()
	for p := range c.coming {
		if f := p.files[name]; f != nil && f.record != nil && bytes.Equal(f.record, record) {
			return f
		}
	}
	return nil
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
