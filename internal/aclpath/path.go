// Package aclpath states what a path is, for the files and the evaluator alike.
package aclpath

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/realmgate/realmgate/internal/textfile"
)

// Limits of a path.
const (
	MaxBytes    = 4096
	MaxSegments = 64
)

// Fixed values, so that refusing a path allocates nothing.
var (
	errEmpty       = errors.New("it is empty")
	errLong        = errors.New("it is longer than 4096 bytes")
	errDeep        = errors.New("it has more than 64 segments")
	errDots        = errors.New(`"." and ".." are not allowed`)
	errUnprintable = errors.New("it is not printable UTF-8 text")
)

// Text is a path from a caller, or one that was put together in a buffer.
type Text interface{ string | []byte }

// IsPlain is a quick test for the usual path. If it is true, path is valid and
// clean; if not, it may still be.
func IsPlain[T Text](path T) bool {
	if len(path) < 2 || len(path) > MaxBytes || path[0] != '/' || path[len(path)-1] == '/' {
		return false
	}
	for i := 1; i < len(path); i++ {
		if c := path[i]; !IsPrintableASCII(c) || (c == '/' || c == '.') && path[i-1] == '/' {
			return false
		}
	}
	return len(path) <= 2*MaxSegments || depth(path) <= MaxSegments
}

// IsPrintableASCII includes the space.
func IsPrintableASCII(c byte) bool { return c-' ' <= '~'-' ' }

// Clean returns the one spelling of path: a leading slash, and no repeated or
// trailing ones.
func Clean(path string) (string, error) {
	if IsPlain(path) {
		return path, nil
	}
	var room [128]byte
	clean, err := Append(room[:0], path)
	switch {
	case err != nil:
		return "", fmt.Errorf("invalid path %s: %w", textfile.Quote(path), err)
	case len(clean) == 0:
		return "/", nil
	case string(clean) == path:
		return path, nil
	}
	return string(clean), nil
}

// Append adds "/segment" to dst for each segment of path, so the root is empty.
func Append(dst []byte, path string) ([]byte, error) {
	if path == "" {
		return nil, errEmpty
	}
	if len(path) > MaxBytes {
		return nil, errLong
	}
	for start := 0; start < len(path); {
		end, plain := start, true
		for ; end < len(path) && path[end] != '/'; end++ {
			plain = plain && IsPrintableASCII(path[end])
		}
		if segment := path[start:end]; segment != "" {
			switch {
			case segment == "." || segment == "..":
				return nil, errDots
			case !plain && !printable(segment):
				return nil, errUnprintable
			case len(dst)+1+len(segment) > MaxBytes:
				return nil, errLong
			}
			dst = append(append(dst, '/'), segment...)
		}
		start = end + 1
	}
	if len(dst) > 2*MaxSegments && depth(dst) > MaxSegments {
		return nil, errDeep
	}
	return dst, nil
}

func depth[T Text](path T) (segments int) {
	for i := range len(path) {
		if path[i] == '/' {
			segments++
		}
	}
	return segments
}

func printable(s string) bool {
	for _, r := range s {
		if !unicode.IsGraphic(r) {
			return false
		}
	}
	return utf8.ValidString(s)
}

// Parent returns the path above a clean path, and "" for the root.
func Parent(path string) string {
	if path == "/" {
		return ""
	}
	return path[:max(strings.LastIndexByte(path, '/'), 1)]
}

// Within reports whether the clean path is top or lies below it.
func Within(path, top string) bool {
	rest, ok := strings.CutPrefix(path, top)
	return ok && (rest == "" || rest[0] == '/' || top == "/")
}

// Compare orders clean paths as a walk of the tree does: "/a/b" before "/a-b".
func Compare(a, b string) int {
	for i := range min(len(a), len(b)) {
		switch {
		case a[i] == b[i]:
		case a[i] == '/':
			return -1
		case b[i] == '/':
			return 1
		default:
			return int(a[i]) - int(b[i])
		}
	}
	return len(a) - len(b)
}

// MisspeltNumber reports whether the segment of the clean path that follows
// parent starts like a number without being a plain decimal one. A handler may
// well read "0100", "+100" or "1e2" as 100, and so miss the entries of "100".
func MisspeltNumber[T Text](path T, parent string) bool {
	if len(path) < len(parent)+2 || path[len(parent)] != '/' || string(path[:len(parent)]) != parent {
		return false
	}
	rest := path[len(parent)+1:]
	digits := 0
	for digits < len(rest) && rest[digits]-'0' <= 9 {
		digits++
	}
	if digits == len(rest) || rest[digits] == '/' {
		return digits > 1 && rest[0] == '0'
	}
	first, _ := utf8.DecodeRuneInString(string(rest[:min(len(rest), utf8.UTFMax)]))
	return unicode.IsNumber(first) || unicode.IsSpace(first) || first == '+' || first == '-' || first == '.'
}
