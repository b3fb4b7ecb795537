package acl

import (
	"math/bits"
	"math/rand/v2"
)

// index numbers names from 0. Unlike a map of strings it holds no pointers for
// the garbage collector to follow, it finds a name that is still in a buffer, and
// it tells names of up to 16 bytes apart without a visit to their text.
type index struct {
	seeds [3]uint64 // random, so that nobody can choose names that collide
	slots []slot    // open addressing
	keys  []key     // by number
	text  []byte
}

// slotsPerName keeps collisions rare: each costs a mispredicted branch.
const slotsPerName = 3

type slot struct {
	hash   uint32 // odd, or 0 in a free slot
	number uint32
}

// key is a name. If that has at most shortName bytes, its ends hold all of them.
type key struct {
	head, tail uint64
	name       span // of text
}

const shortName = 16

// chars is a name from a caller, or one that was put together on the stack.
type chars interface{ string | []byte }

// span is a range of a list that many records share.
type span struct{ start, end uint32 }

func (s span) empty() bool { return s.start == s.end }

func within[T any](list []T, s span) []T { return list[s.start:s.end] }

func newIndex(expected int) index {
	return index{
		seeds: [...]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64()},
		slots: make([]slot, slotsPerName*expected+1024),
		keys:  make([]key, 0, expected),
	}
}

func (x *index) len() uint32 { return uint32(len(x.keys)) }

func (x *index) name(number uint32) string { return string(within(x.text, x.keys[number].name)) }

func (x *index) find(name string) (uint32, bool) { return find(x, name) }

func find[T chars](x *index, name T) (number uint32, found bool) {
	head, tail, hash := digest(x, name)
	for i := x.home(hash); x.slots[i].hash != 0; i = x.after(i) {
		if s := x.slots[i]; s.hash == hash {
			k := &x.keys[s.number]
			if k.head == head && k.tail == tail && int(k.name.end-k.name.start) == len(name) &&
				(len(name) <= shortName || string(within(x.text, k.name)) == string(name)) {
				return s.number, true
			}
		}
	}
	return 0, false
}

func (x *index) home(hash uint32) int { return int(uint64(hash) * uint64(len(x.slots)) >> 32) }

func (x *index) after(i int) int {
	if i++; i < len(x.slots) {
		return i
	}
	return 0
}

// digest returns the ends of a name, which overlap in a short one, and its hash.
func digest[T chars](x *index, name T) (head, tail uint64, hash uint32) {
	n, middle := len(name), x.seeds[1]
	switch {
	case n >= 8:
		head, tail = load64(name), load64(name[n-8:])
		for i := 8; i < n-8; i += 8 {
			middle = mix(load64(name[i:])^x.seeds[2], middle^x.seeds[0])
		}
	case n >= 4:
		head, tail = load32(name), load32(name[n-4:])
	case n > 0:
		head = uint64(name[0]) | uint64(name[n/2])<<8 | uint64(name[n-1])<<16
	}
	return head, tail, uint32(mix(mix(head^x.seeds[0], tail^middle), x.seeds[2]^uint64(n))) | 1
}

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// The compiler makes one instruction of each of these.

func load32[T chars](s T) uint64 {
	_ = s[3]
	return uint64(uint32(s[0]) | uint32(s[1])<<8 | uint32(s[2])<<16 | uint32(s[3])<<24)
}

func load64[T chars](s T) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// add numbers a name that is new.
func (x *index) add(name string) uint32 {
	start := uint32(len(x.text))
	x.text = append(x.text, name...)
	return x.addSpan(span{start, uint32(len(x.text))})
}

// addSpan numbers a new name that is part of an earlier one.
func (x *index) addSpan(name span) uint32 {
	if slotsPerName*len(x.keys) >= len(x.slots) {
		old := x.slots
		x.slots = make([]slot, 2*len(old))
		for _, s := range old {
			if s.hash != 0 {
				x.insert(s)
			}
		}
	}
	head, tail, hash := digest(x, within(x.text, name))
	x.insert(slot{hash: hash, number: x.len()})
	x.keys = append(x.keys, key{head: head, tail: tail, name: name})
	return x.len() - 1
}

func (x *index) insert(s slot) {
	i := x.home(s.hash)
	for x.slots[i].hash != 0 {
		i = x.after(i)
	}
	x.slots[i] = s
}
