package textfile

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Harmless shows outside text whole and on one line, with an escape in place of
// each character that could steer a terminal or reorder what it shows.
func Harmless(s string) string {
	var out strings.Builder
	for _, r := range s { // a byte that is not UTF-8 becomes U+FFFD
		if IsHarmful(r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// IsHarmful reports the characters that Harmless escapes.
func IsHarmful(r rune) bool {
	return unicode.IsControl(r) || r >= utf8.RuneSelf && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
