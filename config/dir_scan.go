package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"strings"

	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

// stamps tells versions of files apart without reading them.
type stamps map[string]fs.FileInfo

func (s stamps) equal(other stamps) bool { return maps.EqualFunc(s, other, sameVersion) }

// sameVersion takes nil for a file that does not exist.
func sameVersion(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// scan looks once at the named files, as the journal says that they are.
func (d *dir) scan(names []string, withContents bool) (Files, stamps, error) {
	pending, err := readJournal(d.path(journalName))
	if err != nil {
		return nil, nil, err
	}
	if names, err = d.expand(names, pending); err != nil {
		return nil, nil, err
	}
	files, seen := Files{}, stamps{}
	for _, name := range names {
		paths := []string{d.path(name)}
		switch pending[name] {
		case journalRemove:
			continue
		case journalWrite:
			paths = []string{stagedPath(d.target(name)), d.path(name)}
		}
		for _, path := range paths {
			info, data, err := look(name, path, withContents)
			if errors.Is(err, fs.ErrNotExist) {
				continue
			}
			if err != nil {
				return nil, nil, err
			}
			files[name], seen[name] = data, info
			break
		}
	}
	return files, seen, nil
}

func look(name, path string, withContents bool) (fs.FileInfo, []byte, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		// An absent file means "nothing configured"; a link into a volume that
		// is not mounted does not.
		if link, linkErr := os.Lstat(path); linkErr == nil && link.Mode()&fs.ModeSymlink != 0 {
			return nil, nil, fmt.Errorf("%s is a link to a file that does not exist", path)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, nil, fmt.Errorf("%s is not a regular file", path)
	}
	if err := textfile.CheckSize(name, info.Size()); err != nil || !withContents {
		return info, nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	contents := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	_, err = contents.ReadFrom(io.LimitReader(file, textfile.MaxSize+1))
	return info, contents.Bytes(), err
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
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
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
