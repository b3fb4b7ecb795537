package acl

import (
	"slices"

	"github.com/realmgate/realmgate/internal/aclpath"
)

// sortPaths puts them in the order of the tree, once each.
func sortPaths(paths []string) []string {
	slices.SortFunc(paths, aclpath.Compare)
	return slices.Compact(paths)
}

// trail follows a walk in the order of the tree, and knows the value of the
// nearest path above.
type trail[T any] struct {
	paths  []string
	values []T
}

// above returns the zero value if no ancestor of path was left on the trail.
func (t *trail[T]) above(path string) (value T) {
	for last := len(t.paths) - 1; last >= 0; last-- {
		if aclpath.Within(path, t.paths[last]) {
			return t.values[last]
		}
		t.paths, t.values = t.paths[:last], t.values[:last]
	}
	return value
}

func (t *trail[T]) leave(path string, value T) {
	t.paths, t.values = append(t.paths, path), append(t.values, value)
}
