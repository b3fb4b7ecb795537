// Package records holds a file that is one record for each name, in order, so
// that a change to it costs what it changes.
package records

import (
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/rope"
)

// Layout is how records are written.
type Layout[V any] struct {
	Separator string
	Format    func(name string, value V) string
	// Parse reads some records with separators between them.
	Parse func(text string) (values map[string]V, ok bool)
}

// File never changes. It remembers how it differs from the one that New or
// Settled returned.
type File[V any] struct {
	layout  *Layout[V]
	values  persist.Index[V]
	body    func() *body // made on first use: most programs only look values up
	changed *changedName
}

type body struct {
	start int // of the first record
	order persist.List[record]
	draft rope.Draft
}

// record counts a separator after its text, even if it is the last.
type record struct {
	name  string
	bytes int
}

func (r record) Size() persist.Size { return persist.Size{Items: 1, Bytes: r.bytes} }

type changedName struct {
	name    string
	earlier *changedName
}

// New makes the file that has the records between head and tail.
func New[V any](layout *Layout[V], head, tail string, values map[string]V) File[V] {
	names := slices.Collect(maps.Keys(values))
	index, items := persist.NewIndex[V](names)
	for i, item := range items {
		item.Value.Data = values[names[i]]
	}
	return File[V]{layout: layout, values: index, body: sync.OnceValue(func() *body {
		slices.Sort(names)
		order, texts := make([]record, len(names)), make([]string, len(names))
		for i, name := range names {
			texts[i] = layout.Format(name, persist.Find(&index, name).Value.Data)
			order[i] = record{name, len(texts[i]) + len(layout.Separator)}
		}
		return &body{len(head), persist.NewList(order), rope.New(head + strings.Join(texts, layout.Separator) + tail).Draft()}
	})}
}

// Get returns the value of a name.
func Get[V any, T persist.Text](f *File[V], name T) (value V, found bool) {
	if item := persist.Find(&f.values, name); item != nil {
		return item.Value.Data, true
	}
	return value, false
}

// Len returns the number of records.
func (f *File[V]) Len() int { return f.values.Len() }

// All yields the records in no particular order.
func (f *File[V]) All() iter.Seq2[string, V] {
	return func(yield func(string, V) bool) {
		for item := range f.values.All() {
			if !yield(item.Value.Name, item.Value.Data) {
				return
			}
		}
	}
}

// Names returns, sorted, those that start with prefix.
func (f *File[V]) Names(prefix string) (names []string) {
	b := f.body()
	for r := range b.order.From(b.search(prefix)) {
		if !strings.HasPrefix(r.name, prefix) {
			break
		}
		names = append(names, r.name)
	}
	return names
}

func (b *body) search(name string) int {
	return b.order.Search(func(r record) bool { return r.name >= name })
}

// offset returns where a record starts; past the last, that is after a separator which is not there.
func (b *body) offset(position int) int {
	if position >= b.order.Len() {
		return b.start + b.order.Size().Bytes
	}
	_, before, _ := b.order.Seek(persist.AtItem(position))
	return b.start + before.Bytes
}

// Draft returns the text, and how it has changed.
func (f *File[V]) Draft() *rope.Draft { return new(f.body().draft) }

// Settled returns the file with its changes forgotten, and the names that they were to.
func (f File[V]) Settled() (_ File[V], changed []string) {
	for c := f.changed; c != nil; c = c.earlier {
		changed = append(changed, c.name)
	}
	slices.Sort(changed)
	b := *f.body()
	b.draft = b.draft.Text.Draft()
	f.body, f.changed = func() *body { return &b }, nil
	return f, slices.Compact(changed)
}

// With returns the file with a record put in, or with nil taken out.
func (f File[V]) With(name string, value *V) File[V] {
	item, exists := f.values.Draft(name)
	if !exists && value == nil {
		return f
	}
	b, separator := *f.body(), f.layout.Separator
	at, count := b.search(name), b.order.Len()
	from := b.offset(at)
	if value == nil {
		to := b.offset(at + 1)
		if at == count-1 {
			from, to = max(from-len(separator), b.start), to-len(separator)
		}
		b.draft.Splice(from, to, "")
		b.order = b.order.Replace(at, at+1)
		f.values.Delete(item.ID)
	} else {
		text, end := f.layout.Format(name, *value), at
		switch {
		case exists:
			end++
			b.draft.Splice(from, b.offset(end)-len(separator), text)
		case at < count:
			b.draft.Splice(from, from, text+separator)
		case count > 0:
			b.draft.Splice(from-len(separator), from-len(separator), separator+text)
		default:
			b.draft.Splice(from, from, text)
		}
		b.order = b.order.Replace(at, end, record{name, len(text) + len(separator)})
		item.Value.Data = *value
		f.values.Put(item)
	}
	f.body, f.changed = func() *body { return &b }, &changedName{name, f.changed}
	return f
}
