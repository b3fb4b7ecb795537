//go:build !unix

package config

import "io/fs"

// copyOwner has nothing to do where new files inherit their folder's rights.
func copyOwner(fs.FileInfo, string) {}
