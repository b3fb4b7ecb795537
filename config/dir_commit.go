package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// commit makes an attempt's files the Store's content, or returns errMoved if
// what it read no longer holds. The caller holds the lock.
func (d *dir) commit(a *attempt) error {
	j, path := journalOf(a.files), d.path(journalName)
	staged, err := d.stageAll(j, a.files)
	if err == nil && !d.stillHolds(a) { // staging takes a while
		err = errMoved
	}
	if err == nil {
		err = d.step("commit", func() error { return os.Rename(stagedPath(path), path) })
	}
	if err != nil {
		return errors.Join(err, d.discardStaged())
	}
	if err := d.syncFolders(d.root); err != nil {
		return fmt.Errorf("the change is in force, but may not survive a power failure: %w", err)
	}
	folders := d.foldersOf(j)
	if moved, err := d.move(j, false); err != nil {
		// A journal that cannot be carried out would stop every later writer.
		if moved == 0 && os.Rename(path, stagedPath(path)) == nil && d.syncFolders(d.root) == nil {
			return errors.Join(err, d.discardStaged())
		}
		return fmt.Errorf("the change is in force, but the next one must move its files into place: %w", err)
	}
	for name, info := range staged {
		d.wrote(name, info, a.files[name])
	}
	_ = d.dropJournal(folders) // if this fails, the next writer tries again, and reports it
	return nil
}

// discardStaged removes what an update that did not commit left behind. A file
// that will not go stays: nobody reads it, and it stops only its own next write.
func (d *dir) discardStaged() error {
	path := stagedPath(d.path(journalName))
	j, _, _ := readJournal(path) // if it is cut short, nothing else was staged yet
	for name := range j {
		_ = removeIfPresent(stagedPath(d.target(name)))
	}
	return removeIfPresent(path)
}

// complete carries out a journal that another update has left. It can be repeated.
func (d *dir) complete() error {
	j, committed, err := readJournal(d.path(journalName))
	if j == nil || err != nil {
		return err
	}
	for name, action := range j {
		// Its staged file may be on a volume that is away.
		if _, err := os.Stat(d.path(name)); errors.Is(err, fs.ErrNotExist) {
			if err := checkAbsent(d.path(name)); err != nil && (action == journalWrite || !exists(d.path(name))) {
				return err
			}
		}
		if err := d.checkUnedited(name, action, committed); err != nil {
			return err
		}
	}
	folders := d.foldersOf(j)
	if _, err := d.move(j, true); err != nil {
		return fmt.Errorf("%w; put the staged file's contents in place, and delete it", err)
	}
	return d.dropJournal(folders)
}

// move returns how many files it may have changed. If it resumes, some may have
// been moved already.
func (d *dir) move(j journal, resumes bool) (moved int, err error) {
	for _, name := range j.names() {
		target := d.target(name)
		err := d.step(j[name]+" "+name, func() error {
			if j[name] == journalWrite {
				if resumes && !exists(stagedPath(target)) {
					return nil
				}
				return os.Rename(stagedPath(target), target)
			}
			if !exists(target) {
				return nil
			}
			if err := os.Remove(target); err != nil {
				return err
			}
			moved++
			return removeIfPresent(d.path(name))
		})
		if err != nil {
			return moved, err
		}
		if j[name] == journalRemove {
			d.forget(name)
		} else {
			moved++
		}
	}
	return moved, nil
}

func (d *dir) foldersOf(j journal) (folders []string) {
	for name := range j {
		folders = append(folders, filepath.Dir(d.target(name)))
	}
	return folders
}

func (d *dir) dropJournal(folders []string) error {
	if err := d.syncFolders(folders...); err != nil {
		return err
	}
	if err := d.step("drop the journal", func() error { return os.Remove(d.path(journalName)) }); err != nil {
		return err
	}
	// A journal that came back after a crash would commit the next update's files.
	return d.syncFolders(d.root)
}
