package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/realmgate/realmgate/internal/storename"
)

// Many files are staged side by side, so that the disk can join their syncs.
const (
	mostStagers     = 32
	leastFilesShare = 16
)

func isPrivate(name string) bool { return strings.HasPrefix(name, storename.Private) }

// stageAll does all that comes before the commit, and returns the staged files.
func (d *dir) stageAll(j journal, files Files) (map[string]fs.FileInfo, error) {
	if _, err := d.stage(journalName, d.path(journalName), j.format()); err != nil {
		return nil, err
	}
	var writes, folders []string
	targets, names := map[string]string{}, map[string]string{}
	for _, name := range j.names() {
		target := d.target(name)
		if other := names[target]; other != "" && (j[name] == journalWrite || j[other] == journalWrite) {
			return nil, fmt.Errorf("%s and %s are links to one file", other, name)
		}
		if targets[name], names[target] = target, name; j[name] == journalWrite {
			if err := d.makeFolder(filepath.Dir(target), isPrivate(name)); err != nil {
				return nil, err
			}
			writes, folders = append(writes, name), append(folders, filepath.Dir(target))
		}
	}
	for name, target := range targets { // only now, since one may have become a folder
		if err := d.checkMovable(name, target, j[name]); err != nil {
			return nil, err
		}
	}
	staged, err := d.stageEach(writes, targets, files)
	if err != nil {
		return nil, err
	}
	return staged, d.syncFolders(folders...)
}

func (d *dir) stageEach(names []string, targets map[string]string, files Files) (staged map[string]fs.FileInfo, failure error) {
	staged = map[string]fs.FileInfo{}
	var mu sync.Mutex
	var stagers sync.WaitGroup
	for share := range slices.Chunk(names, max(leastFilesShare, len(names)/mostStagers+1)) {
		stagers.Go(func() {
			for i, failed := 0, false; i < len(share) && !failed; i++ {
				name := share[i]
				info, err := d.stage(name, targets[name], files[name])
				mu.Lock()
				staged[name], failure = info, cmp.Or(failure, err)
				failed = failure != nil
				mu.Unlock()
			}
		})
	}
	stagers.Wait()
	return staged, failure
}

// stage writes a file's next contents beside it.
func (d *dir) stage(name, target string, data []byte) (fs.FileInfo, error) {
	wanted, err := rightsForFile(target, isPrivate(name))
	if err != nil {
		return nil, err
	}
	path := stagedPath(target)
	if err := removeIfPresent(path); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if err := d.step("stage "+name, func() error { _, err := file.Write(data); return err }); err != nil {
		return nil, err
	}
	if err := wanted.giveTo(file); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", target, err)
	}
	copyLabels(target, file)
	now := markedNow()
	_ = os.Chtimes(path, now, now) // some mounts have no settable times, and work without
	if err := d.step("sync "+name, file.Sync); err != nil {
		return nil, err
	}
	return file.Stat()
}

// checkMovable finds, before the commit, what would stop a step after it.
func (d *dir) checkMovable(name, target, action string) error {
	info, err := os.Stat(target)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return checkAbsent(target)
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file", target)
	case isMountPoint(target):
		return fmt.Errorf("%s is a mount of one file, which cannot be replaced; mount the folder that holds it", target)
	}
	if err = checkRemovable(target); err == nil && action == journalRemove {
		err = checkRemovable(d.path(name)) // it may be a link
	}
	return err
}
