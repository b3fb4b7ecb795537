// Package engine holds a compiled policy, and is the one statement of who holds
// what. Package acl asks it questions; [Policy.With] makes its successor.
package engine

import (
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/userfile"
	"github.com/realmgate/realmgate/privilege"
)

// Policy never changes. It has no exported field, since acl.Policy is the same struct.
type Policy struct {
	*settings
	now func() time.Time

	// A name that is only mentioned has a record too, marked as absent, so that
	// each part of a delta can be made by itself.
	accounts persist.Index[account]
	groups   persist.Index[struct{}] // Word is groupExists or 0

	nodes        persist.Index[node] // by path; every ancestor of a node is one too
	root         *Node
	stops        persist.Slab[stop]
	passingOn    int // how many nodes have both entries and children
	endings      persist.Slab[ending]
	namesBuiltin bool                  // an entry has, or once had, a built-in group
	holdings     holdings              // see Entry.Grant
	poolsNaming  persist.Map[[]uint32] // by member, the sorted stops below /pool with an entry for it

	// Not needed to decide.
	roles        persist.Index[[]Holding] // for each word
	grants       persist.Slab[grant]      // in the order of holdings
	grantsByKey  persist.Index[uint32]    // Word is how many entries have it
	grantsByRole persist.Index[[]uint32]  // sorted; not for the built-in roles, which never change
	absent       persist.Map[struct{}]    // the members that some line names in vain
	doubts       uint64                   // see MayWarnAnew

	// Its lines are in file if it was made from another policy, and else in mentions.
	file      *userfile.File
	mentions  []mention
	roleLists [][]string

	warnings func() []config.Warning
	atlas    func() *Atlas // made on first use
}

// settings are what no delta changes.
type settings struct {
	privileges    persist.Words // to their positions among holdings
	words         uint32        // how many holdings it takes to cover them
	additive      bool
	administering []Holding // for each word
	numbered      []string
	catalog       *privilege.Catalog
	names         []privilege.Name // by position
	substitutes   []Substitute
}

// Substitute stands in for Permissions.Modify below a path.
type Substitute struct {
	Path      string
	Privilege privilege.Name
}

// Missing is true of nil, and of a Policy that Compile did not make.
func (p *Policy) Missing() bool { return p == nil || p.settings == nil }

// Catalog returns the one that the policy was compiled with.
func (p *Policy) Catalog() *privilege.Catalog { return p.catalog }

// Clock returns the one that expiries are held against.
func (p *Policy) Clock() func() time.Time { return p.now }

// Additive is that of the catalog.
func (p *Policy) Additive() bool { return p.additive }

// Substitutes returns those of the catalog.
func (p *Policy) Substitutes() []Substitute { return p.substitutes }

// At returns the policy with its clock stopped, which gives all the parts of a
// long answer the same instant.
func (p *Policy) At(instant time.Time) *Policy {
	stopped := *p
	stopped.now = func() time.Time { return instant }
	return &stopped
}
