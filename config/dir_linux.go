package config

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const hasChangeTime = true

// changeTime also moves when a tool such as "cp -p" puts the old time back.
func changeTime(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctim.Unix())
	}
	return info.ModTime()
}

// isMountPoint needs Linux 5.8, and says no before that.
func isMountPoint(path string) bool {
	var stat unix.Statx_t
	return unix.Statx(unix.AT_FDCWD, path, 0, 0, &stat) == nil && stat.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0
}

// checkRemovable is for what is not a folder. Before rmdir says so, it checks all
// that a removal would: the mount, the folder, a sticky bit and "chattr +i".
func checkRemovable(path string) error {
	err := unix.Rmdir(path)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, unix.EROFS) {
		return &fs.PathError{Op: "replace", Path: path, Err: err}
	}
	return nil
}

// awaitTruncation returns once a file that is being emptied has its new times.
// This seek takes the lock that a truncation holds.
func awaitTruncation(file *os.File) { _, _ = file.Seek(0, unix.SEEK_DATA) }
