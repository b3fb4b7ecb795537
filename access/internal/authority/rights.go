// Package authority says who may change what.
//
// An operation first needs its right, one of the rules below. [Judge] then reads the
// delta that it made, whichever operation that was, and holds it to the rules
// against escalation.
package authority

import (
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// The rights. These are the check trees of Proxmox VE's API, but for ChangeUser,
// ChangeOwn and ManageUser, which also ask for the user's realm, and for those of
// groups and roles that belong to a path.
var (
	AddUser    = acl.And(acl.RealmAllocateUser(), acl.UserGroupCreate(privilege.UserModify))
	ManageUser = acl.And(acl.RealmAllocateUser(), acl.UserGroup(privilege.UserModify))
	ChangeUser = acl.And(acl.Or(acl.Self(), acl.RealmAllocateUser()), acl.UserGroup(privilege.UserModify))
	ChangeOwn  = acl.Or(acl.Self(), ManageUser) // name, tokens, password and factors
	EachGroup  = acl.UserGroupCreate(privilege.UserModify)
	ReadUser   = acl.UserGroup(privilege.UserModify, privilege.SysAudit)
	ListUser   = acl.Or(acl.Self(), ReadUser)
	ReadTokens = acl.Or(acl.Self(), acl.UserGroup(privilege.UserModify))

	ChangeGroups = acl.Perm("/access/groups", privilege.GroupAllocate)
	ReadGroup    = acl.PermAny("/access/groups", privilege.SysAudit, privilege.GroupAllocate)
	ListGroup    = acl.Or(ReadGroup, acl.UserGroupCreate(privilege.UserModify, privilege.SysAudit, privilege.GroupAllocate))
	// ReadUsersOf is for the members of "groups", or with none for all users.
	ReadUsersOf = acl.UserGroupCreate(privilege.UserModify, privilege.SysAudit)

	ChangeRoles   = acl.Perm("/access", privilege.SysModify)
	Audit         = acl.Perm("/access", privilege.SysAudit)
	ChangeEntries = acl.PermModify("{path}")
	ListEntries   = acl.Or(Audit, ChangeEntries)

	changeGroupsAt = acl.Perm("{path}", privilege.GroupAllocate)
	changeRolesAt  = acl.Perm("{path}", privilege.SysModify)
	seeAt          = acl.PermAny("{path}", privilege.SysAudit, privilege.GroupAllocate, privilege.SysModify)

	ChangePool = acl.Perm("/pool/{poolid}", privilege.PoolAllocate)
	ReadPool   = acl.Perm("/pool/{poolid}", privilege.PoolAudit)

	ChangeRealms = acl.Perm("/access/realm", privilege.RealmAllocate)
	ReadRealm    = acl.PermAny("/access/realm", privilege.RealmAllocate, privilege.SysAudit)
	Sync         = acl.And(acl.Perm("/access/realm/{realm}", privilege.RealmAllocateUser), acl.Perm("/access/groups", privilege.UserModify))

	ReadJobs  = acl.Perm("/", privilege.SysAudit)
	DeleteJob = acl.Perm("/", privilege.SysModify)
)

// Refusals that several operations share.
var (
	ErrOnlyRoot    = fault.Deniedf("only %s can change %[1]s", config.Root)
	ErrTokenCannot = fault.Deniedf("an API token cannot change passwords or second factors")
)

// About is the parameters of a rule.
type About map[string]string

// Actor is on whose authority something is done.
type Actor struct {
	ID      string // a user or a token; with Program, a name for the log
	Program bool   // the program itself, which nothing restrains
}

// IsRoot is also true of the program.
func (a Actor) IsRoot() bool { return a.Program || a.ID == config.Root }

// IsToken is false of the program.
func (a Actor) IsToken() bool { return !a.Program && names.IsToken(a.ID) }

// CheckActive refuses an actor who may do nothing at all, as the anonymous caller.
func (a Actor) CheckActive(policy *acl.Policy) error {
	switch {
	case a.Program:
		return nil
	case a.ID == config.Anyone:
		return fault.Deniedf("the anonymous caller cannot administer")
	}
	return policy.CheckActive(a.ID)
}

// Check checks a right.
func (a Actor) Check(policy *acl.Policy, rule acl.Rule, params About) error {
	if a.Program {
		return nil
	}
	return policy.Check(a.ID, rule, func(name string) string { return params[name] })
}

// CheckGroup checks the right to make, change or delete a group.
func (a Actor) CheckGroup(policy *acl.Policy, id string) error {
	return a.checkScoped(policy, id, ChangeGroups, changeGroupsAt, nil)
}

// CheckRole checks the right to make, change or delete a role.
func (a Actor) CheckRole(policy *acl.Policy, id string) error {
	return a.checkScoped(policy, id, ChangeRoles, changeRolesAt, nil)
}

// CheckMembers checks the right to choose a group's members.
func (a Actor) CheckMembers(policy *acl.Policy, group string) error {
	return a.checkScoped(policy, group, EachGroup, changeGroupsAt, About{"groups": group})
}

// CheckSees checks the right to see a group, which is rule unless it belongs to a path.
func (a Actor) CheckSees(policy *acl.Policy, group string, rule acl.Rule) error {
	return a.checkScoped(policy, group, rule, seeAt, About{"groups": group})
}

// SeesScope is false of a group or role that belongs to a path which the actor does not audit or manage.
func (a Actor) SeesScope(policy *acl.Policy, id string) bool {
	return !names.IsScoped(id) || a.CheckSees(policy, id, seeAt) == nil
}

func (a Actor) checkScoped(policy *acl.Policy, id string, global, scoped acl.Rule, params About) error {
	if path, _ := names.Scope(id); path != "" {
		return a.Check(policy, scoped, About{"path": path})
	}
	return a.Check(policy, global, params)
}
