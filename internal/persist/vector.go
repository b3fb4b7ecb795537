package persist

import "slices"

// vector is an array in pages. A read goes through two small tables.
type vector[T any] struct {
	shelves []*[shelfSize]*[pageSize]T
}

// A change copies a page and a shelf. For items of 32 bytes, each is 512.
const (
	pageSize  = 16
	shelfSize = 64
	perShelf  = pageSize * shelfSize
)

// newVector takes over nothing, so that pages can be freed one by one.
func newVector[T any](count uint32, item func(uint32) T) (v vector[T]) {
	for i := range count {
		if i%perShelf == 0 {
			v.shelves = append(v.shelves, new([shelfSize]*[pageSize]T))
		}
		if i%pageSize == 0 {
			v.shelves[len(v.shelves)-1][i/pageSize%shelfSize] = new([pageSize]T)
		}
		*v.At(i) = item(i)
	}
	return v
}

// At returns an item. Nobody may write through the pointer.
func (v *vector[T]) At(i uint32) *T {
	return &v.shelves[i/perShelf][i/pageSize%shelfSize][i%pageSize]
}

// Set stores an item, and changes no copy that was made before.
func (v *vector[T]) Set(i uint32, item T) {
	s := int(i / perShelf)
	shelves := make([]*[shelfSize]*[pageSize]T, max(len(v.shelves), s+1))
	copy(shelves, v.shelves)
	shelf := copyOf(shelves[s])
	page := copyOf(shelf[i/pageSize%shelfSize])
	v.shelves, shelves[s], shelf[i/pageSize%shelfSize], page[i%pageSize] = shelves, shelf, page, item
}

// rewriteShelf is Set for all the items of a shelf, in order.
func (v *vector[T]) rewriteShelf(s uint32, rewrite func(T) T) {
	shelf := copyOf(v.shelves[s])
	for i, page := range shelf {
		if page != nil {
			shelf[i] = new([pageSize]T)
			for j, item := range page {
				shelf[i][j] = rewrite(item)
			}
		}
	}
	v.shelves = slices.Clone(v.shelves)
	v.shelves[s] = shelf
}

func copyOf[T any](old *T) *T {
	fresh := new(T)
	if old != nil {
		*fresh = *old
	}
	return fresh
}

// Slab holds items by small numbers of its own choosing, from 1. That is quicker
// to read than a Map, and items that were added together stay neighbours.
type Slab[T any] struct {
	vector[T]
	last  uint32
	count int
	free  *freeNumber
}

type freeNumber struct {
	number uint32
	next   *freeNumber
}

// NewSlab gives the first item the number 1, and so on.
func NewSlab[T any](items []T) Slab[T] {
	v := newVector(uint32(len(items))+1, func(i uint32) (item T) {
		if i > 0 {
			item = items[i-1]
		}
		return item
	})
	return Slab[T]{vector: v, last: uint32(len(items)), count: len(items)}
}

// Len returns the number of items.
func (s *Slab[T]) Len() int { return s.count }

// Add returns the item's number.
func (s *Slab[T]) Add(item T) (number uint32) {
	if s.count++; s.free != nil {
		number, s.free = s.free.number, s.free.next
	} else {
		s.last++
		number = s.last
	}
	s.Set(number, item)
	return number
}

// Remove frees a number that is in use.
func (s *Slab[T]) Remove(number uint32) {
	s.Set(number, *new(T))
	s.count, s.free = s.count-1, &freeNumber{number, s.free}
}
