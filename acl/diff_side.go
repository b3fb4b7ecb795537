package acl

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

const noMember = ^uint32(0)

// side is one of two policies, with what it has and the other has not. Members,
// nodes and privileges may have other numbers there, so they are matched by name.
type side struct {
	*engine.Policy
	other *side

	twins   map[uint32]uint32     // see twin
	changed map[uint32][]string   // by member: paths where its entry is not the other side's
	moved   map[uint32][][]string // by member: paths that only here are in a pool it may reach

	meanings map[uint32]string         // by grant
	shared   map[string]*privilege.Set // by their holdings
}

func newSide(p *Policy) *side {
	if p.core().Missing() {
		p, _ = Compile(&config.Users{Users: map[string]config.User{config.Root: {Enabled: false}}}, nil) // cannot fail
	}
	return &side{
		Policy: p.stopped().core(),
		twins:  map[uint32]uint32{}, changed: map[uint32][]string{}, moved: map[uint32][][]string{},
		meanings: map[uint32]string{}, shared: map[string]*privilege.Set{},
	}
}

// twin returns a member's number on the other side, or noMember.
func (s *side) twin(member uint32) uint32 {
	twin, known := s.twins[member]
	if !known {
		if twin, known = s.other.Member(s.MemberName(member)); !known {
			twin = noMember
		}
		s.twins[member] = twin
	}
	return twin
}

func (s *side) compare(other *side) {
	s.other = other
	movedInto := map[*engine.Node][]string{} // by pool
	for node := range s.Nodes() {
		path := node.Path()
		twin := other.Node(path)
		if twin == nil {
			twin = new(engine.Node)
		}
		for e := range node.Entries() {
			if theirs, ok := twin.Entry(s.twin(e.Member)); !ok || s.meaning(e) != other.meaning(theirs) {
				s.changed[e.Member] = append(s.changed[e.Member], path)
			}
		}
		theirPools := other.PoolsOf(twin)
		for _, pool := range s.PoolsOf(node) {
			if _, stays := slices.BinarySearchFunc(theirPools, pool.Path(), func(n *engine.Node, path string) int { return aclpath.Compare(n.Path(), path) }); !stays {
				movedInto[pool] = append(movedInto[pool], path)
			}
		}
	}
	movedBelow := map[*engine.Node][]string{} // by each node that a pool may inherit from
	for pool, paths := range movedInto {
		for node := pool; node != nil; node = s.Up(node) {
			movedBelow[node] = append(movedBelow[node], paths...)
		}
	}
	for node, paths := range movedBelow {
		for e := range node.Entries() {
			s.moved[e.Member] = append(s.moved[e.Member], paths)
		}
	}
}

// meaning spells out what an entry gives, in terms that any catalog shares.
func (s *side) meaning(e engine.Entry) string {
	text, seen := s.meanings[e.Grant]
	if !seen {
		for i := range 2 * s.Words() {
			h := s.Gives(e, i%2 == 1, i/2)
			text += fmt.Sprintln(h&^engine.AllBits, s.AppendNames(nil, i/2, h))
		}
		s.meanings[e.Grant] = text
	}
	return text
}

func (s *side) standpoint(who engine.Who, exists bool) standpoint {
	if !exists || !who.Active(s.Clock()) {
		return standpoint{}
	}
	return standpoint{
		active: true, root: who.User.Kind() == engine.RootUser, separated: who.Self.Kind() == engine.SeparatedToken,
		anonymous: who.Self.Kind() == engine.Anonymous, who: who,
		members: slices.DeleteFunc(who.Members(), func(member uint32) bool { return s.Atlas().Paths(member).Len() == 0 }),
	}
}

var noPrivileges privilege.Set

// heldAround returns what is held on a path, and what it passes down.
func (s *side) heldAround(account standpoint, path string) (on, below *privilege.Set) {
	at, valid := s.Locate(path)
	if !valid || !account.active {
		return &noPrivileges, &noPrivileges
	}
	return s.sharedSet(account.who, at), s.sharedSet(account.who, engine.Place{Node: at.Node})
}

func (s *side) sharedSet(who engine.Who, at engine.Place) *privilege.Set {
	key := make([]byte, 0, 32)
	for word := range s.Words() {
		key = binary.LittleEndian.AppendUint64(key, uint64(s.Held(who, at, word, nil)))
	}
	set := s.shared[string(key)]
	if set == nil {
		held := s.HeldSet(who, at)
		set = &held
		s.shared[string(key)] = set
	}
	return set
}

// outermost takes sorted paths, and drops those that lie within another.
func outermost(paths []string) (tops []string) {
	for _, path := range paths {
		if len(tops) == 0 || !aclpath.Within(path, tops[len(tops)-1]) {
			tops = append(tops, path)
		}
	}
	return tops
}
