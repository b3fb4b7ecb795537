package persist

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
)

// Index is a Map whose items also have names, and get their IDs from them. Unlike
// a Go map it finds a name that is still in a buffer, and a short name shares a
// cache line with a value of 24 bytes.
type Index[V any] struct{ Map[Named[V]] }

// Named is a value with its name.
type Named[V any] struct {
	Name       string
	head, tail uint64 // the ends of the name, which are all of a short one
	Data       V
}

// Text is a name from a caller, or one that was put together in a buffer.
type Text interface{ string | []byte }

// An ID is bits of the name's hash, and above them a number that tells apart the
// names that share those.
const (
	hashBits  = 27
	hashMask  = 1<<hashBits - 1
	shortName = 16

	// FirstSpareID is above every ID that an Index gives. Its top bit is not set.
	FirstSpareID = 15 << hashBits
)

// Draft returns a copy of the item with a name, or else a new one with a free ID.
// Put stores it, which must happen before another new one is drafted.
func (x *Index[V]) Draft(name string) (item Item[Named[V]], exists bool) {
	if found := Find(x, name); found != nil {
		return *found, true
	}
	item.Value.Name = name
	item.Value.head, item.Value.tail, item.ID = digest(name)
	for x.Get(item.ID) != nil {
		item.ID = nextID(item.ID)
	}
	return item, false
}

func nextID(id uint32) uint32 {
	if id += 1 << hashBits; id >= FirstSpareID {
		panic("persist: 16 names share a seeded hash") // less likely than a fault in the memory
	}
	return id
}

// NewIndex makes an Index of distinct names, and returns the item of each, whose
// Word and Data the caller may fill in until the Index is first copied.
func NewIndex[V any](names []string) (Index[V], []*Item[Named[V]]) {
	hashes := make([]uint32, len(names))
	for i, name := range names {
		_, _, hashes[i] = digest(name)
	}
	m, places := layOut[Named[V]](len(names), func(i int) uint32 { return hashes[i] })
	for i, name := range names {
		v := &places[i].Value
		v.Name = name
		v.head, v.tail, _ = digest(name)
	}
	for i := range m.buckets {
		items := m.bucket(i).items
		for j := range items {
			for earlier := range j {
				if items[earlier].ID == items[j].ID {
					items[j].ID = nextID(items[j].ID)
				}
			}
		}
	}
	return Index[V]{m}, places
}

// The seeds are random, so that nobody can choose names that collide.
var (
	seed     = [3]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64()}
	longSeed = maphash.MakeSeed()
)

// digest returns the ends of a name, which overlap in a short one, and its hash.
func digest[T Text](name T) (head, tail uint64, hash uint32) {
	n := len(name)
	switch {
	case n > shortName:
		switch text := any(name).(type) {
		case string:
			hash = uint32(maphash.String(longSeed, text))
		case []byte:
			hash = uint32(maphash.Bytes(longSeed, text))
		}
		return load64(name), load64(name[n-8:]), hash & hashMask
	case n >= 8:
		head, tail = load64(name), load64(name[n-8:])
	case n >= 4:
		head, tail = load32(name), load32(name[n-4:])
	case n > 0:
		head = uint64(name[0]) | uint64(name[n/2])<<8 | uint64(name[n-1])<<16
	}
	return head, tail, hashEnds(head, tail, n)
}

func hashEnds(head, tail uint64, length int) uint32 {
	return uint32(mix(mix(head^seed[0], tail^seed[1]), seed[2]^uint64(length))) & hashMask
}

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// The compiler makes one instruction of each of these.

func load32[T Text](s T) uint64 {
	_ = s[3]
	return uint64(uint32(s[0]) | uint32(s[1])<<8 | uint32(s[2])<<16 | uint32(s[3])<<24)
}

func load64[T Text](s T) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}
