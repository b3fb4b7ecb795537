// Package config holds an installation's files as typed values, and the
// [Store] that keeps them.
//
// Most programs need only [Dir], to pass to access.Open. [ParseUsers] and
// [ParseRealms] read Proxmox VE's user.cfg and domains.cfg, and each value's
// Format writes it back. Neither does any I/O.
package config

import "github.com/realmgate/realmgate/privilege"

// Users is user.cfg: who exists, and who has which role on which path.
//
// Each Line is where the record was read, and 0 if it was not.
type Users struct {
	Users  map[string]User  // by id, "joe@pve"; a parsed file always has Root
	Tokens map[string]Token // by full id, "joe@pve!backup"
	Groups map[string]Group // by id, "devs", or "/orgs/acme~devs" for one that belongs to a path
	Pools  map[string]Pool  // by id, "dev" or "dev/web"
	Roles  map[string]Role  // the custom ones, by id as for groups; the built-in ones are in the catalog
	// Entries are the acl lines. Of two that give a member the same role on a
	// path, the later decides propagation and expiry; otherwise their order means nothing.
	Entries []Entry

	Warnings []Warning

	// comments holds "#" lines by the record that they precede.
	comments map[recordKey][]string
	// unknown holds the lines that grant nothing and have no place above.
	unknown []string
}

// User is an account.
type User struct {
	Enabled   bool
	Expire    int64 // Unix seconds; 0 is never
	FirstName string
	LastName  string
	Email     string
	Comment   string
	// Keys is "x" or "x!type" if the user has second factors in priv/tfa.cfg,
	// or else the secret keys for the factor that their realm enforces.
	Keys string
	Line int
}

// Token is an API token, without its secret.
type Token struct {
	Expire int64 // Unix seconds; 0 is never
	// Full says that the token holds all that its user holds. Otherwise it is
	// separated: it holds only what its own entries give and its user also holds.
	Full    bool
	Comment string
	Line    int
}

// Group is a set of users.
type Group struct {
	Members []string // user ids
	Comment string
	Line    int
}

// Pool is a set of paths that share the roles given on /pool/<id>.
type Pool struct {
	Members []string // paths, such as "/vms/100"
	Comment string
	Line    int
}

// Role is a named set of privileges.
type Role struct {
	Privileges privilege.Set
	Line       int
}

// Entry gives each of its roles to each of its members on a path.
type Entry struct {
	Path      string
	Members   []string // user ids, token ids, and "@" before a group's name
	Roles     []string
	Propagate bool  // to the paths below
	Expire    int64 // Unix seconds, from which on the entry is as if it were not there; 0 is never
	Line      int
}

// recordKey names a record, or for entries their path.
type recordKey struct{ kind, id string }

// The places of "#" lines that precede no record.
var (
	fileStart = recordKey{kind: "start"}
	fileEnd   = recordKey{kind: "~end"} // sorts after the comments of deleted records
)
