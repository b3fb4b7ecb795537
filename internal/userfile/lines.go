package userfile

import (
	"slices"

	"github.com/realmgate/realmgate/config"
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
		mentions = append(mentions, Mention{c.Line(line), Split(c.read(c.field(line, entryRoles))), c.terms(line).Propagating})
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

// RolesAndUnknown returns a parsed file with only the roles, and the warnings
// about the lines that are no record. Both have their real numbers.
func (f *File) RolesAndUnknown() *config.Users {
	c := f.cursor()
	file, _ := config.ParseUsers([]byte("\n" + c.Slice(f.starts[roles], f.end(roles)))) // it has been parsed before
	for id, role := range file.Roles {
		role.Line += c.Line(f.starts[roles]) - 2
		file.Roles[id] = role
	}
	rest, _ := config.ParseUsers([]byte("\n" + c.Slice(f.starts[tail], f.text.Len())))
	for _, w := range rest.Warnings {
		w.Line += c.Line(f.starts[tail]) - 2
		file.Warnings = append(file.Warnings, w)
	}
	return file
}
