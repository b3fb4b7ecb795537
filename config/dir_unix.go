//go:build unix

package config

import (
	"io/fs"
	"os"
	"syscall"
)

// copyOwner does what it may: only root can give a file away, and others can
// still pass on the group.
func copyOwner(model fs.FileInfo, path string) {
	if stat, ok := model.Sys().(*syscall.Stat_t); ok && os.Lchown(path, int(stat.Uid), int(stat.Gid)) != nil {
		_ = os.Lchown(path, -1, int(stat.Gid))
	}
}
