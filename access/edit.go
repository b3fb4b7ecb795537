package access

import (
	"maps"
	"slices"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
)

// cloneUsers shares the lists of members and roles, so a transaction replaces a
// list instead of writing into it.
func cloneUsers(users *config.Users) *config.Users {
	clone := *users
	clone.Users, clone.Tokens = maps.Clone(users.Users), maps.Clone(users.Tokens)
	clone.Groups, clone.Pools, clone.Roles = maps.Clone(users.Groups), maps.Clone(users.Pools), maps.Clone(users.Roles)
	clone.Entries = slices.Clone(users.Entries)
	return &clone
}

type nameSet map[string]bool

func setOf(names ...string) nameSet {
	set := make(nameSet, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

func (s nameSet) has(name string) bool { return s[name] }
func (s nameSet) sorted() []string     { return slices.Sorted(maps.Keys(s)) }

// without returns list itself if nothing in it is to be dropped.
func without(list []string, drop func(string) bool) []string {
	if !slices.ContainsFunc(list, drop) {
		return list
	}
	return slices.DeleteFunc(slices.Clone(list), drop)
}

// with adds item to a sorted list.
func with(list []string, item string) []string {
	at, present := slices.BinarySearch(list, item)
	if present {
		return list
	}
	return slices.Concat(list[:at], []string{item}, list[at:])
}

func inSorted(list []string, item string) bool {
	_, found := slices.BinarySearch(list, item)
	return found
}

// editEntries applies edit to each entry, and drops those that it empties.
func editEntries(users *config.Users, edit func(*config.Entry)) {
	for i := range users.Entries {
		edit(&users.Entries[i])
	}
	users.Entries = slices.DeleteFunc(users.Entries, func(e config.Entry) bool { return len(e.Members) == 0 || len(e.Roles) == 0 })
}

func dropFromEntries(users *config.Users, member func(string) bool) {
	editEntries(users, func(e *config.Entry) { e.Members = without(e.Members, member) })
}

func dropFromGroups(users *config.Users, member func(string) bool) {
	for id, group := range users.Groups {
		group.Members = without(group.Members, member)
		users.Groups[id] = group
	}
}

func groupsOf(users *config.Users, user string) (groups []string) {
	for id, group := range users.Groups {
		if inSorted(group.Members, user) {
			groups = append(groups, id)
		}
	}
	slices.Sort(groups)
	return groups
}

// isNamed reports whether user.cfg may have leftovers of a
// user, token or "@group" that does not exist. It spares a transaction that
// creates thousands of them a search of the whole file for each.
func (tx *Tx) isNamed(member string) bool {
	if tx.named == nil {
		tx.named = map[string]bool{}
		note := func(members ...string) {
			for _, member := range members {
				if !tx.users.HasMember(member) {
					tx.named[member], tx.named[names.Owner(member)] = true, true
				}
			}
		}
		for _, e := range tx.users.Entries {
			note(e.Members...)
		}
		for _, group := range tx.users.Groups {
			note(group.Members...)
		}
		for id := range tx.users.Tokens {
			note(names.Owner(id))
		}
	}
	return tx.named[member]
}

// set changes a field that was given.
func set[T any](field *T, given *T) {
	if given != nil {
		*field = *given
	}
}
