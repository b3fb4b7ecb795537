package persist

import (
	"iter"
	"math/bits"
)

// Pairs maps IDs, as a Map does, to numbers other than 0. It is an open table, and
// twice as quick to read. In return, it is laid out anew each time that it doubles.
type Pairs struct {
	lines vector[[pairsPerLine]Pair]
	mask  uint32
	count int
}

const pairsPerLine = 8

// Pair is an empty slot if its Number is 0.
type Pair struct{ ID, Number uint32 }

// NewPairs takes distinct IDs, and fills between an eighth and a quarter of its slots.
func NewPairs(all []Pair) *Pairs {
	flat := make([]Pair, max(pairsPerLine, 4<<bits.Len(uint(len(all)))))
	mask := uint32(len(flat) - 1)
	for _, pair := range all {
		i := pair.ID & mask
		for flat[i].Number != 0 {
			i = (i + 1) & mask
		}
		flat[i] = pair
	}
	lines := newVector((mask+1)/pairsPerLine, func(i uint32) [pairsPerLine]Pair { return [pairsPerLine]Pair(flat[i*pairsPerLine:]) })
	return &Pairs{lines, mask, len(all)}
}

func (p *Pairs) at(slot uint32) *Pair { return &p.lines.At(slot / pairsPerLine)[slot%pairsPerLine] }

func (p *Pairs) set(slot uint32, pair Pair) {
	line := *p.lines.At(slot / pairsPerLine)
	line[slot%pairsPerLine] = pair
	p.lines.Set(slot/pairsPerLine, line)
}

// Len returns the number of pairs.
func (p *Pairs) Len() int { return p.count }

// Get returns 0 if no pair has the ID.
func (p *Pairs) Get(id uint32) uint32 {
	for i := id; ; i++ {
		if pair := p.at(i & p.mask); pair.ID == id || pair.Number == 0 {
			return pair.Number
		}
	}
}

// First returns the first of ids that has a number other than known, and the ids
// after it. The pair is empty if there is none.
func (p *Pairs) First(ids []uint32, known uint32) (found Pair, rest []uint32) {
	lines, mask := p.lines, p.mask
	for at, id := range ids {
		for i := id & mask; ; i = (i + 1) & mask {
			pair := &lines.At(i / pairsPerLine)[i%pairsPerLine]
			if pair.ID == id && pair.Number == known {
				break
			}
			if pair.Number == 0 {
				break
			}
			if pair.ID == id {
				return *pair, ids[at+1:]
			}
		}
	}
	return Pair{}, nil
}

// All yields the pairs in no particular order.
func (p *Pairs) All() iter.Seq[Pair] {
	return func(yield func(Pair) bool) {
		for i := range p.mask + 1 {
			if pair := *p.at(i); pair.Number != 0 && !yield(pair) {
				return
			}
		}
	}
}

// With returns the pairs with one more, or with 0 without the one that has the ID.
func (p Pairs) With(id, number uint32) *Pairs {
	i := id & p.mask
	for p.at(i).Number != 0 && p.at(i).ID != id {
		i = (i + 1) & p.mask
	}
	switch had := p.at(i).Number != 0; {
	case number == 0 && had:
		p.remove(i)
	case number != 0:
		if p.set(i, Pair{id, number}); !had {
			p.count++
		}
	}
	if slots := int(p.mask) + 1; 4*p.count > slots || 32*p.count < slots {
		all := make([]Pair, 0, p.count)
		for pair := range p.All() {
			all = append(all, pair)
		}
		return NewPairs(all)
	}
	return &p
}

// remove moves back each later pair that the hole would cut off from its own slot.
func (p *Pairs) remove(hole uint32) {
	for i := (hole + 1) & p.mask; p.at(i).Number != 0; i = (i + 1) & p.mask {
		if pair := *p.at(i); (i-pair.ID)&p.mask >= (i-hole)&p.mask {
			p.set(hole, pair)
			hole = i
		}
	}
	p.set(hole, Pair{})
	p.count--
}
