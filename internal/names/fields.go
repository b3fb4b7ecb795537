package names

import (
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
)

// VMOf returns the number in the path of a VM.
func VMOf(path string) (vm string, ok bool) {
	vm, ok = strings.CutPrefix(path, "/vms/")
	return vm, ok && VM(vm) == nil
}

// EscapePath encodes a path for user.cfg.
func EscapePath(path string) string {
	return textfile.Escape(path, func(c byte) bool { return c != '/' && !IsPlain(c) })
}

// PoolField returns which list of a pool's line has a member, and how it is
// written there. The lists are of VMs, storages and other paths.
func PoolField(member string) (list int, item string) {
	if vm, ok := VMOf(member); ok {
		return 0, vm
	}
	if storage, ok := strings.CutPrefix(member, "/storage/"); ok && plain(storage) {
		return 1, storage
	}
	return 2, EscapePath(member)
}
