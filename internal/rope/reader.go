package rope

import (
	"strings"

	"github.com/realmgate/realmgate/internal/persist"
)

// Reader moves about in a Text. It is quickest near where it last was.
type Reader struct {
	text   Text
	chunk  chunk
	before persist.Size // the chunks before it
}

// Reader returns one for t.
func (t Text) Reader() Reader { return Reader{text: t} }

// move finds the chunk with the byte at offset, and returns where it is in that.
func (r *Reader) move(offset int) int {
	if offset < r.before.Bytes || offset >= r.before.Bytes+len(r.chunk.text) {
		r.chunk, r.before, _ = r.text.chunks.Seek(persist.AtByte(offset))
	}
	return offset - r.before.Bytes
}

// Byte returns the one at offset, or 0 at the end.
func (r *Reader) Byte(offset int) byte {
	if at := r.move(offset); at < len(r.chunk.text) {
		return r.chunk.text[at]
	}
	return 0
}

// Slice is that of the Text.
func (r *Reader) Slice(from, to int) string {
	if at := r.move(from); at+to-from <= len(r.chunk.text) {
		return r.chunk.text[at : at+to-from]
	}
	return r.text.Slice(from, to)
}

// Next returns the offset of the first c from one offset up to another, or else to.
func (r *Reader) Next(c byte, from, to int) int {
	for from < to {
		at := r.move(from)
		part := r.chunk.text[at:min(len(r.chunk.text), at+to-from)]
		if i := strings.IndexByte(part, c); i >= 0 {
			return from + i
		}
		from += len(part)
	}
	return to
}

// AfterLast returns the offset after the last c from one offset up to another, or else from.
func (r *Reader) AfterLast(c byte, from, to int) int {
	for from < to {
		at := r.move(to-1) + 1
		part := r.chunk.text[max(0, at-(to-from)):at]
		to -= len(part)
		if i := strings.LastIndexByte(part, c); i >= 0 {
			return to + i + 1
		}
	}
	return from
}

// Line returns the number of the line that offset is in, from 1.
func (r *Reader) Line(offset int) int {
	at := r.move(offset)
	return 1 + r.before.Lines + strings.Count(r.chunk.text[:at], "\n")
}

// LineStart returns where the line that offset is in starts, however long it is.
func (r *Reader) LineStart(offset int) int {
	at := r.move(offset)
	if i := strings.LastIndexByte(r.chunk.text[:at], '\n'); i >= 0 {
		return r.before.Bytes + i + 1
	}
	if r.before.Lines == 0 {
		return 0
	}
	r.chunk, r.before, _ = r.text.chunks.Seek(persist.AtLineEnd(r.before.Lines - 1))
	return r.before.Bytes + strings.LastIndexByte(r.chunk.text, '\n') + 1
}

// LineEnd returns where the next line starts, or else the end of the text.
func (r *Reader) LineEnd(offset int) int {
	at := r.move(offset)
	if i := strings.IndexByte(r.chunk.text[at:], '\n'); i >= 0 {
		return offset + i + 1
	}
	r.chunk, r.before, _ = r.text.chunks.Seek(persist.AtLineEnd(r.before.Lines + int(r.chunk.lines)))
	return r.before.Bytes + strings.IndexByte(r.chunk.text, '\n') + 1
}

// FieldEnd returns the offset of the next ":", however far, which must exist.
func (r *Reader) FieldEnd(offset int) int {
	at := r.move(offset)
	if i := strings.IndexByte(r.chunk.text[at:], ':'); i >= 0 {
		return offset + i
	}
	r.chunk, r.before, _ = r.text.chunks.Seek(persist.AtFieldEnd(r.before.Fields + int(r.chunk.fields)))
	return r.before.Bytes + strings.IndexByte(r.chunk.text, ':')
}

// SearchLines returns the start of the first line that is reached, or else to,
// among the whole lines from one offset up to another. It asks as sort.Search does.
func (r *Reader) SearchLines(from, to int, reached func(start int) bool) int {
	for from < to {
		if start := r.LineStart(from + (to-from)/2); reached(start) {
			to = start
		} else {
			from = r.LineEnd(start)
		}
	}
	return from
}
