package authority

import (
	"iter"
	"slices"

	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/names"
)

// A group may have every user in it, so its members are not judged one by one. Those
// whom no other entry on the way to the path sets apart fare like a bare member, who
// has nothing but the group, and who also stands for those yet to come.

// on judges the change for everybody whom the entry of a member applies to.
func (e *effect) on(member string) error {
	bare := e.standIn(member)
	if err := e.check(bare); err != nil || member[0] != '@' {
		return err
	}
	// The bare member may have come to no harm only by luck, which others need not share.
	if e.stirs(bare) || e.isSmall(member) {
		return e.checkEach(e.membersOf(member))
	}
	if member == "@"+names.Anyone {
		if err := e.on("@" + names.Users); err != nil {
			return err
		}
	}
	matters := e.mattersBeside(member)
	for other := range e.namedAbove(member, e.path, matters) {
		var err error
		if other[0] != '@' {
			err = e.check(e.standIn(other))
		} else if both := e.standIn(member, other); e.stirs(both) {
			if err = e.checkEach(e.membersOfBoth(member, other)); err == nil && names.IsBuiltinGroup(member[1:]) {
				err = e.check(both)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *effect) checkEach(users iter.Seq[string]) error {
	for user := range users {
		if err := e.check(e.standIn(user)); err != nil {
			return err
		}
	}
	return nil
}

// mattersBeside returns what another entry must give to set somebody apart, for a
// change to the entry of a member.
func (e *effect) mattersBeside(member string) engine.Holding {
	var lacking, gives engine.Holding
	for m := range e.momentsOf(e.standIn(member), e.path) {
		for _, at := range e.reach(m, e.path) {
			gain, _ := e.beyond(at, engine.AllBits, 0)
			lacking |= gain
		}
	}
	before, after := e.Before.RolesOf(e.path, member), e.After.RolesOf(e.path, member)
	for _, side := range [...]struct {
		p     *engine.Policy
		roles []string
	}{{e.now.before, before.All()}, {e.now.after, after.All()}} {
		for _, role := range side.roles {
			words, _ := side.p.Role(role)
			gives |= words[e.word]
		}
	}
	uncovers := after.IsZero() || after.Ends != "" || after.Propagating == "" && before.Propagating != ""
	switch {
	case lacking == 0 && !e.sharing:
		return 0
	case gives&(lacking|engine.NoAccess) != 0: // any entry may have hidden it
		return engine.Applies
	case uncovers || e.Strict:
		return engine.NoAccess | lacking
	}
	return engine.NoAccess
}

// namedAbove yields the members of a group, and the other groups, that are given some
// of matters on a path or above it.
func (j *judge) namedAbove(group, path string, matters engine.Holding) iter.Seq[string] {
	return func(yield func(string) bool) {
		p, seen := j.now.before, map[uint32]bool{}
		number, exists := p.Member(group)
		if !exists || matters == 0 {
			return
		}
		for node := range chain(p, path) {
			for e := range node.Entries() {
				if e.Member == number || p.Gives(e, true, j.word)&matters == 0 || seen[e.Member] {
					continue
				}
				if engine.IsGroup(e.Member) || p.Account(e.Member).IsIn(number) {
					if seen[e.Member] = true; !yield(p.MemberName(e.Member)) {
						return
					}
				}
			}
		}
	}
}

// smallGroup is so many bytes of members' ids, which are quicker to judge than to sort out.
const smallGroup = 256

func (j *judge) sizeOf(group string) int {
	if names.IsBuiltinGroup(group[1:]) {
		return j.Before.File().Text().Len() + smallGroup + 1
	}
	_, bytes := j.Before.File().Members(group[1:])
	return bytes
}

func (j *judge) isSmall(group string) bool { return j.sizeOf(group) <= smallGroup }

// membersOf yields those of a "@group". For a built-in one, it also yields every
// group, for its members to come.
func (j *judge) membersOf(group string) iter.Seq[string] {
	if !names.IsBuiltinGroup(group[1:]) {
		members, _ := j.Before.File().Members(group[1:])
		return members
	}
	return func(yield func(string) bool) {
		for who := range j.Before.Engine.Everyone() {
			if who.Self.Kind() == engine.OrdinaryUser && !yield(who.Self.Name()) {
				return
			}
		}
		for id := range j.Before.File().Groups("") {
			if !yield("@" + id) {
				return
			}
		}
		yield("@" + names.Users)
	}
}

func (j *judge) membersOfBoth(a, b string) iter.Seq[string] {
	if j.sizeOf(a) > j.sizeOf(b) {
		a, b = b, a
	}
	number, _ := j.Before.Engine.Member(b)
	return func(yield func(string) bool) {
		for user := range j.membersOf(a) {
			if j.Before.Engine.StandIn(user).IsIn(number) && !yield(user) {
				return
			}
		}
	}
}

// witnessesOf returns those who stand, on a path, for all whom a member's entries apply to.
func (j *judge) witnessesOf(member, path string) (all []string) {
	switch all = []string{member}; {
	case member[0] != '@':
		return all
	case j.isSmall(member):
		return slices.AppendSeq(all, j.membersOf(member))
	case member == "@"+names.Anyone:
		all = append(all, "@"+names.Users)
	}
	for other := range j.namedAbove(member, path, engine.Applies) {
		if other[0] != '@' || names.IsBuiltinGroup(member[1:]) {
			all = append(all, other)
		}
		if other[0] == '@' && !names.IsBuiltinGroup(other[1:]) {
			all = slices.AppendSeq(all, j.membersOfBoth(member, other))
		}
	}
	return all
}
