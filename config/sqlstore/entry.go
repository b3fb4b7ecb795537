package sqlstore

import (
	"encoding/binary"
	"errors"
	"unsafe"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/internal/textfile"
)

// The kinds of entry. A file has one of the others, and then any number that are spliced.
const (
	whole   = 0
	chunked = 1 // whole, with its data in the table of chunks
	spliced = 2
	removed = 3
)

const (
	chunkSize = 512 << 10
	// rowWeight is what an entry weighs beyond its bytes: about as many bytes of
	// a file as take the same time to read.
	rowWeight = 512
	// keptRemovals is for how many revisions an entry says that its file was removed.
	keptRemovals = 4096
)

// entry is a row of the log: what one revision did to one file.
type entry struct {
	name   string
	number int64
	tip
	data []byte
}

// tip is what a writer must know about a file's last entry.
type tip struct {
	kind int64
	size int64 // of the file
	// weight is that of all splices since the file was last written whole.
	weight int64
}

func wholeEntry(name string, data []byte) entry {
	e := entry{name: name, tip: tip{kind: whole, size: int64(len(data))}, data: data}
	if data == nil {
		e.kind = removed
	} else if len(data) > chunkSize {
		e.kind = chunked
	}
	return e
}

func splicedEntry(name string, before tip, splices []config.Splice) (entry, error) {
	e := entry{name: name, tip: tip{kind: spliced, size: before.size}}
	if before.kind == removed {
		return e, errors.New("a splice of " + textfile.Quote(name) + ", which does not exist")
	}
	for _, s := range splices {
		if s.Offset < 0 || s.Remove < 0 || int64(s.Remove) > e.size-int64(s.Offset) {
			return e, errors.New("a splice lies outside " + textfile.Quote(name))
		}
		e.size += int64(len(s.Insert) - s.Remove)
		for _, n := range [...]int{s.Offset, s.Remove, len(s.Insert)} {
			e.data = binary.AppendUvarint(e.data, uint64(n))
		}
		e.data = append(e.data, s.Insert...)
	}
	e.weight = before.weight + rowWeight + int64(len(e.data))
	return e, textfile.CheckSize(name, e.size)
}

var errBroken = errors.New("its entries do not fit together")

// splicesOf decodes entries, each of which must follow from the one before it.
func splicesOf(entries []entry) (splices []config.Splice, err error) {
	for i, e := range entries {
		if e.kind != spliced {
			if i > 0 {
				return nil, errBroken
			}
			continue
		}
		var growth int64
		for data := e.data; len(data) > 0; {
			var numbers [3]int
			for j := range numbers {
				n, length := binary.Uvarint(data)
				if length <= 0 || n > 2*textfile.MaxSize {
					return nil, errBroken
				}
				numbers[j], data = int(n), data[length:]
			}
			if numbers[2] > len(data) {
				return nil, errBroken
			}
			splices = append(splices, config.Splice{Offset: numbers[0], Remove: numbers[1], Insert: string(data[:numbers[2]])})
			data, growth = data[numbers[2]:], growth+int64(numbers[2]-numbers[1])
		}
		if i > 0 && (e.size != entries[i-1].size+growth || e.weight != entries[i-1].weight+rowWeight+int64(len(e.data))) {
			return nil, errBroken
		}
	}
	return splices, nil
}

// contentsOf returns the file that all of its entries make, or nil if it is removed.
func contentsOf(entries []entry) ([]byte, error) {
	first := entries[0]
	if first.kind == removed && len(entries) == 1 {
		return nil, nil
	}
	if first.kind != whole && first.kind != chunked || int64(len(first.data)) != first.size {
		return nil, errBroken
	}
	splices, err := splicesOf(entries)
	if err != nil {
		return nil, err
	}
	return apply(first.data, splices)
}

func apply(data []byte, splices []config.Splice) ([]byte, error) {
	if len(splices) == 0 {
		return data, nil
	}
	// Nobody writes into contents, and a copy may be hundreds of megabytes.
	draft := rope.New(unsafe.String(unsafe.SliceData(data), len(data))).Draft()
	if err := draft.Apply(splices); err != nil {
		return nil, err
	}
	return draft.Text.Bytes(), nil
}
