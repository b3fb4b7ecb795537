package etcd

import (
	"bytes"
	"crypto/sha256"
)

// edited is encode for f's next contents, which it keeps. It cuts and hashes only
// where they differ from f's.
func (f *file) edited(data []byte) *file {
	_, list, err := parseChunked(f.record)
	// If data is f's own memory, somebody may have written into it, and no comparison would tell.
	if err != nil || min(len(data), len(f.data)) <= minChunk || &data[0] == &f.data[0] {
		return encode(data)
	}
	list = list[:len(list)-1] // the last was cut by the file's end, not by its contents
	places := make(map[digest]int, len(list))
	for i, d := range list {
		places[d] = i
	}
	after := newChunked(data)
	for rest, next := after.data, 0; len(rest) > 0; {
		var d digest
		var size int
		if next < len(list) && bytes.HasPrefix(rest, f.chunks[list[next]]) {
			d, size = list[next], len(f.chunks[list[next]])
			next++
		} else {
			size = firstCut(rest[:min(len(rest), maxChunk)])
			d = sha256.Sum256(rest[:size])
			if i, ok := places[d]; ok {
				next = i + 1
			}
		}
		after.add(d, rest[:size])
		rest = rest[size:]
	}
	return after
}
