// Package privilege names what can be allowed.
//
// A [Catalog] holds a program's privileges and built-in roles. Define your own
// with [NewCatalog], or take a Proxmox VE release's from [PVE7], [PVE8] or
// [PVE9], and perhaps [Catalog.Extend] it.
package privilege

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// The roles that every catalog has.
const (
	// Administrator holds every privilege of its catalog.
	Administrator = "Administrator"
	// NoAccess cancels every other role that applies along with it.
	NoAccess = "NoAccess"
)

// Definition describes a catalog, or what to add to one. Every field is optional.
type Definition struct {
	// Name is what messages call the catalog. The default is "custom".
	Name       string `json:"name,omitempty"`
	Privileges []Name `json:"privileges,omitempty"`
	// Roles are built in: no file can change or delete them. Naming a role that
	// the extended catalog has adds to it.
	Roles map[string][]Name `json:"roles,omitempty"`
	// Substitutes maps a path to a privilege that, below that path, lets its
	// holder share what they hold, in place of Permissions.Modify.
	Substitutes map[string]Name `json:"substitutes,omitempty"`
	// ListedPaths are in a full listing of permissions even without entries.
	ListedPaths []string `json:"listed_paths,omitempty"`
	// NumberedPaths have children that are named by numbers. Other spellings of
	// a number ("0100", "+100") are refused there, as they would dodge its entries.
	NumberedPaths []string `json:"numbered_paths,omitempty"`
	// Additive makes entries add up: a user holds the union of all that apply to
	// them or their groups, on the path or propagated from above, unless one has
	// NoAccess. By default a deeper entry replaces those above it. A catalog that
	// extends an additive one is additive too.
	Additive bool `json:"additive,omitempty"`
}

// Catalog is the privileges and built-in roles of a program. It never changes.
type Catalog struct {
	name        string
	privileges  Set
	roles       map[string]Set
	substitutes map[string]Name
	listed      []string
	numbered    []string
	additive    bool
}

// NewCatalog returns a catalog with what def lists, the privileges that the
// library's own checks need, and the roles Administrator and NoAccess.
func NewCatalog(def Definition) (*Catalog, error) { return new(Catalog).Extend(def) }

// Extend returns a new catalog with all that is in c and in def.
func (c *Catalog) Extend(def Definition) (*Catalog, error) {
	next := &Catalog{
		name: cmp.Or(def.Name, "custom"),
		privileges: c.privileges.Union(NewSet(def.Privileges...)).Union(NewSet(GroupAllocate, PermissionsModify,
			PoolAllocate, PoolAudit, RealmAllocate, RealmAllocateUser, SysAudit, SysModify, UserModify)),
		roles:       map[string]Set{},
		substitutes: map[string]Name{},
		listed:      union(c.listed, def.ListedPaths, []string{"/"}),
		numbered:    union(c.numbered, def.NumberedPaths),
		additive:    c.additive || def.Additive,
	}
	maps.Copy(next.roles, c.roles)
	for role, privileges := range def.Roles {
		next.roles[role] = next.roles[role].Union(NewSet(privileges...))
	}
	next.roles[Administrator], next.roles[NoAccess] = next.privileges, Set{}
	maps.Copy(next.substitutes, c.substitutes)
	maps.Copy(next.substitutes, def.Substitutes)
	if err := next.checkAdded(def); err != nil {
		return nil, fmt.Errorf("invalid catalog: %w", err)
	}
	return next, nil
}

func union(lists ...[]string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}

func (c *Catalog) checkAdded(def Definition) error {
	faults := []error{names.Plain("name", c.name)}
	for _, name := range def.Privileges {
		faults = append(faults, names.Plain("privilege", string(name)))
	}
	for _, role := range slices.Sorted(maps.Keys(def.Roles)) {
		if role == Administrator || role == NoAccess {
			faults = append(faults, fmt.Errorf("the role %s cannot be redefined", role))
		}
		faults = append(faults, names.Plain("role", role), c.Validate(def.Roles[role]...))
	}
	paths := slices.Sorted(maps.Keys(def.Substitutes))
	for _, path := range paths {
		faults = append(faults, c.Validate(def.Substitutes[path]))
	}
	for _, path := range slices.Concat(paths, def.ListedPaths, def.NumberedPaths) {
		clean, err := aclpath.Clean(path)
		if err == nil && clean != path {
			err = fmt.Errorf("write the path %s as %s", textfile.Quote(path), textfile.Quote(clean))
		}
		faults = append(faults, err)
	}
	return errors.Join(faults...)
}

// Name returns what messages call the catalog, such as "pve9".
func (c *Catalog) Name() string { return c.name }

// Privileges returns every privilege.
func (c *Catalog) Privileges() Set { return c.privileges }

// Roles returns the names of the built-in roles, sorted.
func (c *Catalog) Roles() []string { return slices.Sorted(maps.Keys(c.roles)) }

// Role returns the privileges of a built-in role, and whether there is one.
func (c *Catalog) Role(name string) (Set, bool) {
	privileges, ok := c.roles[name]
	return privileges, ok
}

// Definition returns a copy of everything in the catalog, from which NewCatalog
// makes an equal one.
func (c *Catalog) Definition() Definition {
	def := Definition{
		Name: c.name, Privileges: slices.Clone(c.privileges.sorted), Roles: map[string][]Name{},
		Substitutes: maps.Clone(c.substitutes), ListedPaths: slices.Clone(c.listed), NumberedPaths: slices.Clone(c.numbered),
		Additive: c.additive,
	}
	for role, privileges := range c.roles {
		if role != Administrator && role != NoAccess {
			def.Roles[role] = append([]Name{}, privileges.sorted...)
		}
	}
	return def
}

// Validate returns an error for the first privilege that the catalog lacks. It
// names the Proxmox VE releases that have it, or else what may have been meant.
func (c *Catalog) Validate(privileges ...Name) error {
	for _, name := range privileges {
		if c.privileges.Has(name) {
			continue
		}
		return fmt.Errorf("the catalog %s has no privilege %s%s", c.name, textfile.Quote(string(name)), c.hint(name))
	}
	return nil
}

// hint prefers the surer guess: another release's privilege before a typo.
func (c *Catalog) hint(name Name) string {
	var others []string
	meant := name
	for _, release := range releases() {
		for known := range release.privileges.All() {
			if strings.EqualFold(string(known), string(name)) && !c.privileges.Has(known) {
				meant, others = known, append(others, release.name)
			}
		}
	}
	switch {
	case others == nil:
		return names.DidYouMean(name, c.privileges.All())
	case meant != name:
		return " (did you mean " + string(meant) + "? It is in " + strings.Join(others, " and ") + ")"
	}
	return " (it is in " + strings.Join(others, " and ") + ")"
}
