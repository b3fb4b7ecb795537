package acl

import "github.com/realmgate/realmgate/internal/aclpath"

// place is where a path meets the tree: at a node, or somewhere below it.
type place struct {
	node  uint32
	exact bool
}

// column returns where, in the holdings of a grant, a word for this place is.
func (at place) column(word uint32) uint32 {
	if at.exact {
		return 2*word + 1
	}
	return 2 * word
}

// Paths are put together on the stack. Clearing room for the longest costs more
// than a decision, so only long or untidy ones pay for it. A short path has no
// room for too many segments.
const shortPath = 96

func (p *Policy) locate(path string) (at place, valid bool) {
	if node, ok := find(&p.nodes, path); ok { // the tree holds only clean, valid paths
		return place{node, true}, true
	}
	if aclpath.IsPlain(path) {
		return locateBelow(p, path)
	}
	return p.locateUntidy(path)
}

// locateParts locates the path that has the segments of all the parts.
func (p *Policy) locateParts(parts ...string) (at place, valid bool) {
	var room [shortPath]byte
	path := room[:0]
	for _, part := range parts {
		if part == "" || len(path)+len(part) >= shortPath {
			return p.locateUntidy(parts...)
		}
		if part[0] != '/' {
			path = append(path, '/')
		}
		path = append(path, part...)
	}
	if aclpath.IsPlain(path) {
		return p.locateClean(path)
	}
	return p.locateUntidy(parts...)
}

func (p *Policy) locateUntidy(parts ...string) (at place, valid bool) {
	var room [aclpath.MaxBytes]byte
	path := room[:0]
	for _, part := range parts {
		var err error
		if path, err = aclpath.Append(path, part); err != nil {
			return place{}, false
		}
	}
	if len(path) == 0 {
		return place{rootNode, true}, true
	}
	return p.locateClean(path)
}

func (p *Policy) locateClean(path []byte) (at place, valid bool) {
	if node, ok := find(&p.nodes, path); ok {
		return place{node, true}, true
	}
	return locateBelow(p, path)
}

// locateBelow takes a clean path that is not a node, and finds the deepest node
// above it. That is most often its parent. If not, it can bisect, because every
// ancestor of a node is one too.
func locateBelow[T aclpath.Text](p *Policy, path T) (at place, valid bool) {
	if _, misspelt := misspeltNumber(p, path); misspelt {
		return place{}, false
	}
	low, high := 0, len(path)-1 // a deeper node would end at a slash after low, up to high
	for limit := high; low < high; limit = (low + high + 1) / 2 {
		end := limit
		for end > low && path[end] != '/' {
			end--
		}
		if end == low {
			low = limit
		} else if node, ok := find(&p.nodes, path[:end]); ok {
			at.node, low = node, limit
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
