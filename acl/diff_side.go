package acl

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/privilege"
)

const noMember = ^uint32(0)

// side is one of two policies, with what it has and the other has not. Members,
// nodes and privileges have other numbers there, so they are matched by name.
type side struct {
	*Policy
	clock func() time.Time

	twins   []uint32              // by member: its number on the other side, or noMember
	changed map[uint32][]string   // by member: paths where its entry is not the other side's
	moved   map[uint32][][]string // by member: paths that only here are in a pool it may reach

	meanings map[uint32]string         // by grant
	shared   map[string]*privilege.Set // by their holdings
}

func newSide(p *Policy) *side {
	if p.missing() {
		p, _ = Compile(&config.Users{Users: map[string]config.User{config.Root: {Enabled: false}}}, nil) // cannot fail
	}
	return &side{
		Policy: p, clock: p.stoppedClock(),
		changed: map[uint32][]string{}, moved: map[uint32][][]string{},
		meanings: map[uint32]string{}, shared: map[string]*privilege.Set{},
	}
}

func (s *side) compare(other *side) {
	s.twins = make([]uint32, s.memberCount())
	for member := range s.memberCount() {
		twin, exists := other.findMember(s.memberName(member))
		if s.twins[member] = twin; !exists {
			s.twins[member] = noMember
		}
	}
	movedInto := map[uint32][]string{} // by pool
	for node := range s.nodes.len() {
		path := s.nodes.name(node)
		var theirEntries []entry
		theirPools := map[string]bool{}
		if twin, exists := other.nodes.find(path); exists {
			theirEntries = other.entriesOn(twin)
			for _, pool := range other.poolsOf(twin) {
				theirPools[other.nodes.name(pool)] = true
			}
		}
		for _, e := range s.entriesOn(node) {
			if theirs, ok := findEntry(theirEntries, s.twins[e.member]); !ok || s.meaning(e) != other.meaning(theirs) {
				s.changed[e.member] = append(s.changed[e.member], path)
			}
		}
		for _, pool := range s.poolsOf(node) {
			if !theirPools[s.nodes.name(pool)] {
				movedInto[pool] = append(movedInto[pool], path)
			}
		}
	}
	movedBelow := map[uint32][]string{} // by each node that a pool may inherit from
	for pool, paths := range movedInto {
		for node := pool; node != noNode; node = s.nodes.at(node).up {
			movedBelow[node] = append(movedBelow[node], paths...)
		}
	}
	for node, paths := range movedBelow {
		for _, e := range s.entriesOn(node) {
			s.moved[e.member] = append(s.moved[e.member], paths)
		}
	}
}

// meaning spells out what an entry gives, in terms that any catalog shares.
func (s *side) meaning(e entry) string {
	text, seen := s.meanings[e.grant]
	if !seen {
		for i, h := range s.holdings[e.grant:][:2*s.words] {
			text += fmt.Sprintln(h&^allBits, s.appendNames(nil, uint32(i/2), h&allBits))
		}
		s.meanings[e.grant] = text
	}
	return text
}

func (s *side) standpoint(who uint32) standpoint {
	if who == noMember || !s.active(who, s.clock) {
		return standpoint{}
	}
	self := s.accounts.at(who)
	point := standpoint{active: true, root: s.accounts.at(self.user).kind == rootUser, separated: self.kind == separatedToken, who: who}
	members := s.membersFor(who)
	point.members = members[:0]
	for _, member := range members {
		if len(s.atlas().paths[member]) > 0 {
			point.members = append(point.members, member)
		}
	}
	return point
}

var noPrivileges privilege.Set

// heldAround returns what is held on a path, and what it passes down.
func (s *side) heldAround(account standpoint, path string) (on, below *privilege.Set) {
	at, valid := s.locate(path)
	if !valid || !account.active {
		return &noPrivileges, &noPrivileges
	}
	return s.sharedSet(account.who, at), s.sharedSet(account.who, place{node: at.node})
}

func (s *side) sharedSet(who uint32, at place) *privilege.Set {
	key := make([]byte, 0, 32)
	for word := range s.words {
		key = binary.LittleEndian.AppendUint64(key, uint64(s.held(who, at, word, nil)))
	}
	set := s.shared[string(key)]
	if set == nil {
		held := s.heldSet(who, at)
		set = &held
		s.shared[string(key)] = set
	}
	return set
}

// outermost drops the paths that lie within another.
func outermost(paths sortedPaths) (tops []string) {
	for _, path := range paths {
		if len(tops) == 0 || !aclpath.Within(path, tops[len(tops)-1]) {
			tops = append(tops, path)
		}
	}
	return tops
}
