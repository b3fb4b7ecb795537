package persist

import (
	"iter"
	"math/bits"
	"slices"
)

// Map holds items by an ID whose low bits are evenly spread, as those that an
// [Index] gives are. It is a linear hash table: it grows by one bucket at a
// time, so no change has to move all the items. A look-up reads two small
// tables, a bucket, and the item.
type Map[V any] struct {
	table   vector[bucket[V]]
	buckets uint32
	mask    uint32 // the bits of an ID that may choose its bucket
	count   int
	changes uint32 // see gather
}

// Item is what a Map holds. Whoever has a pointer to one must not write through it.
type Item[V any] struct {
	Value V
	ID    uint32
	// Word is for the caller. It takes what would be padding.
	Word uint32
}

type bucket[V any] struct {
	tags  uint64 // a byte of the ID of each of the first items
	items []Item[V]
}

const (
	itemsPerBucket = 3
	taggedItems    = 8
)

func tagOf(id uint32) uint64 { return uint64(id>>(hashBits-7))&0x7f | 0x80 }

func newBucket[V any](items []Item[V]) bucket[V] {
	b := bucket[V]{items: items}
	for i := range min(len(items), taggedItems) {
		b.tags |= tagOf(items[i].ID) << (8 * i)
	}
	return b
}

// matches has a bit in the byte of each tagged item that may have id.
func (b *bucket[V]) matches(id uint32) uint64 {
	const ones = 0x0101010101010101
	x := b.tags ^ ones*tagOf(id)
	return (x - ones) &^ x & (ones << 7)
}

func (m *Map[V]) home(id uint32) uint32 {
	i := id & m.mask
	// Its bucket may not have been split off yet. That is a coin toss, so no branch.
	return i & (m.mask>>1 | uint32(int32(i-m.buckets)>>31))
}

func (m *Map[V]) bucket(i uint32) *bucket[V] { return m.table.At(i) }

// Len returns the number of items.
func (m *Map[V]) Len() int { return m.count }

// Get returns nil if no item has the ID.
func (m *Map[V]) Get(id uint32) *Item[V] {
	if m.count == 0 {
		return nil
	}
	b := m.bucket(m.home(id))
	for found := b.matches(id); found != 0; found &= found - 1 {
		if item := &b.items[bits.TrailingZeros64(found)/8]; item.ID == id {
			return item
		}
	}
	for i := taggedItems; i < len(b.items); i++ {
		if b.items[i].ID == id {
			return &b.items[i]
		}
	}
	return nil
}

// All yields the items in no particular order.
func (m *Map[V]) All() iter.Seq[*Item[V]] {
	return func(yield func(*Item[V]) bool) {
		for i := range m.buckets {
			items := m.bucket(i).items
			for j := range items {
				if !yield(&items[j]) {
					return
				}
			}
		}
	}
}

// Put adds an item, or replaces the one with its ID. Like Delete, it changes m
// and no copy that was made of m.
func (m *Map[V]) Put(item Item[V]) {
	if m.buckets == 0 {
		m.buckets = 1
		m.store(0, nil)
	}
	m.gather()
	i := m.home(item.ID)
	items := m.bucket(i).items
	if at := slices.IndexFunc(items, func(other Item[V]) bool { return other.ID == item.ID }); at >= 0 {
		items = slices.Clone(items)
		items[at] = item
		m.store(i, items)
		return
	}
	m.store(i, slices.Concat(items, []Item[V]{item}))
	if m.count++; m.count > itemsPerBucket*int(m.buckets) {
		m.split()
	}
}

// Delete removes the item with an ID, if there is one.
func (m *Map[V]) Delete(id uint32) {
	if m.Get(id) != nil {
		m.gather()
		i := m.home(id)
		m.store(i, keep(m.bucket(i).items, func(other uint32) bool { return other != id }))
		m.count--
	}
}

func keep[V any](items []Item[V], wanted func(id uint32) bool) []Item[V] {
	var room [taggedItems]Item[V]
	kept := room[:0]
	for i := range items {
		if wanted(items[i].ID) {
			kept = append(kept, items[i])
		}
	}
	return append([]Item[V](nil), kept...)
}

func (m *Map[V]) split() {
	added := m.buckets
	m.resize(added + 1)
	old := added & (m.mask >> 1)
	items := m.bucket(old).items
	for _, i := range [...]uint32{old, added} {
		m.store(i, keep(items, func(id uint32) bool { return m.home(id) == i }))
	}
}

func (m *Map[V]) resize(buckets uint32) { m.buckets, m.mask = buckets, 1<<bits.Len32(buckets-1)-1 }

func (m *Map[V]) store(i uint32, items []Item[V]) { m.table.Set(i, newBucket(items)) }

const changesPerGather = 128

// gather now and then makes neighbours again of the items of one shelf. Each change leaves
// a bucket somewhere else on the heap, and in time a look-up would pay for the many pages.
func (m *Map[V]) gather() {
	if m.changes++; m.changes%changesPerGather != 0 {
		return
	}
	shelf := m.changes / changesPerGather % uint32(len(m.table.shelves))
	first, count := shelf*perShelf, 0
	for i := first; i < min(first+perShelf, m.buckets); i++ {
		count += len(m.bucket(i).items)
	}
	all := make([]Item[V], 0, count)
	m.table.rewriteShelf(shelf, func(b bucket[V]) bucket[V] {
		start := len(all)
		all = append(all, b.items...)
		return bucket[V]{b.tags, all[start:len(all):len(all)]}
	})
}

// NewMap makes a Map of items with distinct IDs.
func NewMap[V any](items []Item[V]) Map[V] {
	m, places := layOut[V](len(items), func(i int) uint32 { return items[i].ID })
	for i, place := range places {
		*place = items[i]
	}
	return m
}

// layOut makes a Map of items that have only their IDs, and returns where each is.
func layOut[V any](count int, id func(int) uint32) (m Map[V], places []*Item[V]) {
	if count == 0 {
		return m, nil
	}
	m.count = count
	m.resize(uint32(count/itemsPerBucket + 1))
	next, tags := make([]uint32, m.buckets+1), make([]uint64, m.buckets)
	for i := range count {
		next[m.home(id(i))+1]++
	}
	for i := range m.buckets {
		next[i+1] += next[i]
	}
	all, places := make([]Item[V], count), make([]*Item[V], count)
	for i := range count {
		id := id(i)
		home := m.home(id)
		if tags[home]>>(8*(taggedItems-1)) == 0 {
			tags[home] |= tagOf(id) << bits.Len64(tags[home])
		}
		places[i] = &all[next[home]]
		places[i].ID = id
		next[home]++
	}
	start := uint32(0)
	m.table = newVector(m.buckets, func(i uint32) (b bucket[V]) {
		b, start = bucket[V]{tags[i], all[start:next[i]:next[i]]}, next[i]
		return b
	})
	return m, places
}
