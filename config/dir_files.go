package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

func (d *dir) step(name string, do func() error) error {
	if d.fault != nil {
		if err := d.fault(name); err != nil {
			return err
		}
	}
	return do()
}

func (d *dir) makeFolder(path string, private bool) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := checkAbsent(path); err != nil {
		return err
	}
	parent := filepath.Dir(path)
	if parent == path {
		return fs.ErrNotExist
	}
	if err := d.makeFolder(parent, private); err != nil {
		return err
	}
	var err error
	if len(path) > len(d.root) {
		err = d.makeInnerFolder(path, private)
	} else {
		err = os.Mkdir(path, 0o750)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return d.syncFolders(parent)
}

// makeInnerFolder stages the folder, so that it never shuts anybody out.
func (d *dir) makeInnerFolder(path string, private bool) error {
	wanted, err := d.rightsForFolder(path, private)
	if err != nil {
		return err
	}
	staged := stagedPath(path)
	if err := removeIfPresent(staged); err != nil {
		return err
	}
	if err := os.Mkdir(staged, 0o700); err != nil {
		return err
	}
	folder, err := os.OpenFile(staged, os.O_RDONLY|noFollow, 0)
	if err == nil {
		err = errors.Join(wanted.giveTo(folder), folder.Close())
	}
	if err == nil {
		err = os.Rename(staged, path)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("cannot make %s: %w", path, err), removeIfPresent(staged))
	}
	return nil
}

func (d *dir) syncFolders(paths ...string) error {
	for _, path := range sortInPlace(paths) {
		err := d.step("sync a folder", func() error {
			if runtime.GOOS == "windows" { // it cannot sync a folder
				return nil
			}
			folder, err := os.Open(path)
			if err != nil {
				return err
			}
			defer folder.Close()
			return folder.Sync()
		})
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// removeIfPresent looks first, since a read-only mount refuses to remove even
// what is not there.
func removeIfPresent(path string) error {
	if !exists(path) {
		return nil
	}
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
