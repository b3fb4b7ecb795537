package records

import (
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/rope"
)

// smallChange is so many bytes. Past that, and an eighth of the file, a full parse is quicker.
const smallChange = 64 << 10

// Follow finds the records behind a change to the text of f, which is settled. It is
// false unless putting them in gives exactly the changed text, which must then be parsed in full.
func (f File[V]) Follow(changed *rope.Draft) (next File[V], ok bool) {
	b, separator := f.body(), len(f.layout.Separator)
	end := max(b.offset(b.order.Len())-separator, b.start)
	position := func(offset int) int {
		_, before, found := b.order.Seek(persist.AtByte(max(offset-b.start, 0)))
		if !found {
			return b.order.Len()
		}
		return before.Items
	}
	// With a neighbour on each side, every separator that comes or goes is inside.
	windows := changed.Windows(func(h rope.Hunk) rope.Hunk {
		return h.Widened(min(h.From, b.offset(max(position(h.From)-1, 0))), max(h.To, min(b.offset(position(h.To)+2)-separator, end)))
	})
	next, budget := f, max(smallChange, changed.Before.Len()/8)
	for _, w := range windows {
		if budget -= max(w.To-w.From, w.NewTo-w.NewFrom); budget < 0 || w.From < b.start || w.To > end {
			return f, false
		}
		values, ok := f.layout.Parse(changed.Text.Slice(w.NewFrom, w.NewTo))
		if !ok {
			return f, false
		}
		from := w.From
		for r := range b.order.From(position(from)) {
			if from >= w.To {
				break
			}
			if value, stays := values[r.name]; !stays {
				next = next.With(r.name, nil)
			} else if f.layout.Format(r.name, value) == changed.Before.Slice(from, from+r.bytes-separator) {
				delete(values, r.name)
			}
			from += r.bytes
		}
		for name, value := range values {
			next = next.With(name, &value)
		}
	}
	return next, next.Draft().Matches(changed, windows)
}
