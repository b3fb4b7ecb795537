package textfile

import (
	"strconv"
	"strings"
)

// Escape percent-encodes the bytes of s that are special.
func Escape(s string, special func(byte) bool) string {
	const hex = "0123456789ABCDEF"
	var out []byte
	done := 0
	for i := range len(s) {
		if c := s[i]; special(c) {
			out = append(append(out, s[done:i]...), '%', hex[c>>4], hex[c&15])
			done = i + 1
		}
	}
	if out == nil {
		return s
	}
	return string(out) + s[done:]
}

// EscapeText encodes free text, such as a comment, as one field.
func EscapeText(s string) string {
	s = Escape(s, func(c byte) bool { return c < ' ' || c > '~' || c == ':' || c == '%' })
	// Readers trim fields, so a space at either end needs protecting.
	if strings.HasPrefix(s, " ") {
		s = "%20" + s[1:]
	}
	if strings.HasSuffix(s, " ") {
		s = s[:len(s)-1] + "%20"
	}
	return s
}

// Unescape decodes a field. A "%" that starts no escape stands for itself, as
// in a hand-written "100% done".
func Unescape(s string) string {
	if !strings.Contains(s, "%") {
		return s
	}
	out := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		if s[i] == '%' && i+2 < len(s) {
			if c, err := strconv.ParseUint(s[i+1:i+3], 16, 8); err == nil {
				out = append(out, byte(c))
				i += 2
				continue
			}
		}
		out = append(out, s[i])
	}
	return toUTF8(string(out))
}
