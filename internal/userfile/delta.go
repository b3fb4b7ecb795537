// Package userfile reads and changes user.cfg in place, as text.
//
// The text is always what config.Users.Format would write. That is sorted, so a
// record is found by bisection, and a [Delta] becomes a few splices.
package userfile

import "github.com/realmgate/realmgate/config"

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

// IsEmpty reports whether the delta has no record.
func (d *Delta) IsEmpty() bool {
	return len(d.Users)+len(d.Tokens)+len(d.Groups)+len(d.Pools)+len(d.Roles)+len(d.Memberships)+len(d.PoolMembers)+len(d.Entries) == 0
}
