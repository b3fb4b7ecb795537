package userfile

import (
	"iter"
	"slices"
	"strings"
)

// Mention is one line's share in what a member is given on a path.
type Mention struct {
	Line      int
	Roles     []string
	Propagate bool
}

// Mentions returns the lines that name a member on a path, in order.
func (f *File) Mentions(path, member string) (mentions []Mention) {
	c := f.cursor()
	for line := range c.linesNaming(path, member) {
		mentions = append(mentions, Mention{c.Line(line), Split(c.read(c.field(line, entryRoles))), c.propagates(line)})
	}
	return mentions
}

// LinesWithRole returns the numbers of the lines that give a role on a path.
func (f *File) LinesWithRole(path, role string) (numbers []int) {
	c := f.cursor()
	for line := range c.linesOn(path, c.find(entries, path).line) {
		if slices.Contains(Split(c.read(c.field(line, entryRoles))), role) {
			numbers = append(numbers, c.Line(line))
		}
	}
	return numbers
}

// LineOfToken returns the number of a token's line.
func (f *File) LineOfToken(id string) int { return f.lineOf(accounts, id) }

// LineOfGroup returns the number of a group's line.
func (f *File) LineOfGroup(id string) int { return f.lineOf(groups, id) }

func (f *File) lineOf(s section, id string) int {
	number, _ := get(f, s, id, func(c *cursor, line int) int { return c.Line(line) })
	return number
}

// RolesAndUnknown yields, with their numbers, the lines of roles and the lines
// that are no record that we know.
func (f *File) RolesAndUnknown() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		c := f.cursor()
		for _, part := range [...]span{{f.starts[roles], f.end(roles)}, {f.starts[tail], f.text.Len()}} {
			number := c.Line(part.from)
			for line := range strings.Lines(c.read(part)) {
				if !yield(number, line) {
					return
				}
				number++
			}
		}
	}
}
