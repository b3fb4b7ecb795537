// Package textfile is the one place where stored bytes become text, so that
// every file format forgives the same editors and code pages.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxSize is the size in bytes of the largest file that is read or written.
const MaxSize = 256 << 20

// Error is a file that cannot be understood.
type Error struct {
	File  string
	Line  int // from 1; 0 if the fault is in no one line
	Cause string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Cause
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Cause)
}

// CheckSize refuses a file past MaxSize.
func CheckSize(file string, size int64) error {
	if size > MaxSize {
		return &Error{File: file, Cause: "the file is larger than the limit of 256 MiB"}
	}
	return nil
}

// Decode returns data as UTF-8 with "\n" line ends. It reads UTF-8 and UTF-16,
// with or without a byte-order mark, and Windows-1252.
func Decode(file string, data []byte) (string, error) {
	if err := CheckSize(file, int64(len(data))); err != nil {
		return "", err
	}
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return "", &Error{File: file, Cause: "the UTF-16 text ends in half a character; save the file again as UTF-8"}
		}
		data = fromUTF16(data, order)
	}
	text := strings.TrimPrefix(string(data), "\ufeff")
	text = strings.TrimSuffix(text, "\x1a") // the end-of-file mark of DOS tools
	if strings.Contains(text, "\r") {
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	}
	if at := strings.IndexByte(text, 0); at >= 0 {
		return "", &Error{File: file, Line: lineAt(text, at), Cause: "this is not text (it holds a NUL byte); save the file as UTF-8"}
	}
	if utf8.ValidString(text) {
		return text, nil
	}
	// Line by line, since one line may have been added with another editor.
	var mended strings.Builder
	for line := range strings.Lines(text) {
		mended.WriteString(toUTF8(line))
	}
	return mended.String(), nil
}

func lineAt(text string, offset int) int {
	return 1 + strings.Count(text[:min(offset, len(text))], "\n")
}

func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return binary.BigEndian
	case len(data) < 2:
		return nil
	case data[0] != 0 && data[1] == 0: // no mark, but every format starts with ASCII
		return binary.LittleEndian
	case data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}

func fromUTF16(data []byte, order binary.ByteOrder) []byte {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return []byte(string(utf16.Decode(units)))
}

// windows1252 holds the characters 0x80 to 0x9f; the others equal Latin-1.
var windows1252 = []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")

// toUTF8 takes text that is not UTF-8 for Windows-1252.
func toUTF8(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	var out strings.Builder
	for _, c := range []byte(text) {
		if c >= 0x80 && c < 0xa0 {
			out.WriteRune(windows1252[c-0x80])
		} else {
			out.WriteRune(rune(c))
		}
	}
	return out.String()
}
