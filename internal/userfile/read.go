package userfile

import (
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/privilege"
)

// No value that this file returns has a Line; see lines.go for those.

func get[T any](f *File, s section, id string, parse func(*cursor, int) T) (value T, found bool) {
	c := f.cursor()
	at := c.find(s, id)
	if at.found {
		value = parse(c, at.line)
	}
	return value, at.found
}

// all yields the records of one type, from an id on.
func all[T any](f *File, s section, initial byte, first string, parse func(*cursor, int) T) iter.Seq2[string, T] {
	return func(yield func(string, T) bool) {
		c := f.cursor()
		for line := range c.lines(s, c.find(s, first).line) {
			if c.Byte(line) == initial && !yield(c.id(s, line), parse(c, line)) {
				return
			}
		}
	}
}

func (c *cursor) fields(line int) []string {
	return strings.Split(c.Slice(line, c.LineEnd(line)), ":")
}

func (c *cursor) user(line int) config.User {
	f := c.fields(line)
	expire, _ := strconv.ParseInt(f[3], 10, 64)
	return config.User{
		Enabled: f[2] == "1", Expire: expire, FirstName: textfile.Unescape(f[4]), LastName: textfile.Unescape(f[5]),
		Email: f[6], Comment: textfile.Unescape(f[7]), Keys: f[8],
	}
}

func (c *cursor) token(line int) config.Token {
	f := c.fields(line)
	expire, _ := strconv.ParseInt(f[2], 10, 64)
	return config.Token{Expire: expire, Full: f[3] == "0", Comment: textfile.Unescape(f[4])}
}

func (c *cursor) role(line int) config.Role {
	var privileges []privilege.Name
	for name := range c.items(c.field(line, 2)) {
		privileges = append(privileges, privilege.Name(name))
	}
	return config.Role{Privileges: privilege.NewSet(privileges...)}
}

// Where the fields of a line are.
const (
	groupMembers, groupComment = 2, 3
	poolComment, poolVMs       = 2, 3
	entryMembers, entryRoles   = 3, 4
)

func (c *cursor) groupComment(line int) string {
	return textfile.Unescape(c.read(c.field(line, groupComment)))
}

func (c *cursor) poolComment(line int) string {
	return textfile.Unescape(c.read(c.field(line, poolComment)))
}

// User returns one user.
func (f *File) User(id string) (config.User, bool) {
	if names.IsToken(id) {
		return config.User{}, false
	}
	return get(f, accounts, id, (*cursor).user)
}

// Token returns one token.
func (f *File) Token(id string) (config.Token, bool) {
	if !names.IsToken(id) {
		return config.Token{}, false
	}
	return get(f, accounts, id, (*cursor).token)
}

// Group returns a group's comment.
func (f *File) Group(id string) (string, bool) { return get(f, groups, id, (*cursor).groupComment) }

// Pool returns a pool's comment.
func (f *File) Pool(id string) (string, bool) { return get(f, pools, id, (*cursor).poolComment) }

// Role returns one custom role.
func (f *File) Role(id string) (config.Role, bool) { return get(f, roles, id, (*cursor).role) }

// Users yields the users in order, from an id on.
func (f *File) Users(first string) iter.Seq2[string, config.User] {
	return all(f, accounts, 'u', first, (*cursor).user)
}

// Tokens yields all the tokens, by user.
func (f *File) Tokens() iter.Seq2[string, config.Token] {
	return all(f, accounts, 't', "", (*cursor).token)
}

// Groups yields the groups and their comments in order, from an id on.
func (f *File) Groups(first string) iter.Seq2[string, string] {
	return all(f, groups, 'g', first, (*cursor).groupComment)
}

// Pools yields the pools and their comments in order, from an id on.
func (f *File) Pools(first string) iter.Seq2[string, string] {
	return all(f, pools, 'p', first, (*cursor).poolComment)
}

// Roles yields the custom roles in order.
func (f *File) Roles() iter.Seq2[string, config.Role] { return all(f, roles, 'r', "", (*cursor).role) }

// TokensOf yields a user's tokens in order, even if the user does not exist.
func (f *File) TokensOf(user string) iter.Seq2[string, config.Token] {
	return func(yield func(string, config.Token) bool) {
		c := f.cursor()
		for line := range c.lines(accounts, c.find(accounts, user).line) {
			id := c.id(accounts, line)
			if names.Owner(id) != user || id != user && !yield(id, c.token(line)) {
				return
			}
		}
	}
}

// Members yields what a group lists, in order, and says how many bytes that takes.
func (f *File) Members(group string) (members iter.Seq[string], bytes int) {
	list, _ := get(f, groups, group, func(c *cursor, line int) span { return c.field(line, groupMembers) })
	return f.cursor().items(list), list.to - list.from
}

// poolList is one of the three lists of a pool's line.
type poolList struct {
	prefix string // of the paths that its items stand for
	span
}

// poolLists leaves out the third if the line does.
func (c *cursor) poolLists(line int) []poolList {
	vms := c.field(line, poolVMs)
	lists := []poolList{{"/vms/", vms}, {"/storage/", c.field(vms.to+1, 0)}}
	if next := lists[1].to + 1; c.Byte(next) != '\n' {
		lists = append(lists, poolList{"", c.field(next, 0)})
	}
	return lists
}

// PoolMembers returns the sorted paths in a pool.
func (f *File) PoolMembers(pool string) []string {
	members, _ := get(f, pools, pool, func(c *cursor, line int) (members []string) {
		for _, list := range c.poolLists(line) {
			for item := range c.items(list.span) {
				members = append(members, list.prefix+textfile.Unescape(item))
			}
		}
		return members
	})
	slices.Sort(members)
	return members
}

func (c *cursor) terms(line int) Terms {
	terms := Terms{Propagating: c.Byte(line+len("acl:")) == '1'}
	if next := c.field(line, entryRoles).to + 1; c.Byte(next) != '\n' {
		terms.Expire, _ = strconv.ParseInt(c.read(c.field(next, 0)), 10, 64)
	}
	return terms
}

// linesOn yields the lines of a path from the first on.
func (c *cursor) linesOn(path string, first int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for line := range c.lines(entries, first) {
			if c.id(entries, line) != path || !yield(line) {
				return
			}
		}
	}
}

// linesNaming yields those of a path that name a member.
func (c *cursor) linesNaming(path, member string) iter.Seq[int] {
	return func(yield func(int) bool) {
		for line := range c.linesOn(path, c.find(entries, path).line) {
			if _, named := c.findItem(c.field(line, entryMembers), member, asIs); named && !yield(line) {
				return
			}
		}
	}
}

// RolesOf returns what a member is given on a path.
func (f *File) RolesOf(path, member string) Roles {
	c, given := f.cursor(), map[string]Terms{}
	for line := range c.linesNaming(path, member) {
		terms := c.terms(line)
		for role := range c.items(c.field(line, entryRoles)) {
			given[role] = terms
		}
	}
	return NewRoles(given)
}

// Entries yields the acl lines on and below a clean path, in the order of the
// tree, from another path on.
func (f *File) Entries(top, first string) iter.Seq[config.Entry] { return f.entries("", top, first) }

func (f *File) entries(clue, top, first string) iter.Seq[config.Entry] {
	return func(yield func(config.Entry) bool) {
		c := f.cursor()
		from := max(c.find(entries, top).line, c.find(entries, first).line)
		end := c.SearchLines(from, c.end(entries), func(start int) bool { return !aclpath.Within(c.id(entries, c.record(start)), top) })
		for line := range c.lines(entries, from) {
			if line >= end {
				return
			}
			if clue != "" && !hasClue(c.Slice(line, c.LineEnd(line)), clue) {
				continue
			}
			terms := c.terms(line)
			e := config.Entry{Path: c.id(entries, line), Propagate: terms.Propagating, Expire: terms.Expire}
			e.Members, e.Roles = Split(c.read(c.field(line, entryMembers))), Split(c.read(c.field(line, entryRoles)))
			if !yield(e) {
				return
			}
		}
	}
}
