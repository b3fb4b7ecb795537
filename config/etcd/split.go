package etcd

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
)

// A chunk has 24 KiB on average. The minimum keeps the record of the largest
// file within one request.
const (
	minChunk = 8 << 10
	maxChunk = 64 << 10
	cutBits  = 14
	window   = 64 // the bytes that the rolling hash depends on
)

var gear = func() (table [256]uint64) {
	for i := range table {
		sum := sha256.Sum256([]byte{byte(i)})
		table[i] = binary.BigEndian.Uint64(sum[:])
	}
	return table
}()

// split cuts where the contents say, so an insertion moves no later cut and
// changes only the chunks around it. Readers do not depend on the cuts.
func split(data []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := data; len(rest) > 0; {
			size := firstCut(rest[:min(len(rest), maxChunk)])
			if !yield(rest[:size]) {
				return
			}
			rest = rest[size:]
		}
	}
}

func firstCut(data []byte) int {
	var hash uint64
	for i := minChunk - window; i < len(data); i++ {
		hash = hash<<1 + gear[data[i]]
		if hash>>(64-cutBits) == 0 && i >= minChunk {
			return i + 1
		}
	}
	return len(data)
}
