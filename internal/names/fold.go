package names

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Fold gives the same text for just those names that differ in case alone, as
// strings.EqualFold has it. The result is a key, and not for showing.
//
// strings.ToLower is no substitute: it joins "İ" with "i", which are two people's
// names, and keeps "ς" from "σ", which are one's.
func Fold(name string) string {
	if !utf8.ValidString(name) { // strings.Map would make all bad bytes alike
		return name
	}
	return strings.Map(foldRune, name)
}

func foldRune(r rune) rune {
	least := r
	if r >= utf8.RuneSelf {
		for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
			least = min(least, other)
		}
	}
	if 'A' <= least && least <= 'Z' { // so that most names need no copy
		return least + 'a' - 'A'
	}
	return least
}

// FoldUser folds the name in a user's id. A realm's name always has its case.
func FoldUser(user string) string {
	name, _ := SplitUser(user)
	if folded := Fold(name); folded != name {
		return folded + user[len(name):]
	}
	return user
}
