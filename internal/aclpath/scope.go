package aclpath

import (
	"fmt"
	"strings"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// CheckID checks the id of a "group" or a "role" that a file can define, which
// may belong to a path. Each has one spelling.
func CheckID(what, id string) error {
	if what == "group" && names.IsBuiltinGroup(id) {
		return fmt.Errorf("the group %s is built in, and cannot be changed", id)
	}
	path, name := names.Scope(id)
	if err := names.Plain(what, name); err != nil || path == "" {
		return err
	}
	clean, err := Clean(path)
	switch {
	case err != nil:
		return fmt.Errorf("invalid %s %s: %w", what, textfile.Quote(id), err)
	case names.Scoped(clean, name) != id:
		return fmt.Errorf("invalid %s %s: write it as %s", what, textfile.Quote(id), textfile.Quote(names.Scoped(clean, name)))
	case what == "role" && strings.EqualFold(name, "NoAccess"):
		return fmt.Errorf("invalid role %s: it would pass for NoAccess, and deny nothing", textfile.Quote(id))
	}
	return nil
}

// InScope reports whether an entry on a clean path may name a role or a member.
// That is false only of a role or "@group" that belongs to a path elsewhere.
func InScope(path, id string) bool {
	if id = strings.TrimPrefix(id, "@"); !names.IsScoped(id) {
		return true
	}
	top, _ := names.Scope(id)
	return top == "" || Within(path, top)
}
