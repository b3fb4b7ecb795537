// Package watches tells a Store's watches what its readers were given.
//
// A watch compares each look with its last. A file that comes and goes between
// two looks would escape it, and stay in force with whoever read it meanwhile.
package watches

import "sync"

// A Version tells the states of one file apart, absence included.
type Version[V any] interface{ Equal(V) bool }

// Set is the running watches of one Store. The zero value is empty.
type Set[V Version[V]] struct {
	mu   sync.Mutex
	seen map[*Watch[V]]map[string]V // a name is missing while its next look counts as a change
}

// Watch is one member of a Set.
type Watch[V Version[V]] struct{ set *Set[V] }

// Start adds a watch, which must be stopped.
func (s *Set[V]) Start() *Watch[V] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.seen == nil {
		s.seen = map[*Watch[V]]map[string]V{}
	}
	w := &Watch[V]{s}
	s.seen[w] = map[string]V{}
	return w
}

// Served notes the version of a file that a reader is given.
func (s *Set[V]) Served(name string, version V) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, seen := range s.seen {
		if last, ok := seen[name]; ok && !last.Equal(version) {
			delete(seen, name)
		}
	}
}

// Saw notes a look at a file. It reports whether the last look, or any reader
// since then, had another version.
func (w *Watch[V]) Saw(name string, version V) (changed bool) {
	w.set.mu.Lock()
	defer w.set.mu.Unlock()
	last, ok := w.set.seen[w][name]
	w.set.seen[w][name] = version
	return !ok || !last.Equal(version)
}

// Stop removes the watch from its Set.
func (w *Watch[V]) Stop() {
	w.set.mu.Lock()
	defer w.set.mu.Unlock()
	delete(w.set.seen, w)
}
