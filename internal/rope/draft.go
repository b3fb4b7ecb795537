package rope

import (
	"errors"
	"slices"
	"sort"

	"github.com/realmgate/realmgate/config"
)

// Draft is a text that is being changed, and knows where. It is a value: a
// change to it does not show in a copy.
type Draft struct {
	Before, Text Text
	last         *edit
}

// edit is a splice without its text.
type edit struct {
	from, to, inserted int
	earlier            *edit
	count              int // with the earlier ones
}

// Hunk says that Before from From up to To is now Text from NewFrom up to NewTo.
type Hunk struct{ From, To, NewFrom, NewTo int }

// Draft starts to change t.
func (t Text) Draft() Draft { return Draft{Before: t, Text: t} }

// Splice is that of the Text.
func (d *Draft) Splice(from, to int, insert string) {
	e := &edit{from: from, to: to, inserted: len(insert), earlier: d.last, count: 1}
	if d.last != nil {
		e.count += d.last.count
	}
	d.Text, d.last = d.Text.Splice(from, to, insert), e
}

// ErrOutside is a splice that does not lie within its text.
var ErrOutside = errors.New("a splice lies outside its file")

// Apply makes splices that come from elsewhere.
func (d *Draft) Apply(splices []config.Splice) error {
	for _, s := range splices {
		if s.Offset < 0 || s.Remove < 0 || s.Remove > d.Text.Len()-s.Offset {
			return ErrOutside
		}
		d.Splice(s.Offset, s.Offset+s.Remove, s.Insert)
	}
	return nil
}

// mostEdits are merged one by one, which takes time in their square.
const mostEdits = 2000

// Hunks returns what differs, in order. There are none if the texts are equal.
func (d *Draft) Hunks() (hunks []Hunk) {
	if d.last == nil {
		return nil
	}
	if d.last.count > mostEdits {
		return diff(nil, d.Before.Bytes(), d.Text.Bytes(), 0, 0)
	}
	edits := make([]*edit, d.last.count)
	for e := d.last; e != nil; e = e.earlier {
		edits[e.count-1] = e
	}
	for _, e := range edits {
		hunks = merge(hunks, e)
	}
	before, after := d.Before.Reader(), d.Text.Reader()
	if d.Before.Len() == d.Text.Len() && equal(&before, d.Text, hunks[0].From, hunks[len(hunks)-1].To) {
		return nil
	}
	for i := range hunks {
		h := &hunks[i]
		old, now := before.Slice(h.From, h.To), after.Slice(h.NewFrom, h.NewTo)
		head, tail := commonEnds(old, now)
		*h = Hunk{h.From + head, h.To - tail, h.NewFrom + head, h.NewTo - tail}
	}
	return slices.DeleteFunc(hunks, func(h Hunk) bool { return h.From == h.To && h.NewFrom == h.NewTo })
}

func equal(a *Reader, b Text, from, to int) bool {
	for part := range b.Parts(from, to) {
		if a.Slice(from, from+len(part)) != part {
			return false
		}
		from += len(part)
	}
	return true
}

// merge makes one hunk of an edit and the hunks that it touches.
func merge(hunks []Hunk, e *edit) []Hunk {
	first := sort.Search(len(hunks), func(i int) bool { return hunks[i].NewTo >= e.from })
	end := sort.Search(len(hunks), func(i int) bool { return hunks[i].NewFrom > e.to })
	shiftAfter := func(count int) int {
		if count == 0 {
			return 0
		}
		return hunks[count-1].NewTo - hunks[count-1].To
	}
	from, to, growth := e.from, e.to, e.inserted-(e.to-e.from)
	if first < end {
		from, to = min(from, hunks[first].NewFrom), max(to, hunks[end-1].NewTo)
	}
	merged := Hunk{from - shiftAfter(first), to - shiftAfter(end), from, to + growth}
	for i := end; i < len(hunks); i++ {
		hunks[i].NewFrom += growth
		hunks[i].NewTo += growth
	}
	return slices.Replace(hunks, first, end, merged)
}

// Splices returns those that lead from Before to Text, from the first byte to the last.
func (d *Draft) Splices() (splices []config.Splice) {
	for _, h := range d.Hunks() {
		splices = append(splices, config.Splice{Offset: h.NewFrom, Remove: h.To - h.From, Insert: d.Text.Slice(h.NewFrom, h.NewTo)})
	}
	return splices
}
