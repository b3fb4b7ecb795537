package userfile

import (
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/rope"
)

// Follow finds the Delta behind a change to f's text. It is false unless making
// that Delta gives exactly the changed text, and that is a whole file; the text
// must then be parsed in full.
func (f *File) Follow(changed *rope.Draft) (next *File, d *Delta, ok bool) {
	windows := changed.Windows(func(h rope.Hunk) rope.Hunk { return f.widen(changed, h) })
	var texts [2]strings.Builder
	c := f.cursor()
	for _, w := range windows {
		head, rest := "", ""
		if line := c.LineStart(w.From); line < w.From {
			head, rest = c.around(line, w.From)
		}
		texts[0].WriteString(head + c.Slice(w.From, w.To) + rest)
		texts[1].WriteString(head + changed.Text.Slice(w.NewFrom, w.NewTo) + rest)
		if texts[1].Len() > max(smallChange, f.text.Len()/8) || texts[0].Len() > max(smallChange, f.text.Len()/8) {
			return nil, nil, false
		}
	}
	var sides [2]facts
	for i := range sides {
		users, err := config.ParseUsers([]byte(texts[i].String()))
		if err != nil {
			return nil, nil, false
		}
		sides[i] = factsOf(users)
	}
	d = f.between(sides[0], sides[1])
	e := f.Edit()
	e.Apply(d)
	next, mine := e.Finish()
	return next, d, mine.Matches(changed, windows) && next.hasWhatIsImplied(d)
}

// smallChange is so many bytes. Past that, and an eighth of the file, a full parse is quicker.
const smallChange = 64 << 10

// lists returns the lists of members in a line.
func (c *cursor) lists(line int) (lists []span) {
	switch {
	case c.Byte(line) == '#':
	case line >= c.starts[groups] && line < c.end(groups):
		lists = append(lists, c.field(line, groupMembers))
	case line >= c.starts[entries] && line < c.end(entries):
		lists = append(lists, c.field(line, entryMembers))
	case line >= c.starts[pools] && line < c.end(pools):
		for _, list := range c.poolLists(line) {
			lists = append(lists, list.span)
		}
	}
	return lists
}

// widen stops at the neighbouring items if a hunk lies within a list, which may
// have a million of them.
func (f *File) widen(changed *rope.Draft, h rope.Hunk) rope.Hunk {
	c := f.cursor()
	for _, list := range c.lists(c.LineStart(h.From)) {
		if list.from <= h.From && h.To <= list.to && !strings.ContainsAny(changed.Text.Slice(h.NewFrom, h.NewTo), ":\n") {
			from, to := c.AfterLast(',', list.from, h.From), c.Next(',', h.To, list.to)
			return h.Widened(c.AfterLast(',', list.from, max(from-1, list.from)), c.Next(',', min(to+1, list.to), list.to))
		}
	}
	return changed.WholeLines(h)
}

// around returns what stands before and after the list at an offset, without the
// line's other lists.
func (c *cursor) around(line, offset int) (head, rest string) {
	part, from := &head, line
	for _, list := range c.lists(line) {
		if *part, from = *part+c.Slice(from, list.from), list.to; list.from <= offset && offset <= list.to {
			part = &rest
		}
	}
	return head, rest + c.Slice(from, c.LineEnd(from))
}

// facts are what some lines say, by what a Delta names.
type facts struct {
	users                    map[string]config.User
	tokens                   map[string]config.Token
	groups, pools            map[string]string
	roles                    map[string]config.Role
	memberships, poolMembers map[[2]string]bool
	mentions                 map[mentionKey]string
}

type mentionKey struct {
	path, member string
	terms        Terms
}

// factsOf leaves out what the parser adds by itself, which has no line.
func factsOf(file *config.Users) facts {
	f := facts{
		map[string]config.User{}, map[string]config.Token{}, map[string]string{}, map[string]string{}, file.Roles,
		map[[2]string]bool{}, map[[2]string]bool{}, map[mentionKey]string{},
	}
	for id, user := range file.Users {
		if user.Line > 0 {
			user.Line = 0
			f.users[id] = user
		}
	}
	for id, token := range file.Tokens {
		token.Line = 0
		f.tokens[id] = token
	}
	for id, group := range file.Groups {
		f.groups[id] = group.Comment
		for _, member := range group.Members {
			f.memberships[[2]string{id, member}] = true
		}
	}
	for id, pool := range file.Pools {
		if pool.Line > 0 {
			f.pools[id] = pool.Comment
		}
		for _, member := range pool.Members {
			f.poolMembers[[2]string{id, member}] = true
		}
	}
	for _, e := range file.Entries {
		roles := Roles{}.With(false, e.Roles...).Fixed
		for _, member := range e.Members {
			f.mentions[mentionKey{e.Path, member, Terms{e.Propagate, e.Expire}}] = roles
		}
	}
	return f
}

// between takes each Before from the file, and not from the lines that were parsed.
func (f *File) between(old, now facts) *Delta {
	d := &Delta{
		Users: changes(old.users, now.users, f.User, equal), Tokens: changes(old.tokens, now.tokens, f.Token, equal),
		Groups: changes(old.groups, now.groups, f.Group, equal), Pools: changes(old.pools, now.pools, f.Pool, equal),
		Roles:       changes(old.roles, now.roles, f.Role, func(a, b config.Role) bool { return a.Privileges.String() == b.Privileges.String() }),
		Memberships: links(old.memberships, now.memberships), PoolMembers: links(old.poolMembers, now.poolMembers),
	}
	changed := map[[2]string]EntryChange{}
	for i, side := range [...]facts{old, now} {
		for key, roles := range side.mentions {
			if old.mentions[key] == now.mentions[key] {
				continue
			}
			c, seen := changed[[2]string{key.path, key.member}]
			if !seen {
				before := f.RolesOf(key.path, key.member)
				c = EntryChange{key.path, key.member, before, before}
			}
			if i == 0 {
				c.After = c.After.Without(Split(roles)...)
			} else {
				c.After = c.After.WithTerms(key.terms, Split(roles)...)
			}
			changed[[2]string{key.path, key.member}] = c
		}
	}
	d.Entries = slices.Collect(maps.Values(changed))
	return d
}

func equal[T comparable](a, b T) bool { return a == b }

func changes[T any](old, now map[string]T, stored func(string) (T, bool), same func(a, b T) bool) (all []Change[T]) {
	add := func(id string, after *T) {
		c := Change[T]{ID: id, After: after}
		if before, exists := stored(id); exists {
			c.Before = &before
		}
		all = append(all, c)
	}
	for id := range old {
		if _, stays := now[id]; !stays {
			add(id, nil)
		}
	}
	for id, after := range now {
		if before, was := old[id]; !was || !same(before, after) {
			add(id, &after)
		}
	}
	return all
}

func links(old, now map[[2]string]bool) (all []Link) {
	for _, side := range [...]map[[2]string]bool{old, now} {
		for key := range side {
			if old[key] != now[key] {
				all = append(all, Link{key[0], key[1], now[key]})
			}
		}
	}
	return all
}

// hasWhatIsImplied reports whether a parse would add nothing: root, or the pool
// that another is nested in.
func (f *File) hasWhatIsImplied(d *Delta) bool {
	for _, c := range d.Pools {
		if end := strings.LastIndexByte(c.ID, '/'); c.After != nil && end > 0 {
			if _, exists := f.Pool(c.ID[:end]); !exists {
				return false
			}
		}
		if c.After == nil && f.NestedPool(c.ID) != "" {
			return false
		}
	}
	return !slices.ContainsFunc(d.Users, func(c Change[config.User]) bool { return c.ID == config.Root && c.After == nil })
}

// NestedPool returns one of the pools within a pool, or "".
func (f *File) NestedPool(pool string) string {
	for id := range f.Pools(pool + "/") {
		if strings.HasPrefix(id, pool+"/") {
			return id
		}
		break
	}
	return ""
}
