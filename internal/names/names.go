// Package names states the form of every name but a user's, makes random ids,
// and finds the name that a mistyped one was meant to be.
package names

import (
	"fmt"
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
)

const (
	maxRealmLength = 32
	maxPoolLevels  = 3
	plainRule      = `use letters, digits, ".", "_" and "-"`
)

// IsPlain reports whether c is one of A-Za-z0-9._-.
func IsPlain(c byte) bool { return isLetter(c) || c-'0' <= 9 || c == '.' || c == '_' || c == '-' }

func isLetter(c byte) bool { return (c|0x20)-'a' <= 'z'-'a' }

// plain refuses "." and "..", since these names become segments of paths.
func plain(s string) bool {
	for i := range len(s) {
		if !IsPlain(s[i]) {
			return false
		}
	}
	return s != "" && s != "." && s != ".."
}

func check(ok bool, what, s, rule string) error {
	if ok {
		return nil
	}
	return fmt.Errorf("invalid %s %s: %s", what, textfile.Quote(s), rule)
}

// Plain checks the name of a group, role, storage or privilege; what says which.
func Plain(what, s string) error { return check(plain(s), what, s, plainRule) }

// Realm checks the name of a realm.
func Realm(s string) error {
	return check(len(s) >= 2 && len(s) <= maxRealmLength && isLetter(s[0]) && plain(s),
		"realm", s, "it has 2 to 32 characters and starts with a letter; "+plainRule)
}

// Token checks the name of a token, without its user.
func Token(s string) error {
	return check(len(s) >= 2 && isLetter(s[0]) && plain(s),
		"token name", s, "it has at least 2 characters and starts with a letter; "+plainRule)
}

// Pool checks the id of a pool.
func Pool(s string) error {
	ok := strings.Count(s, "/") < maxPoolLevels
	for level := range strings.SplitSeq(s, "/") {
		ok = ok && plain(level)
	}
	return check(ok, "pool", s, plainRule+`, in up to 3 levels joined by "/"`)
}

// VM checks the number of a VM.
func VM(s string) error {
	ok := s != "" && strings.Trim(s, "0123456789") == "" && (s == "0" || s[0] != '0')
	return check(ok, "VM id", s, "write a plain decimal number")
}
