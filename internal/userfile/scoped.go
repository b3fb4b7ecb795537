package userfile

import (
	"iter"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
)

// GroupsWithin is Groups for those that belong to a clean path or to one below it.
func (f *File) GroupsWithin(top, first string) iter.Seq2[string, string] {
	return within(top, first, f.Groups)
}

// RolesWithin is GroupsWithin for roles.
func (f *File) RolesWithin(top, first string) iter.Seq2[string, config.Role] {
	return within(top, first, func(first string) iter.Seq2[string, config.Role] {
		return all(f, roles, 'r', first, (*cursor).role)
	})
}

// within reads two runs of ids, since those of "/a-b" and "/ab" sort around them.
func within[T any](top, first string, from func(string) iter.Seq2[string, T]) iter.Seq2[string, T] {
	prefixes := []string{names.EscapePath(top) + "/", names.Scoped(top, "")}
	if top == "/" {
		prefixes = []string{"/"}
	}
	return func(yield func(string, T) bool) {
		for _, prefix := range prefixes {
			for id, record := range from(max(prefix, first)) {
				if !strings.HasPrefix(id, prefix) {
					break
				}
				if !yield(id, record) {
					return
				}
			}
		}
	}
}
