package config

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/textfile"
)

// MergedEntries returns what Entries say, as Format writes it: each role of a
// member stands once per path, and members with equal roles and terms share an entry.
// The result is sorted, has no line numbers, and may share lists with Entries.
func (u *Users) MergedEntries() []Entry {
	sorted := slices.Clone(u.Entries)
	slices.SortStableFunc(sorted, func(a, b Entry) int { return aclpath.Compare(a.Path, b.Path) })
	merged := make([]Entry, 0, len(sorted))
	for len(sorted) > 0 {
		n := 1
		for n < len(sorted) && sorted[n].Path == sorted[0].Path {
			n++
		}
		merged, sorted = mergePath(merged, sorted[:n]), sorted[n:]
	}
	return merged
}

// history is a sequence of entries that name the same members. Working on these,
// and not on each member, keeps a line with many members and many roles linear.
type history struct {
	earlier *history
	entry   *Entry
}

func mergePath(merged, entries []Entry) []Entry {
	if only := entries[0]; len(entries) == 1 && len(only.Members) > 0 && len(only.Roles) > 0 {
		return append(merged, Entry{Path: only.Path, Members: sortedSet(only.Members), Roles: sortedSet(only.Roles), Propagate: only.Propagate, Expire: only.Expire})
	}
	histories, shared := map[string]*history{}, map[history]*history{}
	for i := range entries {
		for _, member := range entries[i].Members {
			next := history{histories[member], &entries[i]}
			if shared[next] == nil {
				shared[next] = &next
			}
			histories[member] = shared[next]
		}
	}
	members := map[*history][]string{}
	for member, h := range histories {
		members[h] = append(members[h], member)
	}

	type lineKey struct {
		terms
		roles string
	}
	lines := map[lineKey]Entry{}
	for h, names := range members {
		for t, roles := range h.roles() {
			key := lineKey{t, strings.Join(roles, ",")}
			lines[key] = Entry{Path: h.entry.Path, Members: append(lines[key].Members, names...), Roles: roles, Propagate: t.propagate == "1", Expire: t.expire}
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(lines), func(a, b lineKey) int {
		return cmp.Or(strings.Compare(a.propagate, b.propagate), strings.Compare(a.roles, b.roles), cmp.Compare(a.expire, b.expire))
	}) {
		slices.Sort(lines[key].Members)
		merged = append(merged, lines[key])
	}
	return merged
}

// terms are those on which a role is given.
type terms struct {
	propagate string // as it is written
	expire    int64
}

// roles returns the sorted roles, by the terms of the last entry that gives each.
func (h *history) roles() map[terms][]string {
	roles, decided := map[terms][]string{}, map[string]bool{}
	for ; h != nil; h = h.earlier {
		t := terms{textfile.FormatFlag(h.entry.Propagate), h.entry.Expire}
		for _, role := range h.entry.Roles {
			if !decided[role] {
				roles[t], decided[role] = append(roles[t], role), true
			}
		}
	}
	for _, list := range roles {
		slices.Sort(list)
	}
	return roles
}

// sortedSet copies list only if it has to.
func sortedSet(list []string) []string {
	for i := 1; i < len(list); i++ {
		if list[i-1] >= list[i] {
			return sortInPlace(slices.Clone(list))
		}
	}
	return list
}
