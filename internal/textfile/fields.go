package textfile

import (
	"fmt"
	"iter"
	"strings"
	"unicode"
)

// IsSpace reports white space, with the invisible characters that come along
// when text is pasted or files are joined.
func IsSpace(r rune) bool {
	if r < 0x80 {
		return r == ' ' || '\t' <= r && r <= '\r'
	}
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b'
}

// Trim drops the white space around a field.
func Trim(s string) string {
	if s == "" || isVisibleASCII(s[0]) && isVisibleASCII(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, IsSpace)
}

func isVisibleASCII(c byte) bool { return c > ' ' && c < 0x7f }

// Lines yields the lines that are not blank, untrimmed, with their numbers.
func Lines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.SplitSeq(text, "\n") {
			number++
			if Trim(line) != "" && !yield(number, line) {
				return
			}
		}
	}
}

// IsComment reports whether line is a "#" line.
func IsComment(line string) bool { return strings.HasPrefix(Trim(line), "#") }

// IsListSeparator reports the characters between the items of a list.
func IsListSeparator(r rune) bool { return r == ',' || r == ';' || IsSpace(r) }

// List splits on commas, semicolons and white space. An empty list is nil.
func List(s string) []string {
	if isRegularList(s) { // the same result, in a fraction of the time
		return strings.Split(s, ",")
	}
	if items := strings.FieldsFunc(s, IsListSeparator); len(items) > 0 {
		return items
	}
	return nil
}

// isRegularList reports ASCII items with one comma between them.
func isRegularList(s string) bool {
	last := byte(',')
	for _, c := range []byte(s) {
		if !isVisibleASCII(c) || c == ';' || c == ',' && last == ',' {
			return false
		}
		last = c
	}
	return last != ','
}

// Flag reads 1 or 0 and their usual spellings. Empty is false.
func Flag(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "1", "true", "yes", "on":
		return true, nil
	case "", "0", "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither 1 nor 0", Quote(s))
}

// FormatFlag is the inverse of Flag.
func FormatFlag(on bool) string {
	if on {
		return "1"
	}
	return "0"
}

// Quote makes outside text fit for a message: harmless on a terminal, and short.
func Quote(s string) string {
	const most = 80
	if len(s) > most {
		return fmt.Sprintf("%.*q...", most, s)
	}
	return fmt.Sprintf("%q", s)
}
