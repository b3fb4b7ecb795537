package acl

import "math/bits"

// crowd finds a group's entry among the thousands on one path in constant time,
// where a user in hundreds of groups would otherwise need a search for each.
type crowd []crowdWord

// crowdWord covers 64 groups.
type crowdWord struct {
	named  uint64 // a bit for each that has an entry
	before uint32 // how many earlier groups have one
}

const leastCrowd = 64

// addCrowd takes a node's entries for groups. It leaves out a node that names
// only a sliver of all groups, so that memory stays in proportion to the file.
func (c *compiler) addCrowd(node uint32, entries []entry) {
	words := int(c.groupNames.len())/64 + 1
	if len(entries) < leastCrowd || 4*len(entries) < words {
		return
	}
	set := make(crowd, words)
	for i, e := range entries {
		group := e.member - c.accounts.len()
		word := &set[group/64]
		if word.named == 0 {
			word.before = uint32(i)
		}
		word.named |= 1 << (group % 64)
	}
	c.crowds[node] = set
}

// find returns the position of a group's entry among those for groups.
func (c crowd) find(group uint32) (position int, named bool) {
	word, bit := c[group/64], uint64(1)<<(group%64)
	return int(word.before) + bits.OnesCount64(word.named&(bit-1)), word.named&bit != 0
}
