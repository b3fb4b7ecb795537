package engine

import (
	"slices"

	"github.com/realmgate/realmgate/internal/names"
)

// StandIn returns the account of a user or a token, as it would be if it existed.
// For one or more "@groups" it returns a user who is in those and has no entry. If
// that is only the group of anyone, it is the anonymous caller.
func (p *Policy) StandIn(members ...string) *Account {
	a, kind := &Account{ID: anonymousMember}, OrdinaryUser
	var groups []uint32
	for _, name := range members {
		switch member, mentioned := p.Member(name); {
		case len(members) == 1 && member == anyoneMember, name == names.Anyone:
			return anonymous
		case name[0] == '@':
			if mentioned && member < usersMember {
				groups = append(groups, member)
			}
		case mentioned && p.Account(member).Kind() != absent:
			return p.Account(member)
		default:
			if mentioned {
				a.ID, groups = member, slices.Clone(p.Account(member).listedIn())
			}
			if names.IsToken(name) {
				kind = SeparatedToken
			}
		}
	}
	slices.Sort(groups)
	a.set(kind, Forever, groups)
	return a
}

// HasEndings is false if no entry ends.
func (p *Policy) HasEndings() bool { return p.endings.Len() > 0 }

// IsIn reports whether a member is one of the account's groups, built in or not.
func (a *Account) IsIn(member uint32) bool {
	_, listed := slices.BinarySearch(a.Groups(), member)
	return listed || slices.Contains(builtinGroups[a.skippedBuiltins():], member)
}
