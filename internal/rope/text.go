// Package rope holds the text of a file so that a change to it, and finding
// out what changed, cost in proportion to the change.
package rope

import (
	"iter"
	"strings"

	"github.com/realmgate/realmgate/internal/persist"
)

// Text never changes. The zero value is empty.
type Text struct{ chunks persist.List[chunk] }

type chunk struct {
	text          string
	lines, fields int32 // how many "\n" and ":" it has
}

func (c chunk) Size() persist.Size {
	return persist.Size{Items: 1, Bytes: len(c.text), Lines: int(c.lines), Fields: int(c.fields)}
}

const (
	longestChunk  = 1024
	shortestChunk = longestChunk / 4
)

// New shares memory with text.
func New(text string) Text { return Text{persist.NewList(cut(text))} }

func cut(text string) []chunk {
	chunks := make([]chunk, (len(text)+longestChunk-1)/longestChunk)
	for i := range chunks {
		n := len(text) / (len(chunks) - i)
		chunks[i], text = chunk{text[:n], int32(strings.Count(text[:n], "\n")), int32(strings.Count(text[:n], ":"))}, text[n:]
	}
	return chunks
}

// Len returns the number of bytes.
func (t Text) Len() int { return t.chunks.Size().Bytes }

// Parts yields the text from one offset up to another.
func (t Text) Parts(from, to int) iter.Seq[string] {
	return func(yield func(string) bool) {
		_, before, _ := t.chunks.Seek(persist.AtByte(from))
		start := before.Bytes
		for c := range t.chunks.From(before.Items) {
			if start >= to || !yield(c.text[max(from-start, 0):min(to-start, len(c.text))]) {
				return
			}
			start += len(c.text)
		}
	}
}

// Slice returns the text from one offset up to another.
func (t Text) Slice(from, to int) string {
	var joined strings.Builder
	for part := range t.Parts(from, to) {
		if len(part) == to-from {
			return part
		}
		joined.Grow(to - from - joined.Len())
		joined.WriteString(part)
	}
	return joined.String()
}

// Bytes returns a copy of the text, which is never nil.
func (t Text) Bytes() []byte {
	data := make([]byte, 0, t.Len())
	for c := range t.chunks.From(0) {
		data = append(data, c.text...)
	}
	return data
}

// Splice puts insert in place of the bytes from one offset up to another.
func (t Text) Splice(from, to int, insert string) Text {
	if t.Len() == 0 {
		return New(insert)
	}
	first, start, _ := t.chunks.Seek(persist.AtByte(min(from, t.Len()-1)))
	last, end := first, start
	if to > start.Bytes+len(first.text) {
		last, end, _ = t.chunks.Seek(persist.AtByte(to - 1))
	}
	text := first.text[:from-start.Bytes] + insert + last.text[to-end.Bytes:]
	if len(text) < shortestChunk {
		if next, _, found := t.chunks.Seek(persist.AtItem(end.Items + 1)); found {
			text += next.text
			end.Items++
		}
	}
	return Text{t.chunks.Replace(start.Items, end.Items+1, cut(text)...)}
}
