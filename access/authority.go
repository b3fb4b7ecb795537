package access

import (
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// Who may do what. These are the check trees of Proxmox VE's API, but for
// ruleChangeUser and ruleChangeOwn, which also ask for the user's realm.
var (
	ruleAddUser    = acl.And(acl.RealmAllocateUser(), acl.UserGroupCreate(privilege.UserModify))
	ruleDeleteUser = acl.And(acl.RealmAllocateUser(), acl.UserGroup(privilege.UserModify))
	ruleChangeUser = acl.And(acl.Or(acl.Self(), acl.RealmAllocateUser()), acl.UserGroup(privilege.UserModify))
	ruleChangeOwn  = acl.Or(acl.Self(), ruleDeleteUser) // tokens, password and factors
	ruleEachGroup  = acl.UserGroupCreate(privilege.UserModify)
	ruleReadUser   = acl.UserGroup(privilege.UserModify, privilege.SysAudit)
	ruleListUser   = acl.Or(acl.Self(), ruleReadUser)
	ruleReadTokens = acl.Or(acl.Self(), acl.UserGroup(privilege.UserModify))

	ruleChangeGroups = acl.Perm("/access/groups", privilege.GroupAllocate)
	ruleReadGroup    = acl.PermAny("/access/groups", privilege.SysAudit, privilege.GroupAllocate)
	ruleListGroup    = acl.Or(ruleReadGroup, acl.UserGroupCreate(privilege.UserModify, privilege.SysAudit, privilege.GroupAllocate))

	ruleChangeRoles   = acl.Perm("/access", privilege.SysModify)
	ruleAudit         = acl.Perm("/access", privilege.SysAudit)
	ruleChangeEntries = acl.PermModify("{path}")
	ruleListEntries   = acl.Or(ruleAudit, ruleChangeEntries)

	ruleChangePool = acl.Perm("/pool/{poolid}", privilege.PoolAllocate)
	ruleReadPool   = acl.Perm("/pool/{poolid}", privilege.PoolAudit)

	ruleChangeRealms = acl.Perm("/access/realm", privilege.RealmAllocate)
	ruleReadRealm    = acl.PermAny("/access/realm", privilege.RealmAllocate, privilege.SysAudit)
	ruleSync         = acl.And(acl.Perm("/access/realm/{realm}", privilege.RealmAllocateUser), acl.Perm("/access/groups", privilege.UserModify))
)

var (
	errOnlyRoot    = deniedf("only %s can change %[1]s", config.Root)
	errTokenCannot = deniedf("an API token cannot change passwords or second factors")
)

// about is the parameters of a rule.
type about map[string]string

func (a actor) check(policy *acl.Policy, rule acl.Rule, params about) error {
	if a.program {
		return nil
	}
	return policy.Check(a.id, rule, func(name string) string { return params[name] })
}

// require checks a rule against the policy as this transaction has left it.
func (tx *Tx) require(rule acl.Rule, params about) error {
	if tx.program {
		return nil
	}
	policy, err := tx.policy()
	if err != nil {
		return err
	}
	return tx.check(policy, rule, params)
}

// requireOver checks a rule about a user, and returns them. The right comes
// first, so that those without it cannot learn who exists.
func (tx *Tx) requireOver(rule acl.Rule, user string) (config.User, error) {
	if _, err := parseUserID(user); err != nil {
		return config.User{}, err
	}
	if err := tx.require(rule, about{"userid": user}); err != nil {
		return config.User{}, err
	}
	if user == config.Root && !tx.isRoot() {
		return config.User{}, errOnlyRoot
	}
	return findOrSuggest("user", user, tx.users.Users, tx.isRoot())
}
