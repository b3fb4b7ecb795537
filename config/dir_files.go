package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/realmgate/realmgate/internal/storename"
)

func (d *dir) step(name string, do func() error) error {
	if d.fault != nil {
		if err := d.fault(name); err != nil {
			return err
		}
	}
	return do()
}

// stage writes a file's next contents beside it. A public file keeps its owner
// and mode, and a new one takes them from its folder: root running pveum must
// not lock a daemon out of its own files.
func (d *dir) stage(name string, data []byte) error {
	target, private := d.target(name), strings.HasPrefix(name, storename.Private)
	folderMode := fs.FileMode(0o750)
	if private {
		folderMode = 0o700
	}
	if err := d.makeFolder(filepath.Dir(target), folderMode); err != nil {
		return err
	}
	model, err := os.Stat(target)
	if errors.Is(err, fs.ErrNotExist) {
		model, err = os.Stat(filepath.Dir(target))
	} else if err == nil && !model.Mode().IsRegular() {
		err = errors.New(target + " is not a regular file")
	}
	if err != nil {
		return err
	}
	mode := model.Mode().Perm()
	switch {
	case private:
		mode = 0o600
	case model.IsDir():
		mode &= 0o644
	}

	path := stagedPath(target)
	if err := removeIfPresent(path); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := d.step("stage "+name, func() error { _, err := file.Write(data); return err }); err != nil {
		return err
	}
	copyOwner(model, path)
	// Some mounts have neither modes nor settable times, and work without.
	_ = file.Chmod(mode)
	now := markedNow()
	_ = os.Chtimes(path, now, now)
	return d.step("sync "+name, file.Sync)
}

func (d *dir) makeFolder(path string, mode fs.FileMode) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(path)
	if parent == path {
		return fs.ErrNotExist
	}
	if err := d.makeFolder(parent, mode); err != nil {
		return err
	}
	if err := os.Mkdir(path, mode); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if info, err := os.Stat(parent); err == nil && len(path) > len(d.root) {
		copyOwner(info, path)
	}
	return d.syncFolders(parent)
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

func removeIfPresent(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
