package userfile

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Editor is a File that is being changed. It is a value: a change to it does not
// show in a copy.
type Editor struct {
	file  File
	draft rope.Draft
	// orphans are the "#" lines of deleted records. They return if their record
	// does, and else go to the end.
	orphans map[recordKey]string
}

type recordKey struct{ kind, id string }

// Edit starts to change f.
func (f *File) Edit() Editor { return Editor{file: *f, draft: f.text.Draft()} }

// File returns the file as it is now.
func (e *Editor) File() *File { return new(e.file) }

// Finish returns the file to be stored, and how it differs from the first.
func (e Editor) Finish() (*File, rope.Draft) {
	if len(e.orphans) > 0 {
		var moved strings.Builder
		for _, key := range slices.SortedFunc(maps.Keys(e.orphans), func(a, b recordKey) int {
			return cmp.Or(strings.Compare(a.kind, b.kind), strings.Compare(a.id, b.id))
		}) {
			moved.WriteString(e.orphans[key])
		}
		c, at := e.file.cursor(), e.file.starts[tail]
		for at < e.file.text.Len() && c.Byte(at) != '#' {
			at = c.LineEnd(at)
		}
		e.splice(tail, span{at, at}, moved.String())
	}
	e.file.skipFirstComments()
	return e.File(), e.draft
}

func (e *Editor) splice(s section, old span, text string) {
	e.draft.Splice(old.from, old.to, text)
	e.file.text = e.draft.Text
	for later := s + 1; later <= tail; later++ {
		e.file.starts[later] += len(text) - (old.to - old.from)
	}
}

// Apply makes a change whose Before values are those of the file.
func (e *Editor) Apply(d *Delta) {
	for _, c := range d.Users {
		e.putLine(accounts, recordKey{"user", c.ID}, lineOf(c, func(m map[string]config.User) config.Users { return config.Users{Users: m} }))
	}
	for _, c := range d.Tokens {
		e.putLine(accounts, recordKey{"token", c.ID}, lineOf(c, func(m map[string]config.Token) config.Users { return config.Users{Tokens: m} }))
	}
	for _, c := range d.Roles {
		e.putLine(roles, recordKey{"role", c.ID}, lineOf(c, func(m map[string]config.Role) config.Users { return config.Users{Roles: m} }))
	}
	for _, c := range d.Groups {
		e.putComment(groups, recordKey{"group", c.ID}, groupComment, c.After, "group:"+c.ID+":::\n")
	}
	for _, c := range d.Pools {
		e.putComment(pools, recordKey{"pool", c.ID}, poolComment, c.After, "pool:"+c.ID+"::::\n")
	}
	for _, link := range d.Memberships {
		c := e.file.cursor()
		if at := c.find(groups, link.Of); at.found {
			e.putItem(c, groups, c.field(at.line, groupMembers), link.Member, asIs, link.Joins)
		}
	}
	for _, link := range d.PoolMembers {
		e.putPoolMember(link)
	}
	for _, c := range d.Entries {
		before, after := c.Before.Lines(), c.After.Lines()
		for terms, roles := range after {
			if roles != before[terms] {
				e.putMention(c.Path, c.Member, terms, roles, true)
			}
		}
		for terms, roles := range before {
			if roles != after[terms] {
				e.putMention(c.Path, c.Member, terms, roles, false)
			}
		}
	}
}

// lineOf lets config write a record, so that the two cannot differ. None is "".
func lineOf[T any](c Change[T], file func(map[string]T) config.Users) string {
	if c.After == nil {
		return ""
	}
	return onlyLine(file(map[string]T{c.ID: *c.After}))
}

func onlyLine(file config.Users) string { return strings.Trim(string(file.Format()), "\n") + "\n" }

// putLine stores a record's line, or with "" removes it.
func (e *Editor) putLine(s section, key recordKey, line string) {
	c := e.file.cursor()
	switch at := c.find(s, key.id); {
	case !at.found:
		e.insert(s, key, at, line)
	case line == "":
		e.remove(c, s, key, at)
	default:
		e.splice(s, span{at.line, c.LineEnd(at.line)}, line)
	}
}

func (e *Editor) insert(s section, key recordKey, at place, line string) {
	if comments, orphaned := e.orphans[key]; orphaned && line != "" {
		e.orphans, line = maps.Clone(e.orphans), comments+line
		delete(e.orphans, key)
	}
	e.splice(s, span{at.line, at.line}, line)
}

func (e *Editor) remove(c *cursor, s section, key recordKey, at place) {
	if at.comments < at.line {
		orphans := map[recordKey]string{key: c.Slice(at.comments, at.line)}
		maps.Copy(orphans, e.orphans)
		e.orphans = orphans
	}
	e.splice(s, span{at.comments, c.LineEnd(at.line)}, "")
}

// putComment stores a group or a pool without touching its members.
func (e *Editor) putComment(s section, key recordKey, field int, comment *string, emptyLine string) {
	if comment == nil {
		e.putLine(s, key, "")
		return
	}
	if at := e.file.cursor().find(s, key.id); !at.found {
		e.insert(s, key, at, emptyLine)
	}
	c := e.file.cursor()
	e.splice(s, c.field(c.find(s, key.id).line, field), textfile.EscapeText(*comment))
}

// putItem adds an item to a list, or takes it out.
func (e *Editor) putItem(c *cursor, s section, list span, item string, decode func(string) string, present bool) {
	at, found := c.findItem(list, decode(item), decode)
	switch {
	case found == present:
	case found && at.to < list.to:
		e.splice(s, span{at.from, at.to + 1}, "")
	case found:
		e.splice(s, span{max(at.from-1, list.from), at.to}, "")
	case list.from == list.to:
		e.splice(s, list, item)
	case at.from > list.to:
		e.splice(s, span{list.to, list.to}, ","+item)
	default:
		e.splice(s, at, item+",")
	}
}

func (e *Editor) putPoolMember(link Link) {
	c := e.file.cursor()
	at := c.find(pools, link.Of)
	if !at.found {
		return
	}
	lists := c.poolLists(at.line)
	which, item := names.PoolField(link.Member)
	switch {
	case which == len(lists) && link.Joins:
		e.splice(pools, span{lists[1].to + 1, lists[1].to + 1}, item+":")
	case which == len(lists):
	case which == 2 && !link.Joins && lists[2].to-lists[2].from == len(item) && c.read(lists[2].span) == item:
		e.splice(pools, span{lists[2].from, lists[2].to + 1}, "")
	default:
		e.putItem(c, pools, lists[which].span, item, textfile.Unescape, link.Joins)
	}
}

// putMention adds a member to the line that gives these roles, or takes it out.
func (e *Editor) putMention(path, member string, terms Terms, roles string, present bool) {
	c, key, flag := e.file.cursor(), recordKey{"acl", path}, textfile.FormatFlag(terms.Propagating)
	first := c.find(entries, path)
	at, count, found := first.line, 0, false
	for line := range c.linesOn(path, first.line) {
		count++
		switch cmp.Or(strings.Compare(c.read(c.field(line, 1)), flag), strings.Compare(c.read(c.field(line, entryRoles)), roles), cmp.Compare(c.terms(line).Expire, terms.Expire)) {
		case -1:
			at = c.LineEnd(line)
		case 0:
			found = true
		}
	}
	if !found {
		if present {
			line := "acl:" + flag + ":" + names.EscapePath(path) + ":" + member + ":" + roles + ":"
			if terms.Expire != 0 {
				line += strconv.FormatInt(terms.Expire, 10) + ":"
			}
			e.insert(entries, key, place{line: at}, line+"\n")
		}
		return
	}
	switch list := c.field(at, entryMembers); {
	case present || list.to-list.from != len(member) || c.read(list) != member:
		e.putItem(c, entries, list, member, asIs, present)
	case count == 1:
		e.remove(c, entries, key, first)
	default:
		e.splice(entries, span{at, c.LineEnd(at)}, "")
	}
}
