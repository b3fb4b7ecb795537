package acl

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/realmgate/realmgate/internal/aclpath"
)

// index numbers names from 0, and keeps a value for each. Unlike a map of strings
// it holds no pointers for the garbage collector to follow, it finds a name that
// is still in a buffer, and a short name shares a cache line with its value.
type index[V any] struct {
	seeds seeds
	// Open addressing. A slot is 0, or has one more than a name's number in
	// numberBits and a part of its hash in the other bits.
	slots      []uint32
	numberBits uint32
	records    []record[V] // by number
	text       []byte
}

// These keep collisions rare, since each costs a mispredicted branch.
const (
	slotsPerName = 4
	spareSlots   = 2048
)

type record[V any] struct {
	value      V
	head, tail uint64 // the ends of the name, which are all of a short one
	name       span   // of text
}

const shortName = 16

// span is a range of a list that many records share.
type span struct{ start, end uint32 }

func (s span) empty() bool { return s.start == s.end }

func within[T any](list []T, s span) []T { return list[s.start:s.end] }

func newIndex[V any](expected int) index[V] {
	x := index[V]{seeds: seeds{rand.Uint64(), rand.Uint64(), rand.Uint64()}, records: make([]record[V], 0, expected)}
	x.makeSlots(slotsPerName*expected + spareSlots)
	return x
}

func (x *index[V]) len() uint32 { return uint32(len(x.records)) }

func (x *index[V]) at(number uint32) *V { return &x.records[number].value }

func (x *index[V]) name(number uint32) string { return string(within(x.text, x.records[number].name)) }

func (x *index[V]) find(name string) (uint32, bool) { return find(x, name) }

func find[V any, T aclpath.Text](x *index[V], name T) (number uint32, found bool) {
	head, tail, hash := digest(&x.seeds, name)
	for i := home(hash, x.slots); x.slots[i] != 0; i = after(i, x.slots) {
		if rest := x.slots[i] ^ uint32(hash)&^x.numberBits; rest <= x.numberBits {
			r := &x.records[rest-1]
			if r.head == head && r.tail == tail && int(r.name.end-r.name.start) == len(name) &&
				(len(name) <= shortName || string(x.text[r.name.start:r.name.end]) == string(name)) {
				return rest - 1, true
			}
		}
	}
	return 0, false
}

func home(hash uint64, slots []uint32) int { return int(hash >> 32 * uint64(len(slots)) >> 32) }

func after(i int, slots []uint32) int {
	if i++; i < len(slots) {
		return i
	}
	return 0
}

// add numbers a name that is new.
func (x *index[V]) add(name string, value V) uint32 {
	return x.addSpan(x.store(name), value)
}

// store returns where it has put name in the text.
func (x *index[V]) store(name string) span {
	start := len(x.text)
	if start+len(name) > cap(x.text) { // append would copy a large text dozens of times
		x.text = slices.Grow(x.text, max(start, len(name), shortName*cap(x.records)))
	}
	x.text = append(x.text, name...)
	return span{uint32(start), uint32(len(x.text))}
}

// trim gives back the room of names that were expected and never came.
func (x *index[V]) trim() {
	if 2*len(x.records) < cap(x.records) {
		x.records, x.text = slices.Clone(x.records), slices.Clone(x.text)
		x.makeSlots(slotsPerName*len(x.records) + spareSlots)
	}
}

// addSpan numbers a new name that is part of an earlier one.
func (x *index[V]) addSpan(name span, value V) uint32 {
	if slotsPerName*len(x.records) >= len(x.slots) {
		x.makeSlots(2 * len(x.slots))
	}
	x.records = append(x.records, record[V]{value: value, name: name})
	x.insert(x.len() - 1)
	return x.len() - 1
}

func (x *index[V]) makeSlots(count int) {
	x.slots, x.numberBits = make([]uint32, count), 1<<bits.Len(uint(count/slotsPerName+1))-1
	for number := range x.len() {
		x.insert(number)
	}
}

func (x *index[V]) insert(number uint32) {
	r := &x.records[number]
	head, tail, hash := digest(&x.seeds, within(x.text, r.name))
	i := home(hash, x.slots)
	for x.slots[i] != 0 {
		i = after(i, x.slots)
	}
	r.head, r.tail, x.slots[i] = head, tail, uint32(hash)&^x.numberBits|(number+1)
}
