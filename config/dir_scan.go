package config

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"strings"

	"github.com/realmgate/realmgate/internal/storename"
)

// listing is one look at some files. It has those that exist.
type listing map[string]content

func (l listing) equal(other listing) bool {
	return maps.EqualFunc(l, other, func(a, b content) bool { return a.Equal(b.stamp) })
}

func (l listing) files() Files {
	files := make(Files, len(l))
	for name, c := range l {
		files[name] = c.data
	}
	return files
}

// scan looks once at the named files, as the journal says that they are.
func (d *dir) scan(names []string, look func(name, path string) (content, error)) (listing, error) {
	pending, committed, err := readJournal(d.path(journalName))
	if err != nil {
		return nil, err
	}
	if names, err = d.expand(names, pending); err != nil {
		return nil, err
	}
	found := make(listing, len(names))
	for _, name := range names {
		paths := []string{d.path(name)}
		if pending[name] != "" {
			if err := d.checkUnedited(name, pending[name], committed); err != nil {
				return nil, err
			}
			if pending[name] == journalRemove {
				continue
			}
			paths = []string{stagedPath(d.target(name)), d.path(name)}
		}
		for _, path := range paths {
			c, err := look(name, path)
			if errors.Is(err, fs.ErrNotExist) {
				if err = checkAbsent(path); err == nil {
					continue
				}
			}
			if err != nil {
				return nil, err
			}
			found[name] = c
			break
		}
	}
	return found, nil
}

// expand replaces folders by the files in them.
func (d *dir) expand(names []string, pending journal) (files []string, err error) {
	for _, name := range names {
		if !storename.IsFolder(name) {
			files = append(files, name)
			continue
		}
		for file := range pending {
			if storename.Matches(name, file) {
				files = append(files, file)
			}
		}
		if files, err = d.list(files, strings.TrimPrefix(name, "/")); err != nil {
			return nil, err
		}
	}
	return files, nil
}

func (d *dir) list(files []string, folder string) ([]string, error) {
	entries, err := os.ReadDir(d.path(folder))
	if errors.Is(err, fs.ErrNotExist) {
		err = checkAbsent(d.path(folder))
	}
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name, isFolder := folder+entry.Name(), entry.IsDir()
		if storename.Check(name) != nil {
			continue
		}
		if entry.Type()&fs.ModeSymlink != 0 { // the system's limit on links in a path ends a loop
			info, err := os.Stat(d.path(name))
			isFolder = err == nil && info.IsDir()
		}
		if !isFolder {
			files = append(files, name)
		} else if files, err = d.list(files, name+"/"); err != nil {
			return nil, err
		}
	}
	return files, nil
}
