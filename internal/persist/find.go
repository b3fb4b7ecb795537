package persist

import (
	"hash/maphash"
	"math/bits"
	"slices"
)

// Find returns nil if no item has the name.
func Find[V any, T Text](x *Index[V], name T) *Item[Named[V]] {
	n := len(name)
	if n < 8 || n > shortName || x.count == 0 {
		return findAny(x, name)
	}
	// The usual name has a loop of its own, which calls nothing and so stays in registers.
	head, tail := load64(name), load64(name[n-8:])
	hash := hashEnds(head, tail, n)
	b := x.bucket(x.home(hash))
	for found := b.matches(hash); found != 0; found &= found - 1 {
		item := &b.items[bits.TrailingZeros64(found)/8]
		if v := &item.Value; v.head == head && v.tail == tail && len(v.Name) == n {
			return item
		}
	}
	if len(b.items) > taggedItems {
		return findAny(x, name)
	}
	return nil
}

func findAny[V any, T Text](x *Index[V], name T) *Item[Named[V]] {
	_, _, hash := digest(name)
	return findHashed(x, name, hash)
}

func findHashed[V any, T Text](x *Index[V], name T, hash uint32) *Item[Named[V]] {
	if x.count == 0 {
		return nil
	}
	b := x.bucket(x.home(hash))
	for found := b.matches(hash); found != 0; found &= found - 1 {
		if item := &b.items[bits.TrailingZeros64(found)/8]; item.Value.Name == string(name) {
			return item
		}
	}
	for i := taggedItems; i < len(b.items); i++ {
		if b.items[i].Value.Name == string(name) {
			return &b.items[i]
		}
	}
	return nil
}

// FindBoth is Find in two indexes. A long name takes three reads, each of which may
// miss the cache, so the two searches go in step and wait together.
func FindBoth[V, W any](x *Index[V], a string, y *Index[W], b string) (*Item[Named[V]], *Item[Named[W]]) {
	if len(a) <= shortName || len(b) <= shortName || x.count == 0 || y.count == 0 {
		return Find(x, a), Find(y, b)
	}
	hashA, hashB := uint32(maphash.String(longSeed, a))&hashMask, uint32(maphash.String(longSeed, b))&hashMask
	bucketA, bucketB := x.bucket(x.home(hashA)), y.bucket(y.home(hashB))
	if inA, inB := bucketA.matches(hashA), bucketB.matches(hashB); inA != 0 && inB != 0 {
		i, j := &bucketA.items[bits.TrailingZeros64(inA)/8], &bucketB.items[bits.TrailingZeros64(inB)/8]
		nameA, nameB := i.Value.Name, j.Value.Name
		if len(nameA) == len(a) && len(nameB) == len(b) && nameB[len(b)-1] == b[len(b)-1] && nameB[0] == b[0] && nameA == a && nameB == b {
			return i, j
		}
	}
	return findHashed(x, a, hashA), findHashed(y, b, hashB)
}

// FindAll is Find for each name, with the results in place of those in room. It
// goes through many names at each step, so that their cache misses overlap.
func FindAll[V any](x *Index[V], names []string, room []*Item[Named[V]]) []*Item[Named[V]] {
	found := room[:0]
	var hashes [64]uint32
	for batch := range slices.Chunk(names, len(hashes)) {
		first := len(found)
		for i, name := range batch {
			_, _, hashes[i] = digest(name)
		}
		for _, hash := range hashes[:len(batch)] {
			found = append(found, x.likeliest(hash))
		}
		for i, item := range found[first:] {
			if item == nil || item.ID&hashMask != hashes[i] {
				found[first+i] = nil
			}
		}
		for i, name := range batch {
			if item := found[first+i]; item == nil || !hasName(&item.Value, name) {
				found[first+i] = findHashed(x, name, hashes[i])
			}
		}
	}
	return found
}

// likeliest returns the first item with a hash's tag, without reading it.
func (x *Index[V]) likeliest(hash uint32) *Item[Named[V]] {
	if x.count > 0 {
		if b := x.bucket(x.home(hash)); b.matches(hash) != 0 {
			return &b.items[bits.TrailingZeros64(b.matches(hash))/8]
		}
	}
	return nil
}

func hasName[V any](v *Named[V], name string) bool {
	if n := len(name); n >= 8 && n <= shortName {
		return len(v.Name) == n && v.head == load64(name) && v.tail == load64(name[n-8:])
	}
	return v.Name == name
}
