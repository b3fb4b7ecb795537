package realm

import "context"

// Lister is a Realm whose users and groups can be synced.
type Lister interface {
	// List returns all that was asked for, or an error: a sync takes whoever is
	// missing from the listing for gone, unless it is marked as Partial.
	List(ctx context.Context, opts ListOptions) (*Listing, error)
}

// ListOptions says what to list. Users are always listed, since groups refer
// to them.
type ListOptions struct {
	Groups bool
	// Progress, if not nil, is told now and then how many have been read.
	Progress func(users, groups int)
}

// Listing is a directory's content. Names and values are as the directory has
// them; the sync refuses those that cannot be stored, and those that collide.
type Listing struct {
	Users   []User
	Groups  []Group
	Skipped []Skipped
	// Partial says that some of the directory is elsewhere; Skipped says where.
	// A sync then takes nobody for gone.
	Partial bool
}

// User is an account in a directory.
type User struct {
	Name string // without the realm
	// Fields holds those of firstname, lastname, email, comment, enable, expire
	// and keys that the directory has a value for. expire is a Unix time, or "0"
	// for never.
	Fields map[string]string
	// Disabled says that the directory has disabled the account.
	Disabled bool
}

// Group is a group in a directory.
type Group struct {
	Name    string   // without the realm
	Members []string // each the Name of a listed User
	// Partial says that listed users may also be members by way of a group that
	// could not be read. A sync then takes nobody out.
	Partial bool
}

// Skipped is something that was left out of a sync, and why.
type Skipped struct {
	Name   string
	Reason string
}
