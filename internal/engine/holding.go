package engine

import (
	"math/bits"

	"github.com/realmgate/realmgate/privilege"
)

// Holding is one word of a set of privileges, with what else roles can mean. The
// union of roles is the OR of their holdings.
type Holding uint64

const wordSize = 62

// The parts of a Holding.
const (
	// Applies is set by any role, also by one without privileges.
	Applies  Holding = 1 << wordSize
	NoAccess Holding = 2 << wordSize
	AllBits          = Applies - 1
)

// A position is a word's number, and in its low bits the number of a bit.
const positionsPerWord = 64

// Words returns how many holdings it takes to cover the catalog's privileges.
func (p *Policy) Words() uint32 { return p.words }

// Position returns where a privilege is. The bit is 0 if the catalog lacks it.
func (p *Policy) Position(name privilege.Name) (word uint32, bit Holding) {
	if position, known := p.privileges.Find(string(name)); known {
		return position / positionsPerWord, 1 << (position % positionsPerWord)
	}
	return 0, 0
}

// AppendNames adds the privileges in one word.
func (p *Policy) AppendNames(names []privilege.Name, word uint32, h Holding) []privilege.Name {
	for h &= AllBits; h != 0; h &= h - 1 {
		if i := int(word)*wordSize + bits.TrailingZeros64(uint64(h)); i < len(p.names) {
			names = append(names, p.names[i])
		}
	}
	return names
}

// SetOf returns the privileges in all the words.
func (p *Policy) SetOf(holdingOf func(word uint32) Holding) privilege.Set {
	var names []privilege.Name
	for word := range p.words {
		names = p.AppendNames(names, word, holdingOf(word))
	}
	return privilege.NewSet(names...)
}

// HeldSet returns all that an account is configured to hold.
func (p *Policy) HeldSet(who Who, at Place) privilege.Set {
	q := p.Ask(who)
	return p.SetOf(func(word uint32) Holding { return q.held(at, word) })
}

// Gives returns one word of what an entry now gives on its own path, or below it.
func (p *Policy) Gives(e Entry, exact bool, word uint32) Holding {
	return (&Query{p: p}).gives(e.Grant, Place{Exact: exact}.column(word))
}
