package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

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
func readJournal(path string) (journal, fs.FileInfo, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, nil
	} else if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	data, readErr := io.ReadAll(file)
	info, err := file.Stat()
	j := journal{}
	for line := range strings.Lines(string(data)) {
		line, whole := strings.CutSuffix(line, "\n")
		action, name, _ := strings.Cut(line, " ")
		if !whole || action != journalWrite && action != journalRemove || storename.Check(name) != nil {
			return j, info, fmt.Errorf("%s is damaged", path)
		}
		j[name] = action
	}
	return j, info, errors.Join(readErr, err)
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

// checkUnedited refuses a file that was edited while a committed journal had yet
// to replace or remove it. Either version may hold a revocation.
func (d *dir) checkUnedited(name, action string, committed fs.FileInfo) error {
	target := d.target(name)
	if info, err := os.Stat(target); err != nil || !editedSince(info, committed) {
		return nil //nolint:nilerr // whoever uses the file meets that error
	}
	remedy := fmt.Sprintf("delete it, or else its line in %s", d.path(journalName))
	if action == journalWrite {
		if !exists(stagedPath(target)) {
			return nil
		}
		remedy = fmt.Sprintf("bring over what you need from %s, and delete that", stagedPath(target))
	}
	if now, err := os.Stat(d.path(journalName)); err != nil || !(stamp{now}).Equal(stamp{committed}) {
		return errMoved
	}
	return fmt.Errorf("%s was edited while an interrupted change to it was pending: %s", target, remedy)
}

// editedSince also notices an edit that sets an old time, unless the journal was
// touched too, as by a restore or by "chown -R".
func editedSince(file, journal fs.FileInfo) bool {
	untouched := changeTime(journal).Sub(journal.ModTime()) < time.Second
	return changeTime(file).After(changeTime(journal)) && (untouched || file.ModTime().After(journal.ModTime()))
}
