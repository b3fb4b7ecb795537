package userfile

import (
	"iter"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
)

// UsersWith is Users without most of those whose fields lack a text, in any case. It
// leaves them out unparsed, which is ten times as quick.
func (f *File) UsersWith(text, first string) iter.Seq2[string, config.User] {
	return func(yield func(string, config.User) bool) {
		c, clue := f.cursor(), clueOf(text)
		for line := range c.lines(accounts, c.find(accounts, first).line) {
			if raw := c.Slice(line, c.LineEnd(line)); raw[0] == 'u' && hasClue(raw[len("user:"):], clue) && !yield(c.id(accounts, line), c.user(line)) {
				return
			}
		}
	}
}

// EntriesWith is UsersWith for Entries.
func (f *File) EntriesWith(text, top, first string) iter.Seq[config.Entry] {
	return f.entries(clueOf(text), top, first)
}

// MembersFrom is Members from an id on.
func (f *File) MembersFrom(group, first string) iter.Seq[string] {
	list, _ := get(f, groups, group, func(c *cursor, line int) span {
		list := c.field(line, groupMembers)
		at, _ := c.findItem(list, first, asIs)
		return span{at.from, list.to}
	})
	return f.cursor().items(list)
}

// clueOf returns, in lower case, the longest part of a text that no field would encode.
func clueOf(text string) (clue string) {
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r > 'z' || !names.IsPlain(byte(r)) }) {
		if len(part) > len(clue) {
			clue = part
		}
	}
	return strings.ToLower(clue)
}

func hasClue(line, clue string) bool {
	const lowerCase = 'a' - 'A'
	for i := 0; clue != "" && i+len(clue) <= len(line); i++ {
		if line[i]|lowerCase == clue[0]|lowerCase && strings.EqualFold(line[i:i+len(clue)], clue) {
			return true
		}
	}
	return clue == ""
}
