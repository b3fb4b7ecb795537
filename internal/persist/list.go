// Package persist has collections that never change. A change returns a new
// one, which shares with the old all that it did not touch, and so takes about
// the same time at any size. Each zero value is empty.
package persist

import (
	"iter"
	"slices"
	"sort"
)

// Size is how much there is of some items. All but Items are for those that
// stand for text.
type Size struct{ Items, Bytes, Lines, Fields int }

func (s Size) plus(o Size) Size {
	return Size{s.Items + o.Items, s.Bytes + o.Bytes, s.Lines + o.Lines, s.Fields + o.Fields}
}

// Sized is an item of a List. Its Items is 1.
type Sized interface{ Size() Size }

// List is a sequence, kept as a B-tree that knows the size of each branch.
type List[T Sized] struct{ root *listNode[T] }

type listNode[T Sized] struct {
	size     Size
	items    []T         // of a leaf
	branches []branch[T] // of any other
}

// branch repeats what a search needs, which spares it a cache miss.
type branch[T Sized] struct {
	node  *listNode[T]
	size  Size
	first T
}

const (
	mostChildren  = 16
	leastChildren = mostChildren / 4
)

// NewList takes over items.
func NewList[T Sized](items []T) List[T] { return rooted(leaves(items)) }

// evenly cuts a slice into as few parts as will do.
func evenly[T any](all []T) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		for parts := (len(all) + mostChildren - 1) / mostChildren; parts > 0; parts-- {
			n := len(all) / parts
			if !yield(all[:n:n]) {
				return
			}
			all = all[n:]
		}
	}
}

func leaves[T Sized](items []T) (made []branch[T]) {
	for part := range evenly(items) {
		n := &listNode[T]{items: part}
		for _, item := range part {
			n.size = n.size.plus(item.Size())
		}
		made = append(made, branch[T]{n, n.size, part[0]})
	}
	return made
}

func parents[T Sized](branches []branch[T]) (made []branch[T]) {
	for part := range evenly(branches) {
		if len(part) < len(branches) {
			part = slices.Clone(part) // or it would keep its siblings' old branches alive
		}
		n := &listNode[T]{branches: part}
		for i := range part {
			n.size = n.size.plus(part[i].size)
		}
		made = append(made, branch[T]{n, n.size, part[0].first})
	}
	return made
}

func rooted[T Sized](level []branch[T]) List[T] {
	for len(level) > 1 {
		level = parents(level)
	}
	if len(level) == 0 {
		return List[T]{}
	}
	root := level[0].node
	for len(root.branches) == 1 {
		root = root.branches[0].node
	}
	return List[T]{root}
}

// Size returns that of all the items.
func (l List[T]) Size() Size {
	if l.root == nil {
		return Size{}
	}
	return l.root.size
}

// Len returns the number of items.
func (l List[T]) Len() int { return l.Size().Items }

// Replace puts items in place of those from one position up to another.
func (l List[T]) Replace(from, to int, items ...T) List[T] {
	if l.root == nil {
		return NewList(slices.Clone(items))
	}
	return rooted(l.root.replace(from, to, items))
}

// replace returns the nodes, of n's height, that take its place.
func (n *listNode[T]) replace(from, to int, items []T) []branch[T] {
	if n.branches == nil {
		return leaves(slices.Concat(n.items[:from], items, n.items[to:]))
	}
	first := 0
	for ; first < len(n.branches)-1 && from >= n.branches[first].size.Items; first++ {
		from, to = from-n.branches[first].size.Items, to-n.branches[first].size.Items
	}
	count := n.branches[first].size.Items
	made, end := n.branches[first].node.replace(from, min(to, count), items), first+1
	for to -= count; to > 0; end++ {
		if count = n.branches[end].size.Items; to < count {
			made = append(made, n.branches[end].node.replace(0, to, nil)...)
		}
		to -= count
	}
	if len(made) == 1 && len(made[0].node.items)+len(made[0].node.branches) < leastChildren {
		if first > 0 {
			first--
			made = joined(n.branches[first].node, made[0].node)
		} else if end < len(n.branches) {
			made = joined(made[0].node, n.branches[end].node)
			end++
		}
	}
	return parents(slices.Concat(n.branches[:first], made, n.branches[end:]))
}

func joined[T Sized](a, b *listNode[T]) []branch[T] {
	if a.branches == nil {
		return leaves(slices.Concat(a.items, b.items))
	}
	return parents(slices.Concat(a.branches, b.branches))
}

// Seek returns the item that covers a position, and the size of those before it.
// The position is the one field of at that is not negative; see [AtItem] and its
// kin. Past the end there is no item.
func (l List[T]) Seek(at Size) (item T, before Size, found bool) {
	short := func(s Size) bool {
		return uint(s.Items) <= uint(at.Items) && uint(s.Bytes) <= uint(at.Bytes) && uint(s.Lines) <= uint(at.Lines) && uint(s.Fields) <= uint(at.Fields)
	}
	if short(l.Size()) {
		return item, l.Size(), false
	}
	n := l.root
	for n.branches != nil {
		i := 0
		for next := before.plus(n.branches[0].size); short(next); next = next.plus(n.branches[i].size) {
			before, i = next, i+1
		}
		n = n.branches[i].node
	}
	i := 0
	for next := before.plus(n.items[0].Size()); short(next); next = next.plus(n.items[i].Size()) {
		before, i = next, i+1
	}
	return n.items[i], before, true
}

// AtItem is the position of an item, from 0.
func AtItem(i int) Size { return Size{i, -1, -1, -1} }

// AtByte is the position of a byte, from 0.
func AtByte(i int) Size { return Size{-1, i, -1, -1} }

// AtLineEnd is the position of the end of a line, from 0.
func AtLineEnd(i int) Size { return Size{-1, -1, i, -1} }

// AtFieldEnd is the position of the end of a field, from 0.
func AtFieldEnd(i int) Size { return Size{-1, -1, -1, i} }

// Search returns the position of the first item that is reached, as sort.Search does.
func (l List[T]) Search(reached func(T) bool) (position int) {
	n := l.root
	if n == nil {
		return 0
	}
	for n.branches != nil {
		i := sort.Search(len(n.branches)-1, func(i int) bool { return reached(n.branches[i+1].first) })
		for j := range i {
			position += n.branches[j].size.Items
		}
		n = n.branches[i].node
	}
	return position + sort.Search(len(n.items), func(i int) bool { return reached(n.items[i]) })
}

// From yields the items from a position on.
func (l List[T]) From(position int) iter.Seq[T] {
	return func(yield func(T) bool) {
		if position < l.Len() {
			l.root.walk(position, yield)
		}
	}
}

func (n *listNode[T]) walk(skip int, yield func(T) bool) bool {
	for i := range n.branches {
		b := &n.branches[i]
		if skip < b.size.Items && !b.node.walk(skip, yield) {
			return false
		}
		skip = max(0, skip-b.size.Items)
	}
	for _, item := range n.items[skip:] {
		if !yield(item) {
			return false
		}
	}
	return true
}
