package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/realmgate/realmgate/internal/textfile"
)

// Dir keeps the last version of a few large files, so as not to read them again.
const (
	leastKeptSize = 64 << 10
	mostKept      = 16
)

// stamp tells versions of a file apart without reading them. It is zero for a
// file that does not exist.
type stamp struct{ info fs.FileInfo }

func (s stamp) Equal(other stamp) bool {
	a, b := s.info, other.info
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return sameWriting(a, b) && a.Mode() == b.Mode() && changeTime(a).Equal(changeTime(b))
}

// sameWriting holds across a rename.
func sameWriting(a, b fs.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// isExact reports that no edit can leave the stamp as it is: a write takes the
// mark away, and putting it back moves the change time.
func (s stamp) isExact() bool { return hasChangeTime && s.info != nil && isMarked(s.info) }

// content is a version of a file, with its bytes if they were asked for.
type content struct {
	stamp
	data []byte
}

// glance takes only the stamp.
func glance(name, path string) (content, error) {
	info, err := os.Stat(path)
	if err != nil {
		return content{}, err
	}
	if !info.Mode().IsRegular() {
		return content{}, fmt.Errorf("%s is not a regular file", path)
	}
	if err := checkAttached(path, info); err != nil {
		return content{}, err
	}
	return content{stamp: stamp{info}}, textfile.CheckSize(name, info.Size())
}

// load opens even a file that is kept: that checks the right to read it, and
// makes NFS ask its server.
func (d *dir) load(name, path string) (content, error) {
	c, err := glance(name, path)
	if err != nil {
		return c, err
	}
	file, err := os.Open(path)
	if err != nil {
		return c, err
	}
	defer file.Close()
	if c.info.Size() == 0 {
		awaitTruncation(file)
	}
	if opened, err := file.Stat(); err != nil {
		return c, err
	} else if !c.Equal(stamp{opened}) {
		return c, errMoved
	}
	d.mu.Lock()
	kept := d.kept[name]
	d.mu.Unlock()
	if kept.Equal(c.stamp) {
		return kept, nil
	}
	data := make([]byte, c.info.Size()+1)
	size, err := io.ReadFull(file, data)
	if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) && !errors.Is(err, io.EOF) {
		return c, err
	}
	if int64(size) != c.info.Size() {
		return c, errMoved
	}
	c.data = slices.Clip(data[:size])
	if after, err := file.Stat(); err != nil || !c.Equal(stamp{after}) {
		return c, errMoved
	}
	d.keep(name, c)
	return c, nil
}

func (d *dir) keep(name string, c content) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if delete(d.kept, name); c.isExact() && len(c.data) >= leastKeptSize && len(d.kept) < mostKept {
		d.kept[name] = c
	}
}

// checkAbsent is for a path that leads nowhere. An absent file means "nothing
// configured"; a link into a volume that is not mounted does not.
func checkAbsent(path string) error {
	for at, kind := path, "file"; ; at, kind = filepath.Dir(at), "folder" {
		info, err := os.Lstat(at)
		if err == nil && info.Mode()&fs.ModeSymlink != 0 {
			if info, err = os.Stat(at); errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("%s is a link to a %s that does not exist", at, kind)
			}
		}
		switch {
		case err == nil:
			return checkAttached(at, info)
		case !errors.Is(err, fs.ErrNotExist):
			return err
		case at == filepath.Dir(at):
			return nil
		}
	}
}

// checkAttached refuses a mount whose source was replaced, as Docker's are by an
// editor on the host. It would show the old contents for ever.
func checkAttached(path string, info fs.FileInfo) error {
	if owner, ok := inodeOf(info); ok && owner.links == 0 && isMountPoint(path) {
		return fmt.Errorf("%s is mounted from something that has since been replaced or removed; mount the folder that holds it", path)
	}
	return nil
}
