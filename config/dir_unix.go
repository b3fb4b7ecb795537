//go:build unix

package config

import (
	"io/fs"
	"syscall"
)

// noFollow keeps root from giving rights to whatever a link leads to.
const noFollow = syscall.O_NOFOLLOW

func inodeOf(info fs.FileInfo) (inode, bool) {
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return inode{}, false
	}
	return inode{uid: int(stat.Uid), gid: int(stat.Gid), links: uint64(stat.Nlink)}, true //nolint:unconvert // its width varies
}
