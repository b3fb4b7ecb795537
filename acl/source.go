package acl

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"strings"

	"github.com/realmgate/realmgate/privilege"
)

// Source is what one acl line gives one of its members, and what comes of that on
// the path that was asked about.
type Source struct {
	Line   int    // in user.cfg; 0 if the entry was not read from a file
	Path   string // of the entry
	Member string // a user, a token, or "@" and a group
	Roles  []string
	// Pool is the id of a pool through which the entry bears on the path, or "".
	Pool   string
	Effect Effect
}

// Effect is what comes of a [Source].
type Effect string

// The effects, in the order in which sources are listed.
const (
	EffectApplies       Effect = "applies"
	EffectReplaced      Effect = "replaced"       // by a deeper entry, or by the user's own on the same path
	EffectNotPropagated Effect = "not-propagated" // it ends above the path
)

var effects = []Effect{EffectApplies, EffectReplaced, EffectNotPropagated}

// String returns a clause such as "line 4 gives the group ops PVEVMUser on /vms".
// It leaves out the effect.
func (s Source) String() string { return s.origin() + " " + s.gives() }

func (s Source) origin() string {
	if s.Line == 0 {
		return "an entry"
	}
	return fmt.Sprint("line ", s.Line)
}

func (s Source) gives() string {
	member, through := shown(s.Member), ""
	if group, isGroup := strings.CutPrefix(member, "@"); isGroup {
		member = "the group " + group
	}
	if s.Pool != "" {
		through = " (through the pool " + s.Pool + ")"
	}
	return fmt.Sprintf("gives %s %s on %s%s", member, shown(strings.Join(s.Roles, ",")), s.Path, through)
}

// bearing is an entry that was met on the way up from a path or from its pools.
type bearing struct {
	step
	effect Effect
}

// applied returns the entries that the evaluator takes.
func (p *Policy) applied(who uint32, at place) (all []bearing) {
	var t trace
	p.given(who, at, 0, &t) // whether an entry applies is the same in every word
	for _, s := range t.steps {
		all = append(all, bearing{s, EffectApplies})
	}
	return all
}

// idle returns every entry for an account that is on its way, as if none applied.
func (p *Policy) idle(who uint32, at place) (all []bearing) {
	members := append([]uint32{who}, p.groupsOf(who)...)
	seen := map[place]bool{}
	walk := func(at place, pool uint32) {
		for ; at.node != noNode && !seen[at]; at = (place{node: p.nodes.at(at.node).up}) {
			seen[at] = true
			for _, member := range members {
				if e, ok := findEntry(p.entriesOn(at.node), member); ok {
					all = append(all, bearing{step{who: who, at: at, entry: e, pool: pool}, EffectReplaced})
				}
			}
		}
	}
	walk(at, noNode)
	if at.exact {
		for _, pool := range p.poolsOf(at.node) {
			walk(place{node: pool, exact: true}, pool)
		}
	}
	return all
}

// sources turns entries back into lines. An entry may be met on several ways, so
// each role of a line is listed once, with the most that came of it.
func (p *Policy) sources(bearings []bearing) (all []Source) {
	type share struct {
		mention int
		role    string
	}
	listed := map[share]bool{}
	list := func(b bearing, effect Effect) {
		first, mentions := p.mentionsOf(b.at.node, b.entry.member)
		stoppedAt := map[string]int{} // by role, the last mention that does not propagate it
		for i, m := range mentions {
			for _, role := range p.roles[m.roles] {
				if !m.propagate {
					stoppedAt[role] = i + 1
				}
			}
		}
		for i, m := range mentions {
			g := Source{Line: int(m.line), Path: p.nodes.name(m.node), Member: p.memberName(m.member), Effect: effect}
			if b.pool != noNode {
				g.Pool = strings.TrimPrefix(p.nodes.name(b.pool), poolsPath+"/")
			}
			for _, role := range p.roles[m.roles] {
				reaches := b.at.exact || stoppedAt[role] <= i
				if key := (share{first + i, role}); !listed[key] && (reaches || effect == EffectNotPropagated) {
					listed[key], g.Roles = true, append(g.Roles, role)
				}
			}
			if g.Roles != nil {
				all = append(all, g)
			}
		}
	}
	for _, b := range bearings {
		list(b, b.effect)
	}
	for _, b := range bearings {
		list(b, EffectNotPropagated)
	}
	slices.SortStableFunc(all, func(a, b Source) int {
		return cmp.Or(slices.Index(effects, a.Effect)-slices.Index(effects, b.Effect), a.Line-b.Line, strings.Compare(a.Member, b.Member))
	})
	return all
}

// mentionsOf also returns the position of the first.
func (p *Policy) mentionsOf(node, member uint32) (int, []mention) {
	from := func(member uint32) int {
		return sort.Search(len(p.mentions), func(i int) bool {
			m := &p.mentions[i]
			return m.node > node || m.node == node && m.member >= member
		})
	}
	first := from(member)
	return first, p.mentions[first:from(member+1)]
}

func (p *Policy) roleGivesAny(role string, privs privilege.Set) bool {
	words := p.role(role)
	for name := range privs.All() {
		if pos := p.positionOf(name); pos != nil && words[pos.word]>>pos.bit&1 != 0 {
			return true
		}
	}
	return false
}
