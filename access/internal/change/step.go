package change

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/realmgate/realmgate/access/internal/state"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/userfile"
)

// Step collects one delta. What it reads of user.cfg is as it was before the step;
// of two writes to one record, the later counts.
type Step struct {
	draft *Draft
	files
	Calls []func(context.Context) error

	users                    puts[string, *config.User]
	tokens                   puts[string, *config.Token]
	groups, pools            puts[string, *string]
	roles                    puts[string, *config.Role]
	memberships, poolMembers puts[pair, bool]
	entries                  puts[pair, userfile.Roles]
	others                   puts[string, []byte]
	ended                    puts[string, bool] // the users whose tickets it has ended

	delta   Delta
	records []Record
}

// pair is a group, a pool or a path, and one of its members.
type pair struct{ of, member string }

type puts[K comparable, V any] map[K]V

func (p *puts[K, V]) put(key K, value V) {
	if *p == nil {
		*p = puts[K, V]{}
	}
	(*p)[key] = value
}

// Draft returns the transaction, as it was before the step.
func (s *Step) Draft() *Draft { return s.draft }

// Did adds a line to the log. The first says what the step as a whole does.
func (s *Step) Did(action, target string, details ...string) {
	s.records = append(s.records, Record{action, target, details})
}

// Store writes a file that is not followed, or with nil removes it. before is what
// [Draft.Stored] gave.
func (s *Step) Store(name string, before, after []byte) {
	if !state.SameFile(before, after) {
		s.others.put(name, after)
	}
}

// RecordCatalog stores the catalog even if nothing else changes.
func (s *Step) RecordCatalog() { s.recordsCatalog = true }

// finish leaves out what is already so.
func (s *Step) finish() *Delta {
	d, file := &s.delta, s.File()
	d.Before, d.After = s.Users, s.Users
	d.Users, d.Tokens = changes(s.users, known(s, file.User), equal), changes(s.tokens, known(s, file.Token), equal)
	d.Groups, d.Pools = changes(s.groups, file.Group, equal), changes(s.pools, file.Pool, equal)
	d.Roles = changes(s.roles, file.Role, func(a, b config.Role) bool { return a.Privileges.String() == b.Privileges.String() })
	d.Memberships = links(s.memberships, func(group, user string) bool { return slices.Contains(s.Engine.GroupsListing(user), group) })
	d.PoolMembers = links(s.poolMembers, func(pool, path string) bool { return slices.Contains(s.PoolsOf(path), pool) })
	for key, after := range s.entries {
		if before := s.RolesOf(key.of, key.member); before != after {
			d.Entries = append(d.Entries, userfile.EntryChange{Path: key.of, Member: key.member, Before: before, After: after})
		}
	}
	slices.SortFunc(d.Entries, func(a, b userfile.EntryChange) int {
		return cmp.Or(aclpath.Compare(a.Path, b.Path), cmp.Compare(a.Member, b.Member))
	})
	return d
}

// known spares an account that does not exist the search in the text.
func known[T any](s *Step, stored func(string) (T, bool)) func(string) (T, bool) {
	return func(id string) (none T, _ bool) {
		if !s.Engine.Has(id) {
			return none, false
		}
		return stored(id)
	}
}

func equal[T comparable](a, b T) bool { return a == b }

func changes[T any](wanted puts[string, *T], stored func(string) (T, bool), same func(a, b T) bool) (all []userfile.Change[T]) {
	if len(wanted) == 0 {
		return nil
	}
	for _, id := range slices.Sorted(maps.Keys(wanted)) {
		before, exists := stored(id)
		switch after := wanted[id]; {
		case !exists && after != nil:
			all = append(all, userfile.Change[T]{ID: id, After: after})
		case exists && (after == nil || !same(before, *after)):
			all = append(all, userfile.Change[T]{ID: id, Before: &before, After: after})
		}
	}
	return all
}

func links(wanted puts[pair, bool], has func(of, member string) bool) (all []userfile.Link) {
	for key, joins := range wanted {
		if has(key.of, key.member) != joins {
			all = append(all, userfile.Link{Of: key.of, Member: key.member, Joins: joins})
		}
	}
	slices.SortFunc(all, func(a, b userfile.Link) int { return cmp.Or(cmp.Compare(a.Of, b.Of), cmp.Compare(a.Member, b.Member)) })
	return all
}
