package aclpath

import (
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/names"
)

// own are the paths that the library's own checks ask about.
var own = []string{"/access/groups", "/access/realm", "/pool"}

// Meant returns the path that a clean path may be a misspelling of, or "". It
// knows the listed paths of a catalog and the library's own.
func Meant(path string, listed []string) string {
	known := slices.Concat(listed, own)
	top, changed := "", false
	for segment := range strings.SplitSeq(path[1:], "/") {
		var children []string
		for _, k := range known {
			if rest, ok := strings.CutPrefix(k, top+"/"); ok && rest != "" {
				child, _, _ := strings.Cut(rest, "/")
				children = append(children, child)
			}
		}
		if i := slices.IndexFunc(children, func(child string) bool { return resembles(segment, child) }); i >= 0 && !slices.Contains(children, segment) {
			segment, changed = children[i], true
		}
		top += "/" + segment
	}
	if !changed {
		return ""
	}
	return top
}

// resembles is strict with short names: a program may well have "/tool" and
// "/dns" beside "/pool" and "/sdn".
func resembles(typed, known string) bool {
	edits := 1
	if len(known) > 6 {
		edits = 2
	}
	return typed != "" && strings.EqualFold(typed[:1], known[:1]) && names.Near(typed, known, edits)
}
