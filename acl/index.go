package acl

import "hash/maphash"

// index numbers names from 0. Unlike a map of strings it holds no pointers for
// the garbage collector to follow, and it finds a name that is still in a buffer.
type index struct {
	seed  maphash.Seed
	slots []slot // open addressing, at most half full
	text  []byte
	names []span // into text, by number
}

type slot struct {
	hash   uint32
	number uint32
	name   span // empty in a free slot
}

// span is a range of a list that many records share.
type span struct{ start, end uint32 }

func (s span) empty() bool { return s.start == s.end }

func within[T any](list []T, s span) []T { return list[s.start:s.end] }

func newIndex(expected int) index {
	return index{seed: maphash.MakeSeed(), slots: make([]slot, 2*expected+8), names: make([]span, 0, expected)}
}

func (x *index) len() uint32 { return uint32(len(x.names)) }

func (x *index) name(number uint32) string { return string(within(x.text, x.names[number])) }

func (x *index) find(name string) (uint32, bool) {
	s := probe(x, name, uint32(maphash.String(x.seed, name)))
	return s.number, !s.name.empty()
}

func (x *index) findBytes(name []byte) (uint32, bool) {
	s := probe(x, name, uint32(maphash.Bytes(x.seed, name)))
	return s.number, !s.name.empty()
}

// probe returns the slot that holds name, or the free one where it belongs.
func probe[T string | []byte](x *index, name T, hash uint32) *slot {
	for i := int(uint64(hash) * uint64(len(x.slots)) >> 32); ; i++ {
		if i == len(x.slots) {
			i = 0
		}
		if s := &x.slots[i]; s.name.empty() || s.hash == hash && string(within(x.text, s.name)) == string(name) {
			return s
		}
	}
}

// add numbers a name that is new and not empty.
func (x *index) add(name string) uint32 {
	start := uint32(len(x.text))
	x.text = append(x.text, name...)
	return x.addSpan(span{start, uint32(len(x.text))})
}

// addSpan numbers a new name that is part of an earlier one.
func (x *index) addSpan(name span) uint32 {
	if 2*len(x.names) >= len(x.slots) {
		old := x.slots
		x.slots = make([]slot, 2*len(old))
		for _, s := range old {
			if !s.name.empty() {
				*probe(x, within(x.text, s.name), s.hash) = s
			}
		}
	}
	text := within(x.text, name)
	hash := uint32(maphash.Bytes(x.seed, text))
	*probe(x, text, hash) = slot{hash: hash, number: x.len(), name: name}
	x.names = append(x.names, name)
	return x.len() - 1
}
