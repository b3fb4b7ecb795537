package names

import (
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
)

// The built-in groups. Anyone is also the id of the anonymous caller.
const (
	Users  = "+users"
	Anyone = "+anyone"
)

// IsBuiltinGroup takes a group's id, without the "@".
func IsBuiltinGroup(id string) bool { return id == Users || id == Anyone }

// Scoped returns the id of a group or role that belongs to a clean path, such as
// "/orgs/acme~devs". The path is encoded, so the id has no other "~", and nothing
// that ends a field or an item of a list.
func Scoped(path, name string) string { return EscapePath(path) + "~" + name }

// Scope is the reverse of Scoped, and checks nothing. The path is "" for a group or
// role that belongs to none.
func Scope(id string) (path, name string) {
	if end := strings.LastIndexByte(id, '~'); end > 0 && id[0] == '/' {
		return textfile.Unescape(id[:end]), id[end+1:]
	}
	return "", id
}

// IsScoped reports whether a valid id belongs to a path.
func IsScoped(id string) bool { return strings.HasPrefix(id, "/") }
