package etcd

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/realmgate/realmgate/internal/textfile"
)

// The stored format, which docs/clusters.md describes. Keys are given without
// the prefix. No file name has a colon, so no key is of two kinds.
const (
	formatKey     = "format"
	lockKey       = "lock"
	journalKey    = "journal"
	filePrefix    = "file:"
	chunkPrefix   = "chunk:"
	stagedPrefix  = "staged:"
	receiptPrefix = "receipt:"

	formatVersion = "1"

	journalStaging   = "staging"
	journalCommitted = "committed"

	receiptDone = "done"
	receiptVoid = "void"

	inlineTag  = "inline\n"
	chunkedTag = "chunked\n"
)

var errDamaged = errors.New("damaged in etcd")

type digest [sha256.Size]byte

func chunksOf(name string) string { return chunkPrefix + name + ":" }

func chunkKey(name string, d digest) string { return chunksOf(name) + hex.EncodeToString(d[:]) }

func checkFormat(version []byte) error {
	if string(version) != formatVersion {
		return fmt.Errorf("etcd holds a store of format %s, and this release knows only format %s",
			textfile.Quote(string(version)), formatVersion)
	}
	return nil
}

// file is a file's contents with their stored form.
type file struct {
	data   []byte
	record []byte            // the value of its key
	chunks map[digest][]byte // parts of data; none if it is all in record
}

// encode keeps no reference to data.
func encode(data []byte) *file {
	if len(data) <= minChunk {
		record := slices.Concat([]byte(inlineTag), data)
		return &file{data: record[len(inlineTag):], record: record}
	}
	f := newChunked(bytes.Clone(data))
	for chunk := range split(f.data) {
		f.add(sha256.Sum256(chunk), chunk)
	}
	return f
}

func newChunked(data []byte) *file {
	record := binary.BigEndian.AppendUint64([]byte(chunkedTag), uint64(len(data)))
	return &file{data: slices.Clip(data), record: record, chunks: map[digest][]byte{}}
}

func (f *file) add(d digest, chunk []byte) {
	f.record, f.chunks[d] = append(f.record, d[:]...), chunk
}

// fetchFunc returns those of the chunks that exist.
type fetchFunc func([]digest) (map[digest][]byte, error)

// decode fetches only the chunks that known lacks.
func decode(record []byte, known map[digest][]byte, fetch fetchFunc) (*file, error) {
	if data, ok := bytes.CutPrefix(record, []byte(inlineTag)); ok {
		return &file{data: slices.Clip(data), record: record}, nil
	}
	size, list, err := parseChunked(record)
	if err != nil {
		return nil, err
	}
	chunks, err := gather(list, known, fetch)
	if err != nil {
		return nil, err
	}
	total := 0
	for _, d := range list {
		total += len(chunks[d])
	}
	if total != size {
		return nil, fmt.Errorf("%w: its chunks hold %d bytes instead of %d", errDamaged, total, size)
	}
	parts := make([][]byte, len(list))
	for i, d := range list {
		parts[i] = chunks[d]
	}
	data := bytes.Join(parts, nil) // unlike make, it does not first clear the memory
	rest := data
	for i, d := range list {
		chunks[d], rest = rest[:len(parts[i])], rest[len(parts[i]):] // lets go of the older version
	}
	return &file{data: slices.Clip(data), record: record, chunks: chunks}, nil
}

func parseChunked(record []byte) (size int, list []digest, err error) {
	const sizeBytes = 8
	body, ok := bytes.CutPrefix(record, []byte(chunkedTag))
	if !ok || len(body)%sha256.Size != sizeBytes || binary.BigEndian.Uint64(body) > textfile.MaxSize {
		return 0, nil, fmt.Errorf("%w: its record is malformed", errDamaged)
	}
	for d := range slices.Chunk(body[sizeBytes:], sha256.Size) {
		list = append(list, digest(d))
	}
	return int(binary.BigEndian.Uint64(body)), list, nil
}

func gather(list []digest, known map[digest][]byte, fetch fetchFunc) (map[digest][]byte, error) {
	chunks := make(map[digest][]byte, len(list))
	var lacking []digest
	for _, d := range list {
		if _, repeated := chunks[d]; !repeated && known[d] == nil {
			lacking = append(lacking, d)
		}
		chunks[d] = known[d]
	}
	fetched, err := fetch(lacking)
	if err != nil {
		return nil, err
	}
	for _, d := range lacking {
		if chunks[d] = fetched[d]; sha256.Sum256(chunks[d]) != d {
			return nil, fmt.Errorf("%w: the chunk %x is missing or altered", errDamaged, d)
		}
	}
	return chunks, nil
}
