package userfile

import (
	"cmp"
	"iter"
	"strings"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/internal/textfile"
)

// File is user.cfg. It never changes.
type File struct {
	text   rope.Text
	starts [tail + 1]int // of each section
}

// section is a part of the file. A blank line ends each of the first four.
type section int

const (
	accounts section = iota
	groups
	pools
	roles
	entries
	tail // unknown lines, and then "#" lines that precede no record
)

// Open takes text that config.Users.Format wrote.
func Open(text string) *File {
	f := &File{text: rope.New(text)}
	f.starts[groups] = strings.Index(text, "\n\n") + 2 // root is always there
	for s := pools; s <= entries; s++ {
		f.starts[s] = f.starts[s-1] + strings.Index(text[f.starts[s-1]-1:], "\n\n") + 1
	}
	f.starts[tail] = f.starts[entries]
	if last := strings.LastIndex(text, "\nacl:") + 1; last >= f.starts[entries] {
		f.starts[tail] = last + strings.IndexByte(text[last:], '\n') + 1
	}
	f.skipFirstComments()
	return f
}

// skipFirstComments gives the "#" lines above the first record to the file.
func (f *File) skipFirstComments() { f.starts[accounts] = f.cursor().record(f.starts[accounts]) }

// Text returns the whole file.
func (f *File) Text() rope.Text { return f.text }

func (f *File) end(s section) int {
	if s == entries {
		return f.starts[tail]
	}
	return f.starts[s+1] - 1
}

// cursor reads records by the offsets at which they start.
type cursor struct {
	*File
	rope.Reader
}

func (f *File) cursor() *cursor { return &cursor{f, f.text.Reader()} }

// record skips the "#" lines that belong to the next record.
func (c *cursor) record(offset int) int {
	for c.Byte(offset) == '#' {
		offset = c.LineEnd(offset)
	}
	return offset
}

// span is a range of the text.
type span struct{ from, to int }

// field returns a field of a line; its type is field 0.
func (c *cursor) field(line, number int) span {
	for range number {
		line = c.FieldEnd(line) + 1
	}
	return span{line, c.FieldEnd(line)}
}

func (c *cursor) read(s span) string { return c.Slice(s.from, s.to) }

// id returns what a record is sorted by, which for an entry is its path.
func (c *cursor) id(s section, line int) string {
	if s == entries {
		return textfile.Unescape(c.read(c.field(line, 2)))
	}
	return c.read(c.field(line, 1))
}

func compare(s section, a, b string) int {
	switch s {
	case accounts: // a user's tokens follow the user
		return cmp.Or(strings.Compare(names.Owner(a), names.Owner(b)), strings.Compare(a, b))
	case entries:
		return aclpath.Compare(a, b)
	}
	return strings.Compare(a, b)
}

// place is where a record is or would go.
type place struct {
	comments, line int // where its "#" lines start, and where it does
	found          bool
}

func (c *cursor) find(s section, id string) place {
	at := c.SearchLines(c.starts[s], c.end(s), func(start int) bool { return compare(s, c.id(s, c.record(start)), id) >= 0 })
	if at < c.end(s) && c.id(s, c.record(at)) == id {
		return place{at, c.record(at), true}
	}
	return place{at, at, false}
}

// lines yields where each record of a section starts, from an offset on.
func (c *cursor) lines(s section, from int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for line := from; line < c.end(s); line = c.LineEnd(line) {
			if line = c.record(line); !yield(line) {
				return
			}
		}
	}
}

// items yields those of a list.
func (c *cursor) items(list span) iter.Seq[string] {
	return func(yield func(string) bool) {
		for from := list.from; from < list.to; {
			to := c.Next(',', from, list.to)
			if !yield(c.Slice(from, to)) {
				return
			}
			from = to + 1
		}
	}
}

// findItem returns an item of a sorted list, or else the empty span where it
// would start, which after the last item is one past the list.
func (c *cursor) findItem(list span, item string, decode func(string) string) (_ span, found bool) {
	low, high := list.from, list.to
	for low < high {
		middle := low + (high-low)/2
		s := span{c.AfterLast(',', low, middle), c.Next(',', middle, list.to)}
		switch strings.Compare(decode(c.read(s)), item) {
		case 0:
			return s, true
		case -1:
			low = s.to + 1
		default:
			high = s.from
		}
	}
	return span{low, low}, false
}

func asIs(item string) string { return item }
