package engine

import (
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/privilege"
)

// The built-in groups and the anonymous caller are in no table, so no line of a
// file can change them. Their numbers are above all that an Index gives.
const (
	anonymousMember = persist.FirstSpareID
	usersMember     = groupBit | persist.FirstSpareID
	anyoneMember    = usersMember + 1
)

var anonymous = &Account{Value: persist.Named[account]{Name: names.Anyone}, ID: anonymousMember, Word: uint32(Anonymous)}

var builtinGroups = []uint32{usersMember, anyoneMember}

// administering are the privileges with which package access changes things. The
// anonymous caller never holds one, whatever the entries say.
var administering = []privilege.Name{
	privilege.GroupAllocate, privilege.PermissionsModify, privilege.PoolAllocate, privilege.RealmAllocate,
	privilege.RealmAllocateUser, privilege.SysModify, privilege.UserModify,
}

func builtinMember(group string) uint32 {
	if group == names.Users {
		return usersMember
	}
	return anyoneMember
}

// skippedBuiltins returns how many of builtinGroups, from the first, it is not in.
func (a *Account) skippedBuiltins() int {
	switch a.Kind() {
	case OrdinaryUser, RootUser:
		return 0
	case Anonymous:
		return 1
	}
	return len(builtinGroups)
}

// BuiltinGroups returns those that an account is in. It may leave them out if no
// entry names one.
func (p *Policy) BuiltinGroups(a *Account) []uint32 {
	if !p.namesBuiltin {
		return nil
	}
	return builtinGroups[a.skippedBuiltins():]
}
