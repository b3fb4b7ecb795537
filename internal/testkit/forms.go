package testkit

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

// SavedForms returns text as different editors and systems save it, by name.
// The text must fit Latin-1.
func SavedForms(text string) map[string][]byte {
	wide := func(order binary.AppendByteOrder, s string) (data []byte) {
		for _, unit := range utf16.Encode([]rune(s)) {
			data = order.AppendUint16(data, unit)
		}
		return data
	}
	var latin []byte
	for _, r := range text {
		latin = append(latin, byte(r))
	}
	lineEnds := func(end string) string { return strings.ReplaceAll(text, "\n", end) }
	return map[string][]byte{
		"CRLF":             []byte(lineEnds("\r\n")),
		"CR":               []byte(lineEnds("\r")),
		"byte-order mark":  []byte("\ufeff" + text),
		"UTF-16LE":         wide(binary.LittleEndian, "\ufeff"+lineEnds("\r\n")),
		"UTF-16BE":         wide(binary.BigEndian, "\ufeff"+text),
		"unmarked UTF-16":  wide(binary.LittleEndian, text),
		"Windows-1252":     latin,
		"blank lines":      []byte("\n \n" + lineEnds("\n\n")),
		"comments":         []byte("# a note\n" + lineEnds("\n# a note\n")),
		"white space":      []byte(" " + lineEnds(" \t\n ")),
		"no-break spaces":  []byte(lineEnds("\u00a0\n")),
		"no final newline": []byte(strings.TrimRight(text, "\n")),
	}
}
