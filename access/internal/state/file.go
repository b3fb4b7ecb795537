package state

import (
	"bytes"
	"sync"
	"sync/atomic"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/rope"
)

// File is one followed file, parsed. It never changes.
type File[T any] struct {
	Value T
	Err   error

	content
	unread   bool
	verbatim func() bool // the stored bytes are those that Value would write

	// If it was made from the File whose id is its parent, only changed differs.
	id, parent uint64
	changed    []string
}

var lastID atomic.Uint64

// content is a file as the Store has it.
type content struct {
	exists bool
	data   []byte    // if it came or went whole
	text   rope.Text // otherwise
}

// Exists reports whether the Store has the file.
func (c content) Exists() bool { return c.exists }

// Bytes returns nil for a file that does not exist.
func (c content) Bytes() []byte {
	if c.data == nil && c.exists {
		return c.text.Bytes()
	}
	return c.data
}

// SameFile tells an empty file from none.
func SameFile(a, b []byte) bool { return (a == nil) == (b == nil) && bytes.Equal(a, b) }

func (f *File[T]) holds(data []byte) bool { return f != nil && !f.unread && SameFile(f.Bytes(), data) }

// changesSince returns the names whose records may differ from those of earlier, if that is known.
func (f *File[T]) changesSince(earlier *File[T]) (names []string, known bool) {
	if f == earlier {
		return nil, true
	}
	return f.changed, f.parent == earlier.id
}

// kind is how one of the files is read.
type kind[T any] struct {
	name  string
	parse func([]byte) (T, error)

	// These are for a file that grows with the installation.
	text   func(T) rope.Text
	follow func(T, *rope.Draft) (next T, changed []string, ok bool)
}

func (k kind[T]) parsed(data []byte) *File[T] {
	f := &File[T]{content: content{exists: data != nil, data: data}, id: lastID.Add(1)}
	f.Value, f.Err = k.parse(data)
	f.verbatim = sync.OnceValue(func() bool { return f.Err == nil && f.exists && k.text != nil && equalsText(data, k.text(f.Value)) })
	return f
}

func equalsText(data []byte, text rope.Text) bool {
	if len(data) != text.Len() {
		return false
	}
	for part := range text.Parts(0, text.Len()) {
		if string(data[:len(part)]) != part {
			return false
		}
		data = data[len(part):]
	}
	return true
}

// successor is a File whose value was made from that of f. data may be nil.
func (k kind[T]) successor(f *File[T], value T, changed []string, data []byte) *File[T] {
	return &File[T]{
		Value: value, content: content{true, data, k.text(value)}, verbatim: func() bool { return true },
		id: lastID.Add(1), parent: f.id, changed: changed,
	}
}

// advance returns the file after some news. last is nil at first, and so may hint be.
func (k kind[T]) advance(last, hint *File[T], n *news) *File[T] {
	if err := n.Unread[k.name]; err != nil {
		return &File[T]{Err: fault.Unavailable(err), unread: true, verbatim: func() bool { return false }, id: lastID.Add(1)}
	}
	data, replaced := n.Files[k.name]
	if splices := n.Splices[k.name]; len(splices) > 0 {
		if !replaced && last.verbatim() {
			return k.spliced(last, splices, nil, n)
		}
		if !replaced {
			data = last.Bytes()
		}
		draft := rope.New(string(data)).Draft()
		n.note(draft.Apply(splices))
		data, replaced = draft.Text.Bytes(), true
	}
	switch {
	case last == nil:
	case !replaced, last.holds(data):
		return last
	case hint.holds(data):
		return hint
	case data != nil && last.verbatim():
		return k.spliced(last, rope.Diff(last.Bytes(), data), data, n)
	}
	return k.parsed(data)
}

func (k kind[T]) spliced(last *File[T], splices []config.Splice, data []byte, n *news) *File[T] {
	draft := k.text(last.Value).Draft()
	if n.note(draft.Apply(splices)); n.err != nil {
		return last
	}
	if value, changed, ok := k.follow(last.Value, &draft); ok {
		return k.successor(last, value, changed, data)
	}
	if data == nil {
		data = draft.Text.Bytes()
	}
	return k.parsed(data)
}

// write adds to w what leads from last to value, whose text draft has. A file that
// means the same as before stays in the hand that wrote it.
func (k kind[T]) write(last *File[T], draft *rope.Draft, w *Writes, settle func() (value T, changed []string, sure bool)) *File[T] {
	splices := draft.Splices()
	if len(splices) == 0 {
		return last
	}
	value, changed, sure := settle()
	if !w.whole && sure && last.verbatim() {
		w.Splices[k.name] = splices
		return k.successor(last, value, changed, nil)
	}
	data := draft.Text.Bytes()
	if w.Files[k.name] = data; !sure {
		return k.parsed(data)
	}
	return k.successor(last, value, changed, data)
}

// derived is an index that is made on first use, and from then on kept up to date.
type derived[T any] struct {
	once   sync.Once
	wanted atomic.Bool
	value  T
}

func (d *derived[T]) get(build func() T) T {
	d.once.Do(func() {
		d.wanted.Store(true)
		d.value = build()
	})
	return d.value
}

func (d *derived[T]) next(update func(T) T) *derived[T] {
	next := &derived[T]{}
	if d.wanted.Load() {
		next.get(func() T { return update(d.get(nil)) })
	}
	return next
}
