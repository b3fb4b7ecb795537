package acl

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

// Change is what one user or token gains and loses in one part of the tree. With
// neither gains nor losses, it is an exception to a Change further up.
type Change struct {
	User string
	Path string
	// Below says that this is about the paths under Path, and not Path itself.
	Below  bool
	Gained privilege.Set
	Lost   privilege.Set
}

// String returns a line such as "joe@pve gains VM.Audit below /vms".
func (c Change) String() string {
	var what []string
	if c.Gained.Len() > 0 {
		what = append(what, "gains "+c.Gained.String())
	}
	if c.Lost.Len() > 0 {
		what = append(what, "loses "+c.Lost.String())
	}
	if len(what) == 0 {
		what = append(what, "sees no change")
	}
	where := " on "
	if c.Below {
		where = " below "
	}
	return shown(c.User) + " " + strings.Join(what, " and ") + where + c.Path
}

// Diff returns every difference between what two policies allow, sorted by user
// and then in the order of the tree. A nil policy allows nothing.
//
// The result is exact. For any user or token, and any path that both policies
// accept, the privileges on which their [Policy.Allowed] differ are those of
//
//  1. the Change for that path that is not Below, or if there is none,
//  2. the Below Change for the nearest path above it that has one.
//
// If there is neither, nothing differs. A Change that would only repeat rule 2
// is left out, so a Below Change also stands for paths under it that have entries
// or are in pools. To hold its gains against what someone else may do, test those
// paths as well, or use [Policy.Where].
//
// Disabled and expired accounts hold nothing, and expired entries give nothing, by
// each policy's clock at the time of the call. So moving an expiry that is still ahead is no change, and neither
// is an entry for a disabled user or an empty group.
func Diff(before, after *Policy) []Change {
	d := differ{
		sides:  [2]*side{newSide(before), newSide(after)},
		deltas: map[[2]*privilege.Set]*delta{},
		byText: map[string]*delta{},
	}
	d.otherRules = d.sides[0].Additive() != d.sides[1].Additive()
	d.sides[0].compare(d.sides[1])
	d.sides[1].compare(d.sides[0])

	type outcome struct {
		user    string
		changes []Change
	}
	var outcomes []outcome
	alike, total := map[string][]Change{}, 0
	visit := func(user string, accounts [2]standpoint) {
		key := string(accounts[1].appendKey(accounts[0].appendKey(nil)))
		changes, seen := alike[key]
		if !seen {
			changes = d.changes(accounts)
			alike[key] = changes
		}
		if len(changes) > 0 {
			outcomes, total = append(outcomes, outcome{user, changes}), total+len(changes)
		}
	}
	old, next := d.sides[0], d.sides[1]
	for was := range old.Everyone() {
		is, stays := next.Find(was.Self.Name())
		visit(was.Self.Name(), [2]standpoint{old.standpoint(was, true), next.standpoint(is, stays)})
	}
	for is := range next.Everyone() {
		if _, stays := old.Find(is.Self.Name()); !stays {
			visit(is.Self.Name(), [2]standpoint{{}, next.standpoint(is, true)})
		}
	}

	slices.SortFunc(outcomes, func(a, b outcome) int { return strings.Compare(a.user, b.user) })
	all := slices.Grow([]Change(nil), total)
	for _, o := range outcomes {
		for _, change := range o.changes {
			change.User = o.user
			all = append(all, change)
		}
	}
	return all
}

type differ struct {
	sides  [2]*side // before and after
	deltas map[[2]*privilege.Set]*delta
	byText map[string]*delta
	// otherRules says that the same entries may come to something else.
	otherRules bool
}

// delta is shared, so that equal ones have the same address. No change is nil.
type delta struct{ gained, lost privilege.Set }

// standpoint is all that decides what an account holds in one policy. The zero
// value holds nothing.
type standpoint struct {
	active, root, separated, anonymous bool

	who     engine.Who
	members []uint32 // those of who that have entries
}

// appendKey writes the same for accounts that hold the same, such as the
// thousands of users who differ only in groups that have no entries.
func (s standpoint) appendKey(key []byte) []byte {
	for _, flag := range [...]bool{s.active, s.root, s.separated, s.anonymous} {
		if key = append(key, 0); flag {
			key[len(key)-1] = 1
		}
	}
	key = binary.AppendUvarint(key, uint64(len(s.members)))
	for _, member := range s.members {
		key = binary.AppendUvarint(key, uint64(member))
	}
	return key
}

// changes evaluates one account wherever the difference may start or end.
func (d *differ) changes(accounts [2]standpoint) (changes []Change) {
	var paths []string
	for _, top := range d.touched(accounts) {
		paths = append(paths, top)
		for i, s := range d.sides {
			paths = s.Atlas().AppendLandmarks(paths, accounts[i].members, top)
			if top != "/" {
				paths = slices.AppendSeq(paths, s.Atlas().Contents(top).Within("/"))
			}
		}
	}
	var above trail[*delta]
	for _, path := range sortPaths(paths) {
		wasOn, wasBelow := d.sides[0].heldAround(accounts[0], path)
		isOn, isBelow := d.sides[1].heldAround(accounts[1], path)
		inherited, on, below := above.above(path), d.between(wasOn, isOn), d.between(wasBelow, isBelow)
		if on != inherited {
			changes = append(changes, on.at(path, false))
		}
		if below != inherited {
			changes = append(changes, below.at(path, true))
			above.leave(path, below)
		}
	}
	return changes
}

// touched returns the tops of the subtrees, none within another, outside of which
// an account's holdings can differ only on the members of pools inside them.
func (d *differ) touched(accounts [2]standpoint) (tops []string) {
	was, is := accounts[0], accounts[1]
	if d.otherRules || was.active != is.active || was.separated != is.separated || was.root || is.root {
		return []string{"/"}
	}
	var paths []string
	for i, s := range d.sides {
		for _, member := range accounts[i].members {
			if _, shared := slices.BinarySearch(accounts[1-i].members, s.twin(member)); shared {
				paths = append(paths, s.changed[member]...)
			} else {
				paths = slices.AppendSeq(paths, s.Atlas().Paths(member).Within("/"))
			}
			for _, moved := range s.moved[member] {
				paths = append(paths, moved...)
			}
		}
	}
	return outermost(sortPaths(paths))
}

func (d *differ) between(was, is *privilege.Set) *delta {
	pair := [2]*privilege.Set{was, is}
	found, seen := d.deltas[pair]
	if seen {
		return found
	}
	if next := (delta{is.Without(*was), was.Without(*is)}); next.gained.Len()+next.lost.Len() > 0 {
		text := next.gained.String() + " " + next.lost.String()
		if d.byText[text] == nil {
			d.byText[text] = &next
		}
		found = d.byText[text]
	}
	d.deltas[pair] = found
	return found
}

func (d *delta) at(path string, below bool) Change {
	if d == nil {
		return Change{Path: path, Below: below}
	}
	return Change{Path: path, Below: below, Gained: d.gained, Lost: d.lost}
}
