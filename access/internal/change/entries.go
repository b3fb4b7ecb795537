package change

import (
	"strings"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/internal/userfile"
)

// Every path here is clean.

func (s *Step) editEntry(path, member string, edit func(userfile.Roles) userfile.Roles) {
	roles, edited := s.entries[pair{path, member}]
	if !edited {
		roles = s.RolesOf(path, member)
	}
	s.entries.put(pair{path, member}, edit(roles))
}

// Grant gives each of the roles to each of the members.
func (s *Step) Grant(path string, members, roles []string, terms userfile.Terms) {
	s.delta.Shares = append(s.delta.Shares, Share{path, roles, terms.Propagating})
	for _, member := range members {
		s.editEntry(path, member, func(r userfile.Roles) userfile.Roles { return r.WithTerms(terms, roles...) })
	}
}

// Revoke takes each of the roles from each of the members.
func (s *Step) Revoke(path string, members, roles []string) {
	s.delta.Shares = append(s.delta.Shares, Share{path, roles, false})
	for _, member := range members {
		s.editEntry(path, member, func(r userfile.Roles) userfile.Roles { return r.Without(roles...) })
	}
}

// DropEntriesOf removes those of a member, and reports whether there was one.
func (s *Step) DropEntriesOf(member string) (had bool) {
	for path := range s.PathsOf(member) {
		s.entries.put(pair{path, member}, userfile.Roles{})
		had = true
	}
	return had
}

// Forget removes the entries, groups and roles on and below a path, and takes
// those paths out of their pools.
func (s *Step) Forget(top string) {
	for e := range s.File().Entries(top, top) {
		for _, member := range e.Members {
			s.entries.put(pair{e.Path, member}, userfile.Roles{})
		}
	}
	for group := range s.File().GroupsWithin(top, "") {
		s.DropGroup(group)
	}
	for role := range s.File().RolesWithin(top, "") {
		s.DropRole(role)
	}
	for path := range s.Engine.Atlas().Contents("/").Within(top) {
		for _, pool := range s.PoolsOf(path) {
			s.SetPoolMember(pool, path, false)
		}
	}
}

// Move gives all that Forget would remove to another path, which has none of it.
func (s *Step) Move(from, to string) error {
	switch {
	case aclpath.Within(from, to), aclpath.Within(to, from):
		return fault.Invalidf("path", "a path cannot move into or out of itself")
	case aclpath.Within(from, engine.PoolsPath), aclpath.Within(to, engine.PoolsPath):
		return fault.Invalidf("path", "a pool's path goes with its name, and cannot move")
	case s.isInUse(to):
		return fault.Errorf(fault.ErrExists, "%s already has entries, groups, roles or a place in a pool; forget it first", textfile.Quote(to))
	}
	s.Forget(from)
	m := mover{s, from, to, nil}
	for group, comment := range s.File().GroupsWithin(from, "") {
		s.DropEntriesOf("@" + m.id(group))
		s.PutGroup(m.id(group), comment)
		members, _ := s.File().Members(group)
		for member := range members {
			s.SetMember(m.id(group), member, true)
		}
	}
	for id, role := range s.File().RolesWithin(from, "") {
		s.DropRole(m.id(id))
		s.PutRole(m.id(id), role)
	}
	for e := range s.File().Entries(from, from) {
		m.entry(e.Path, e.Members, e.Roles, userfile.Terms{Propagating: e.Propagate, Expire: e.Expire})
	}
	for path := range s.Engine.Atlas().Contents("/").Within(from) {
		for _, pool := range s.PoolsOf(path) {
			s.SetPoolMember(pool, m.path(path), true)
		}
	}
	return fault.Invalid("path", m.err)
}

func (s *Step) isInUse(top string) bool {
	probe := &Step{draft: s.draft, files: s.files}
	probe.Forget(top)
	return len(probe.entries)+len(probe.groups)+len(probe.roles)+len(probe.poolMembers) > 0
}

// mover keeps its first error.
type mover struct {
	*Step
	from, to string
	err      error
}

func (m *mover) path(old string) string {
	path, err := m.Engine.CleanPath(m.to + strings.TrimPrefix(old, m.from))
	if m.err == nil {
		m.err = err
	}
	return path
}

// id returns the new one of a group or a role.
func (m *mover) id(old string) string {
	if path, name := names.Scope(old); path != "" && aclpath.Within(path, m.from) {
		return names.Scoped(m.path(path), name)
	}
	return old
}

func (m *mover) entry(old string, members, roles []string, terms userfile.Terms) {
	path := m.path(old)
	for _, member := range members {
		moved := member
		if group, isGroup := strings.CutPrefix(member, "@"); isGroup {
			moved = "@" + m.id(group)
		}
		for _, role := range roles {
			if engine.Void(old, member, role) != engine.Void(path, moved, m.id(role)) && m.err == nil {
				m.err = fault.Errorf(fault.ErrInvalid, "the entry on %s that gives %s to %s names a group or role that belongs to another path; revoke it first",
					textfile.Quote(old), textfile.Quote(role), textfile.Quote(member))
			}
			m.editEntry(path, moved, func(r userfile.Roles) userfile.Roles { return r.WithTerms(terms, m.id(role)) })
		}
	}
}
