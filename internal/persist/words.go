package persist

import "math/bits"

// Words maps a few names, which never change, to numbers. It finds most of them in
// one step and without a proper hash, since no stranger chooses them.
type Words struct {
	quick  []quickWord // each slot has the first name that came to it
	factor uint64
	shift  uint8
	all    Index[struct{}]
}

// quickWord has all the bytes of a name of 8 to 24.
type quickWord struct {
	head, middle, tail uint64
	length, number     uint32
}

func isQuick(name string) bool { return uint(len(name)-8) <= 16 }

func newQuickWord(name string) quickWord {
	return quickWord{head: load64(name), middle: load64(name[min(8, len(name)-8):]), tail: load64(name[len(name)-8:]), length: uint32(len(name))}
}

func (w *Words) slot(head, tail uint64) *quickWord {
	return &w.quick[(head+tail*3)*w.factor>>(w.shift%64)]
}

// NewWords takes distinct names.
func NewWords(names []string, number func(position int) uint32) Words {
	size := bits.Len(uint(len(names))) + 3
	w := Words{quick: make([]quickWord, 1<<size), shift: uint8(64 - size), factor: seed[0]}
	var items []*Item[Named[struct{}]]
	w.all, items = NewIndex[struct{}](names)
	for i, item := range items {
		item.Word = number(i)
	}
	for try := 0; try < 16 && !w.fill(items); try++ {
		w.factor = mix(w.factor, seed[1]) | 1
	}
	w.fill(items)
	return w
}

// fill reports whether every name that can be quick is.
func (w *Words) fill(items []*Item[Named[struct{}]]) (all bool) {
	clear(w.quick)
	all = true
	for _, item := range items {
		if isQuick(item.Value.Name) {
			word := newQuickWord(item.Value.Name)
			if word.number = item.Word; w.slot(word.head, word.tail).length == 0 {
				*w.slot(word.head, word.tail) = word
			} else {
				all = false
			}
		}
	}
	return all
}

// Find returns a name's number.
func (w *Words) Find(name string) (number uint32, found bool) {
	if n := len(name); isQuick(name) {
		head, tail := load64(name), load64(name[n-8:])
		if s := w.slot(head, tail); s.head == head && s.tail == tail && int(s.length) == n && (n <= 16 || s.middle == load64(name[8:])) {
			return s.number, true
		}
	}
	if item := Find(&w.all, name); item != nil {
		return item.Word, true
	}
	return 0, false
}
