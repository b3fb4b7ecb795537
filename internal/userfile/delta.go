// Package userfile reads and changes user.cfg in place, as text.
//
// The text is always what config.Users.Format would write. That is sorted, so a
// record is found by bisection, and a [Delta] becomes a few splices.
package userfile

import (
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
)

// Delta is the records that go and come. It names each once at most. The lists
// of members are links, and not part of their groups and pools.
type Delta struct {
	Users       []Change[config.User]
	Tokens      []Change[config.Token]
	Groups      []Change[string] // their comments
	Pools       []Change[string]
	Roles       []Change[config.Role]
	Memberships []Link
	PoolMembers []Link
	Entries     []EntryChange
}

// Change is a record before and after; nil is none.
type Change[T any] struct {
	ID            string
	Before, After *T
}

// Link is a member that joins or leaves a group or a pool.
type Link struct {
	Of, Member string
	Joins      bool
}

// EntryChange is all that one member is given on one path, before and after.
type EntryChange struct {
	Path, Member  string
	Before, After Roles
}

// Roles are two sorted lists, joined by commas, with no role in both.
type Roles struct{ Fixed, Propagating string }

// Split returns the names in one of the lists.
func Split(list string) []string {
	if list == "" {
		return nil
	}
	return strings.Split(list, ",")
}

// All returns the roles of both lists.
func (r Roles) All() []string { return append(Split(r.Fixed), Split(r.Propagating)...) }

// IsZero reports whether there is no role.
func (r Roles) IsZero() bool { return r == Roles{} }

func (r *Roles) list(propagating bool) *string {
	if propagating {
		return &r.Propagating
	}
	return &r.Fixed
}

// Without takes roles out of both lists.
func (r Roles) Without(roles ...string) Roles {
	drop := make(map[string]bool, len(roles))
	for _, role := range roles {
		drop[role] = true
	}
	for _, list := range [...]*string{&r.Fixed, &r.Propagating} {
		*list = strings.Join(slices.DeleteFunc(Split(*list), func(role string) bool { return drop[role] }), ",")
	}
	return r
}

// With puts roles in one list, and takes them out of the other.
func (r Roles) With(propagating bool, roles ...string) Roles {
	r = r.Without(roles...)
	all := append(Split(*r.list(propagating)), roles...)
	slices.Sort(all)
	*r.list(propagating) = strings.Join(slices.Compact(all), ",")
	return r
}

// IsEmpty reports whether the delta has no record.
func (d *Delta) IsEmpty() bool {
	return len(d.Users)+len(d.Tokens)+len(d.Groups)+len(d.Pools)+len(d.Roles)+len(d.Memberships)+len(d.PoolMembers)+len(d.Entries) == 0
}
