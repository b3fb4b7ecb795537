package pam

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// checkService refuses a name with capitals, unless the file that Linux-PAM reads
// for it is the one that was meant: it lowers the name.
func checkService(opts Options) error {
	lowered := strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, opts.Service)
	if lowered == opts.Service || runtime.GOOS != "linux" {
		return nil
	}
	named, used := findStack(opts.ConfDir, opts.Service), findStack(opts.ConfDir, lowered)
	if used != nil && (named == nil || os.SameFile(named, used)) {
		return nil
	}
	return fmt.Errorf("PAM lowers the service name %s, and would run another stack: give the stack's file and Options.Service the name %s", opts.Service, lowered)
}

func findStack(confDir, name string) os.FileInfo {
	dirs := []string{"/etc/pam.d", "/usr/lib/pam.d", "/usr/etc/pam.d"}
	if confDir != "" {
		dirs = []string{confDir}
	}
	for _, dir := range dirs {
		if info, err := os.Stat(filepath.Join(dir, name)); err == nil {
			return info
		}
	}
	return nil
}
