package config

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/storename"
)

// An update stages its journal, then stages each new file beside its target, and
// commits by renaming the journal into place. From then on readers take the
// staged files, and any writer moves them. A journal that is still staged lists
// the leftovers of an update that never committed.
const (
	journalName   = ".journal"
	journalWrite  = "write"
	journalRemove = "remove"
)

// journal says for each name whether it is written or removed. It holds no
// contents, so a reader without access to priv/ can honour it.
type journal map[string]string

func journalOf(files Files) journal {
	j := journal{}
	for name, data := range files {
		j[name] = journalWrite
		if data == nil {
			j[name] = journalRemove
		}
	}
	return j
}

func (j journal) names() []string { return slices.Sorted(maps.Keys(j)) }

func (j journal) format() (data []byte) {
	for _, name := range j.names() {
		data = append(data, j[name]+" "+name+"\n"...)
	}
	return data
}

// readJournal returns nil if there is none, and the lines before a bad one.
func readJournal(path string) (journal, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	j := journal{}
	for line := range strings.Lines(string(data)) {
		line, whole := strings.CutSuffix(line, "\n")
		action, name, _ := strings.Cut(line, " ")
		if !whole || action != journalWrite && action != journalRemove || storename.Check(name) != nil {
			return j, fmt.Errorf("%s is damaged", path)
		}
		j[name] = action
	}
	return j, err
}

func stagedPath(target string) string {
	return filepath.Join(filepath.Dir(target), "."+strings.TrimPrefix(filepath.Base(target), ".")+".staged")
}

// target follows links, so that a write does not cut a file off from its place.
func (d *dir) target(name string) string {
	if resolved, err := filepath.EvalSymlinks(d.path(name)); err == nil {
		return resolved
	}
	return d.path(name)
}

// commit makes files the Store's content. The caller holds the lock.
func (d *dir) commit(files Files) error {
	j, path := journalOf(files), d.path(journalName)
	err := d.stageAll(j, files)
	if err == nil {
		err = d.step("commit", func() error { return os.Rename(stagedPath(path), path) })
	}
	if err != nil {
		return errors.Join(err, d.discardStaged())
	}
	if err := d.syncFolders(d.root); err != nil {
		return fmt.Errorf("the change is in force, but may not survive a power failure: %w", err)
	}
	// The update has landed. If moving the files fails, the next writer tries
	// again, and reports it.
	_ = d.complete()
	return nil
}

func (d *dir) stageAll(j journal, files Files) error {
	if err := d.stage(journalName, j.format()); err != nil {
		return err
	}
	var folders []string
	for _, name := range j.names() {
		if j[name] == journalWrite {
			if err := d.stage(name, files[name]); err != nil {
				return err
			}
			folders = append(folders, filepath.Dir(d.target(name)))
		}
	}
	return d.syncFolders(folders...)
}

// discardStaged removes what an update that did not commit left behind.
func (d *dir) discardStaged() error {
	path := stagedPath(d.path(journalName))
	j, _ := readJournal(path) // if it is cut short, nothing else was staged yet
	for name := range j {
		if err := removeIfPresent(stagedPath(d.target(name))); err != nil {
			return err
		}
	}
	return removeIfPresent(path)
}

// complete carries out a committed journal. It can be repeated.
func (d *dir) complete() error {
	j, err := readJournal(d.path(journalName))
	if j == nil || err != nil {
		return err
	}
	var folders []string
	for _, name := range j.names() {
		target := d.target(name)
		err := d.step(j[name]+" "+name, func() error {
			if j[name] == journalRemove {
				d.forget(name)
				return errors.Join(removeIfPresent(target), removeIfPresent(d.path(name)))
			}
			return os.Rename(stagedPath(target), target)
		})
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		folders = append(folders, filepath.Dir(target))
	}
	if err := d.syncFolders(folders...); err != nil {
		return err
	}
	if err := d.step("drop the journal", func() error { return os.Remove(d.path(journalName)) }); err != nil {
		return err
	}
	// A journal that came back after a crash would commit the next update's files.
	return d.syncFolders(d.root)
}
