package config

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Format returns the file, in the order and grouping that Proxmox VE writes.
// "#" lines stay above their record; unknown records go to the end. Whatever the
// values hold, each stays in its field.
func (u *Users) Format() []byte {
	w := usersWriter{comments: maps.Clone(u.comments)}
	w.writeComments(fileStart)
	w.writeAccounts(u)
	w.out.WriteByte('\n')
	for _, id := range slices.Sorted(maps.Keys(u.Groups)) {
		group := u.Groups[id]
		w.record("group", id, joinNames(sortedSet(group.Members)), textfile.EscapeText(group.Comment))
	}
	w.out.WriteByte('\n')
	for _, id := range slices.Sorted(maps.Keys(u.Pools)) {
		w.record("pool", id, poolFields(u.Pools[id])...)
	}
	w.out.WriteByte('\n')
	for _, id := range slices.Sorted(maps.Keys(u.Roles)) {
		var privileges []string
		for name := range u.Roles[id].Privileges.All() {
			privileges = append(privileges, string(name))
		}
		w.record("role", id, joinNames(privileges))
	}
	w.out.WriteByte('\n')
	for _, entry := range u.MergedEntries() {
		w.writeComments(recordKey{"acl", entry.Path})
		w.fields("acl", textfile.FormatFlag(entry.Propagate), names.EscapePath(entry.Path), joinNames(entry.Members), joinNames(entry.Roles))
		if entry.Expire != 0 {
			w.fields(strconv.FormatInt(entry.Expire, 10))
		}
		w.line()
	}
	writeLines(&w.out, "", u.unknown)
	for _, key := range slices.SortedFunc(maps.Keys(w.comments), func(a, b recordKey) int {
		return cmp.Or(strings.Compare(a.kind, b.kind), strings.Compare(a.id, b.id))
	}) {
		w.writeComments(key)
	}
	return w.out.Bytes()
}

type usersWriter struct {
	out      bytes.Buffer
	comments map[recordKey][]string // not yet written
}

func (w *usersWriter) writeComments(key recordKey) {
	writeLines(&w.out, "", w.comments[key])
	delete(w.comments, key)
}

func (w *usersWriter) line(fields ...string) {
	w.fields(fields...)
	w.out.WriteByte('\n')
}

func (w *usersWriter) fields(fields ...string) {
	for _, field := range fields {
		w.out.WriteString(field)
		w.out.WriteByte(':')
	}
}

func (w *usersWriter) record(kind, id string, fields ...string) {
	w.writeComments(recordKey{kind, id})
	w.fields(kind, escapeName(id))
	w.line(fields...)
}

// writeAccounts puts each user's tokens below the user.
func (w *usersWriter) writeAccounts(u *Users) {
	owners, tokens := slices.Collect(maps.Keys(u.Users)), map[string][]string{}
	for _, id := range slices.Sorted(maps.Keys(u.Tokens)) {
		owner := names.Owner(id)
		owners, tokens[owner] = append(owners, owner), append(tokens[owner], id)
	}
	for _, id := range sortInPlace(owners) {
		if user, exists := u.Users[id]; exists {
			w.record("user", id, textfile.FormatFlag(user.Enabled), strconv.FormatInt(user.Expire, 10),
				textfile.EscapeText(user.FirstName), textfile.EscapeText(user.LastName), escapeRaw(user.Email),
				textfile.EscapeText(user.Comment), escapeRaw(user.Keys))
		}
		for _, id := range tokens[id] {
			token := u.Tokens[id]
			w.record("token", id, strconv.FormatInt(token.Expire, 10), textfile.FormatFlag(!token.Full), textfile.EscapeText(token.Comment))
		}
	}
}

func poolFields(pool Pool) []string {
	var lists [3][]string
	for _, member := range sortedSet(pool.Members) {
		list, item := names.PoolField(member)
		lists[list] = append(lists[list], item)
	}
	fields := []string{textfile.EscapeText(pool.Comment), strings.Join(lists[0], ","), strings.Join(lists[1], ",")}
	if lists[2] != nil {
		fields = append(fields, strings.Join(lists[2], ","))
	}
	return fields
}

func joinNames(list []string) string {
	escaped := make([]string, len(list))
	for i, name := range list {
		escaped[i] = escapeName(name)
	}
	return strings.Join(escaped, ",")
}

// escapeRaw guards a field that the format stores without encoding.
func escapeRaw(s string) string {
	return textfile.Escape(s, func(c byte) bool { return c == 0 || c == ':' || c == '\n' || c == '\r' })
}
