package acl

import (
	"math"
	"slices"
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// Policy is a compiled user.cfg. It never changes, and is safe for concurrent
// use. A nil Policy denies everything.
type Policy struct {
	catalog  *privilege.Catalog
	warnings []config.Warning
	now      func() time.Time

	privileges index[position]
	words      uint32 // how many holdings it takes to cover the privileges

	// A member's number is its account's, or its group's after all accounts.
	accounts    index[account]
	groupNames  index[struct{}]
	groups      []string // their names, in order
	memberships []uint32 // member numbers of groups; each account's are sorted

	nodes    index[node]      // by path; every ancestor of a node is one too
	entries  []entry          // each node's are sorted by member
	holdings []holding        // see entry.grant
	crowds   map[uint32]crowd // by node

	poolRuns    []poolRun
	pools       []uint32            // nodes of pools; each run's are sorted
	poolsNaming map[uint32][]uint32 // by member, the sorted nodes of pools with an entry for it

	numbered    []string
	substitutes []substitute

	// Not needed to decide.
	listed       []bool // by node: whether a full listing covers it
	mentions     []mention
	roles        [][]string
	roleHoldings map[string][]holding // by role, for each word
	atlas        func() *atlas        // made on first use
}

// substitute stands in for Permissions.Modify below a path.
type substitute struct {
	path      string
	privilege privilege.Name
}

// account is a user or a token.
type account struct {
	until  int64  // the first second at which it cannot act, its user considered
	groups span   // of memberships
	user   uint32 // its own number, unless it is a token
	kind   accountKind
	// few repeats its groups if they fit, which saves a cache miss. The size makes
	// its record fill a cache line, and the same goes for node.few.
	few [4]uint32
}

// The values of account.until that no expiry has.
const (
	forever  = math.MaxInt64
	disabled = math.MinInt64
)

type accountKind uint8

const (
	ordinaryUser accountKind = iota
	rootUser
	fullToken
	separatedToken
)

func (k accountKind) isToken() bool { return k >= fullToken }

// node is a path.
type node struct {
	up      uint32 // the nearest ancestor with entries, or noNode
	entries span
	own     uint32 // how many of its entries are for accounts; they come first
	pools   span   // of poolRuns
	few     [2]entry
}

const (
	rootNode = 0
	noNode   = ^uint32(0)
)

// entry is all that one member is given on one path.
type entry struct {
	member uint32
	// grant is where its holdings start: for each word, what it gives below the
	// path and then what it gives on the path itself.
	grant uint32
}

// mention is one line's share in an entry. They are sorted by node and member,
// and then in the order of the file.
type mention struct {
	node, member uint32
	roles        uint32 // in Policy.roles
	line         int32
	propagate    bool
}

// poolRun is those pools of a member that inherit from the same node.
type poolRun struct {
	up    uint32
	pools span
}

// holding is one word of a set of privileges, with what else roles can mean. The
// union of roles is the OR of their holdings.
type holding uint64

const (
	wordSize = 62
	// applies is set by any role, also by one without privileges.
	applies  holding = 1 << wordSize
	noAccess holding = 2 << wordSize
	allBits          = applies - 1
)

// position is where a privilege is among holdings.
type position struct{ word, bit uint32 }

// positionOf returns nil if the catalog lacks the privilege.
func (p *Policy) positionOf(name privilege.Name) *position {
	if number, known := p.privileges.find(string(name)); known {
		return p.privileges.at(number)
	}
	return nil
}

// Catalog returns the catalog that the policy was compiled with.
func (p *Policy) Catalog() *privilege.Catalog {
	if p.missing() {
		return nil
	}
	return p.catalog
}

// Warnings returns those of the file and those that need the catalog, by line.
func (p *Policy) Warnings() []config.Warning {
	if p.missing() {
		return nil
	}
	return slices.Clone(p.warnings)
}

// missing is also true of a Policy that Compile did not make.
func (p *Policy) missing() bool { return p == nil || p.catalog == nil }
