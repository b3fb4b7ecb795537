package engine

import (
	"fmt"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Place is where a path meets the tree: at a node, or somewhere below it.
type Place struct {
	Node  *Node
	Exact bool
}

const exactColumn = 1

// column returns where, in the holdings of a grant, a word for this place is.
func (at Place) column(word uint32) uint32 {
	if at.Exact {
		return 2*word + exactColumn
	}
	return 2 * word
}

// ShortPath is room for most paths, which are put together on the stack. Clearing room for the longest costs more
// than a decision, so only long or untidy ones pay for it. A short path has no
// room for too many segments.
const ShortPath = 96

// Locate takes a path in any spelling.
func (p *Policy) Locate(path string) (at Place, valid bool) {
	if node := persist.Find(&p.nodes, path); node != nil { // the tree holds only clean, valid paths
		return Place{(*Node)(node), true}, true
	}
	return p.locateOther(path)
}

// locateOther takes a path that is not that of a node.
func (p *Policy) locateOther(path string) (at Place, valid bool) {
	if aclpath.IsPlain(path) {
		return locateBelow(p, path)
	}
	return p.locateUntidy(path)
}

// LocateParts locates the path that has the segments of all the parts.
func (p *Policy) LocateParts(parts ...string) (at Place, valid bool) {
	var room [ShortPath]byte
	path := room[:0]
	for _, part := range parts {
		if part == "" || len(path)+len(part) >= ShortPath {
			return p.locateUntidy(parts...)
		}
		if part[0] != '/' {
			path = append(path, '/')
		}
		path = append(path, part...)
	}
	if aclpath.IsPlain(path) {
		return p.LocateClean(path)
	}
	return p.locateUntidy(parts...)
}

func (p *Policy) locateUntidy(parts ...string) (at Place, valid bool) {
	var room [aclpath.MaxBytes]byte
	path := room[:0]
	for _, part := range parts {
		var err error
		if path, err = aclpath.Append(path, part); err != nil {
			return Place{}, false
		}
	}
	if len(path) == 0 {
		return Place{p.root, true}, true
	}
	return p.LocateClean(path)
}

// LocateClean takes a clean path in a buffer.
func (p *Policy) LocateClean(path []byte) (at Place, valid bool) {
	if node := persist.Find(&p.nodes, path); node != nil {
		return Place{(*Node)(node), true}, true
	}
	return locateBelow(p, path)
}

// locateBelow takes a clean path that is not a node, and finds the deepest node
// above it. That is most often its parent. If not, it can bisect, because every
// ancestor of a node is one too.
func locateBelow[T aclpath.Text](p *Policy, path T) (at Place, valid bool) {
	if _, misspelt := misspeltNumber(p, path); misspelt {
		return Place{}, false
	}
	at.Node = p.root
	low, high := 0, len(path)-1 // a deeper node would end at a slash after low, up to high
	for limit := high; low < high; limit = (low + high + 1) / 2 {
		end := limit
		for end > low && path[end] != '/' {
			end--
		}
		if end == low {
			low = limit
		} else if node := persist.Find(&p.nodes, path[:end]); node != nil {
			at.Node, low = (*Node)(node), limit
		} else {
			high = end - 1
		}
	}
	return at, true
}

func misspeltNumber[T aclpath.Text](p *Policy, path T) (parent string, misspelt bool) {
	for _, parent := range p.numbered {
		if aclpath.MisspeltNumber(path, parent) {
			return parent, true
		}
	}
	return "", false
}

// CleanPath is that of acl.Policy.
func (p *Policy) CleanPath(path string) (string, error) {
	clean, err := aclpath.Clean(path)
	if err != nil || p.Missing() {
		return clean, err
	}
	if parent, misspelt := misspeltNumber(p, clean); misspelt {
		return "", fmt.Errorf("invalid path %s: below %s/, a number must be plain decimal", textfile.Quote(path), parent)
	}
	return clean, nil
}
