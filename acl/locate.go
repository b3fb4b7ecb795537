package acl

import "github.com/realmgate/realmgate/internal/aclpath"

// place is where a path meets the tree: at a node, or somewhere below it.
type place struct {
	node  uint32
	exact bool
}

// Paths are put together on the stack. Clearing room for the longest costs more
// than a decision, so only long ones pay for it.
const shortPath = 256

func (p *Policy) locate(path string) (at place, valid bool) {
	if node, ok := p.nodes.find(path); ok { // the tree holds only clean, valid paths
		return place{node, true}, true
	}
	return p.locateParts(path)
}

// locateParts locates the path that has the segments of all the parts.
func (p *Policy) locateParts(parts ...string) (at place, valid bool) {
	length := 0
	for _, part := range parts {
		length += 1 + len(part)
	}
	if length > shortPath {
		return p.locateLong(parts)
	}
	var room [shortPath]byte
	return p.locateIn(room[:0], parts)
}

//go:noinline
func (p *Policy) locateLong(parts []string) (at place, valid bool) {
	var room [aclpath.MaxBytes]byte
	return p.locateIn(room[:0], parts)
}

func (p *Policy) locateIn(path []byte, parts []string) (at place, valid bool) {
	for _, part := range parts {
		var err error
		if path, err = aclpath.Append(path, part); err != nil {
			return place{}, false
		}
	}
	if len(path) == 0 {
		return place{rootNode, true}, true
	}
	if node, ok := find(&p.nodes, path); ok {
		return place{node, true}, true
	}
	if _, misspelt := p.misspeltNumber(path); misspelt {
		return place{}, false
	}
	return place{node: p.deepestAbove(path)}, true
}

func (p *Policy) misspeltNumber(path []byte) (parent string, misspelt bool) {
	for _, parent := range p.numbered {
		if aclpath.MisspeltNumber(path, parent) {
			return parent, true
		}
	}
	return "", false
}

// deepestAbove can bisect, because every ancestor of a node is one too.
func (p *Policy) deepestAbove(path []byte) uint32 {
	var room [aclpath.MaxSegments]uint16
	ends := room[:0]
	for i := 1; i < len(path); i++ {
		if path[i] == '/' {
			ends = append(ends, uint16(i))
		}
	}
	deepest := uint32(rootNode)
	for len(ends) > 0 {
		half := len(ends) / 2
		if node, ok := find(&p.nodes, path[:ends[half]]); ok {
			deepest, ends = node, ends[half+1:]
		} else {
			ends = ends[:half]
		}
	}
	return deepest
}
