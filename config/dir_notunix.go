//go:build !unix

package config

import "io/fs"

const noFollow = 0

// inodeOf has nothing to say where new files inherit their folder's rights.
func inodeOf(fs.FileInfo) (inode, bool) { return inode{}, false }
