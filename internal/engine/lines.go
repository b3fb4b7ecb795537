package engine

import (
	"cmp"
	"slices"
	"sort"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/internal/userfile"
)

// mention is one line's share in an entry. They are in the order of the tree, then
// by member, and then in the order of the file.
type mention struct {
	node      *Node
	member    uint32
	list      uint32 // in Policy.roleLists
	line      int32
	propagate bool
}

// Mentions returns the lines that make up an entry. Nobody may write into their Roles.
func (p *Policy) Mentions(n *Node, member uint32) (all []userfile.Mention) {
	if p.file != nil {
		return p.file.Mentions(n.Path(), p.MemberName(member))
	}
	first := sort.Search(len(p.mentions), func(i int) bool {
		return cmp.Or(aclpath.Compare(p.mentions[i].node.Path(), n.Path()), cmp.Compare(p.mentions[i].member, member)) >= 0
	})
	for _, m := range p.mentions[first:] {
		if m.node != n || m.member != member {
			break
		}
		all = append(all, userfile.Mention{Line: int(m.line), Roles: p.roleLists[m.list], Propagate: m.propagate})
	}
	return all
}

// Warnings is that of acl.Policy.
func (p *Policy) Warnings() []config.Warning { return slices.Clone(p.warnings()) }

// MayWarnAnew is false if p, which was made from earlier, has no warning that
// earlier lacks. It costs nothing, unlike the warnings.
func (p *Policy) MayWarnAnew(earlier *Policy) bool {
	return p.settings != earlier.settings || p.doubts != earlier.doubts
}

func warnOfStrays(path, member string, m userfile.Mention, warn func(line int, message string)) {
	if !aclpath.InScope(path, member) {
		warn(m.Line, "the group "+member[1:]+" belongs to another path, so the entry gives it no privileges")
		return
	}
	for _, role := range m.Roles {
		if !aclpath.InScope(path, role) {
			warn(m.Line, "the role "+role+" belongs to another path, so it gives "+textfile.Quote(member)+" no privileges here")
		}
	}
}

// findWarnings compiles a file that has only the doubtful parts of this one.
func (p *Policy) findWarnings() []config.Warning {
	excerpt := p.file.RolesAndUnknown()
	warn := func(line int, message string) {
		excerpt.Warnings = append(excerpt.Warnings, config.Warning{File: storename.Users, Line: line, Message: message})
	}
	for item := range p.absent.All() {
		name := p.MemberName(item.ID)
		if !IsGroup(item.ID) {
			for _, group := range p.GroupsListing(name) {
				warn(p.file.LineOfGroup(group), names.ListedInVain(group, name))
			}
			if p.Account(item.ID).Kind() != absent {
				continue
			}
			for token := range p.file.TokensOf(name) {
				warn(p.file.LineOfToken(token), names.TokenWithoutUser(token))
			}
		}
		for path := range p.Atlas().Paths(item.ID).Within("/") {
			for _, m := range p.file.Mentions(path, name) {
				warn(m.Line, names.GrantedInVain(name))
			}
		}
	}
	for path := range p.Atlas().strays.Within("/") {
		for e := range p.Node(path).Entries() {
			if member := p.MemberName(e.Member); p.isStray(e) {
				for _, m := range p.file.Mentions(path, member) {
					warnOfStrays(path, member, m, warn)
				}
			}
		}
	}
	for item := range p.Atlas().roles.All() {
		if role := item.Value.Name; persist.Find(&p.roles, role) == nil {
			for path := range item.Value.Data.Within("/") {
				for _, line := range p.file.LinesWithRole(path, role) {
					excerpt.Entries = append(excerpt.Entries, config.Entry{Path: "/", Roles: []string{role}, Line: line})
				}
			}
		}
	}
	slices.SortFunc(excerpt.Entries, func(a, b config.Entry) int { return cmp.Or(a.Line-b.Line, slices.Compare(a.Roles, b.Roles)) })
	small, _ := Compile(excerpt, p.catalog, p.now) // it has no name or path that could be refused
	return small.warnings()
}
