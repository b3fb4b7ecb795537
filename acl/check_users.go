package acl

import (
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/privilege"
)

const groupsPath = "/access/groups"

func (c *checking) passesOnUser(n *ruleNode, params Params) bool {
	var userid string
	if n.op != opUserGroupCreate {
		if userid = params.get(userParam); userid == "" {
			return c.badParam(userParam, errAbsent.Error())
		}
	}
	user := c.p.core().FindUser(userid)
	switch n.op {
	case opSelf:
		if user == c.who.Self {
			return c.pass(question{})
		}
		return c.fail(Failure{Reason: ReasonNotSelf, Detail: "must be that user"})
	case opRealmAllocateUser:
		id, err := config.ParseID(userid)
		if err != nil || id.Token != "" {
			return c.badParam(userParam, "is not the id of a user")
		}
		return c.holds(false, []privilege.Name{privilege.RealmAllocateUser}, "/access/realm", id.Realm)
	}
	if user == nil && n.op != opUserGroupCreate {
		return c.badParam(userParam, "names no user")
	}
	mark := c.mark()
	if c.holds(true, n.privs, groupsPath) {
		return true
	}
	if n.op != opUserGroupCreate && !c.holdsOnGroupOf(user, n.privs) {
		return false
	}
	if n.op != opUserGroup && !c.holdsOnEachGroup(params.get(groupsParam), n.privs) {
		return false
	}
	return c.passAfter(mark)
}

// holdsOnGroupOf passes over the groups that belong to a path. Anybody may be
// invited to those, so they give no power over their members.
func (c *checking) holdsOnGroupOf(user *engine.Account, privs []privilege.Name) bool {
	mark, p, groups := c.mark(), c.p.core(), user.Groups()
	if c.notes != nil { // so that denials list them in order
		groups = slices.SortedFunc(slices.Values(groups), func(a, b uint32) int { return strings.Compare(p.GroupName(a), p.GroupName(b)) })
	}
	for _, group := range groups {
		if id := p.GroupName(group); !names.IsScoped(id) && c.holds(true, privs, groupsPath, id) {
			return c.passAfter(mark)
		}
	}
	return false
}

func (c *checking) holdsOnEachGroup(list string, privs []privilege.Name) bool {
	count := 0
	for group := range strings.FieldsFuncSeq(list, textfile.IsListSeparator) {
		if names.IsScoped(group) || names.IsBuiltinGroup(group) {
			return c.badParam(groupsParam, "names a group that gives no power over its members")
		}
		if !c.p.core().HasGroup(group) {
			return c.badParam(groupsParam, "names a group that does not exist")
		}
		if !c.holds(true, privs, groupsPath, group) {
			return false
		}
		count++
	}
	return count > 0 || c.badParam(groupsParam, errAbsent.Error())
}
