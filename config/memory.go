package config

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/realmgate/realmgate/internal/storename"
)

// Memory returns a Store that lives in this process and starts with a copy of
// files, which may be nil.
func Memory(files Files) Store {
	m := &memory{files: Files{}, writer: make(chan struct{}, 1), changed: make(chan struct{}), versions: map[string]int{}}
	m.apply(files)
	return m
}

type memory struct {
	writer chan struct{} // a lock that a context can give up on

	mu       sync.Mutex
	files    Files
	versions map[string]int // of the files that have been watched
	changed  chan struct{}  // closed and replaced by each update
}

func (m *memory) Read(ctx context.Context, names ...string) (Files, error) {
	if err := storename.CheckRead(names); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	found := Files{}
	for _, name := range names {
		if data, ok := m.files[name]; ok {
			found[name] = data
		} else if storename.IsFolder(name) {
			for file, data := range m.files {
				if storename.Matches(name, file) {
					found[file] = data
				}
			}
		}
	}
	return found, nil
}

func (m *memory) Update(ctx context.Context, change func(ReadFunc) (Files, error)) error {
	select {
	case m.writer <- struct{}{}:
		defer func() { <-m.writer }()
	case <-ctx.Done():
		return ctx.Err()
	}
	files, err := change(func(names ...string) (Files, error) { return m.Read(ctx, names...) })
	if err != nil {
		return err
	}
	if err := storename.CheckWrite(files); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	m.apply(files)
	return nil
}

func (m *memory) apply(files Files) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for name, data := range files {
		if data == nil {
			delete(m.files, name)
		} else {
			m.files[name] = append([]byte{}, data...)
		}
		if _, watched := m.versions[name]; watched {
			m.versions[name]++
		}
	}
	close(m.changed)
	m.changed = make(chan struct{})
}

func (m *memory) Watch(ctx context.Context, names []string, report func(WatchEvent)) {
	heartbeat := time.NewTicker(defaultPoll)
	defer heartbeat.Stop()
	var seen map[string]int
	for ctx.Err() == nil {
		versions, changed := m.versionsOf(names)
		report(WatchEvent{Changed: seen == nil || !maps.Equal(seen, versions)})
		seen = versions
		select {
		case <-changed:
		case <-heartbeat.C:
		case <-ctx.Done():
		}
	}
}

func (m *memory) versionsOf(names []string) (map[string]int, <-chan struct{}) {
	m.mu.Lock()
	defer m.mu.Unlock()
	versions := make(map[string]int, len(names))
	for _, name := range names {
		versions[name] = m.versions[name]
	}
	maps.Copy(m.versions, versions)
	return versions, m.changed
}
