package acl

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/internal/engine"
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
	// Expire is the second, in Unix time, at which the roles end; 0 is never.
	Expire int64 `json:",omitempty"`
}

// Effect is what comes of a [Source].
type Effect string

// The effects, in the order in which sources are listed.
const (
	EffectApplies       Effect = "applies"
	EffectOutOfScope    Effect = "out-of-scope"   // it applies, but its group or role belongs to another path, so it gives no privileges
	EffectReplaced      Effect = "replaced"       // by a deeper entry, or by the user's own on the same path
	EffectNotPropagated Effect = "not-propagated" // it ends above the path
	EffectExpired       Effect = "expired"
)

var effects = []Effect{EffectApplies, EffectOutOfScope, EffectReplaced, EffectNotPropagated, EffectExpired}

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
	if s.Expire != 0 {
		through += " until " + time.Unix(s.Expire, 0).UTC().Format(time.RFC3339)
	}
	return fmt.Sprintf("gives %s %s on %s%s", member, shown(strings.Join(s.Roles, ",")), s.Path, through)
}

// bearing is an entry that was met on the way up from a path or from its pools.
type bearing struct {
	engine.Step
	effect Effect
}

// applied returns the entries that the evaluator takes: the direct ones, and then by pool.
func (p *Policy) applied(who *engine.Account, at engine.Place) (all []bearing) {
	var t engine.Trace
	p.core().Roles(who, at, 0, &t) // whether an entry applies is the same in every word
	for _, s := range t.Steps {
		all = append(all, bearing{s, EffectApplies})
	}
	slices.SortStableFunc(all, func(a, b bearing) int { return strings.Compare(a.pool(), b.pool()) })
	return all
}

func (b bearing) pool() string {
	if b.Pool == nil {
		return ""
	}
	return strings.TrimPrefix(b.Pool.Path(), engine.PoolsPath+"/")
}

// idle returns every entry for an account that is on its way, as if none applied.
func (p *Policy) idle(who *engine.Account, at engine.Place) (all []bearing) {
	members := slices.Concat([]uint32{who.ID}, who.Groups(), p.core().BuiltinGroups(who))
	seen := map[engine.Place]bool{}
	walk := func(at engine.Place, pool *engine.Node) {
		for ; at.Node != nil && !seen[at]; at = (engine.Place{Node: p.core().Up(at.Node)}) {
			seen[at] = true
			for _, member := range members {
				if e, ok := at.Node.Entry(member); ok {
					all = append(all, bearing{engine.Step{Who: who, At: at, Entry: e, Pool: pool}, EffectReplaced})
				}
			}
		}
	}
	walk(at, nil)
	if at.Exact {
		for _, pool := range p.core().PoolsOf(at.Node) {
			walk(engine.Place{Node: pool, Exact: true}, pool)
		}
	}
	return all
}

// sources turns entries back into lines. An entry may be met on several ways, so
// each role of a line is listed once, with the most that came of it.
func (p *Policy) sources(bearings []bearing) (all []Source) {
	type share struct {
		node    *engine.Node
		member  uint32
		mention int
		role    string
	}
	listed, now := map[share]bool{}, p.core().Clock()().Unix()
	list := func(b bearing, effect Effect) {
		mentions := p.core().Mentions(b.At.Node, b.Entry.Member)
		stoppedAt := map[string]int{} // by role, the last mention that does not propagate it
		for i, m := range mentions {
			for _, role := range m.Roles {
				if !m.Propagate {
					stoppedAt[role] = i + 1
				}
			}
		}
		path, member, terms := b.At.Node.Path(), p.core().MemberName(b.Entry.Member), p.core().RolesOf(b.Entry).Terms()
		for i, m := range mentions {
			first := len(all)
			for _, role := range m.Roles {
				key, reaches := share{b.At.Node, b.Entry.Member, i, role}, b.At.Exact || stoppedAt[role] <= i
				if listed[key] || !reaches && effect != EffectNotPropagated {
					continue
				}
				listed[key] = true
				g := Source{Line: m.Line, Path: path, Member: member, Pool: b.pool(), Effect: effect, Expire: terms[role].Expire}
				switch {
				case !reaches:
				case g.Expire != 0 && now >= g.Expire:
					g.Effect = EffectExpired
				case effect == EffectApplies && engine.Void(path, member, role) && !p.denies(role):
					g.Effect = EffectOutOfScope
				}
				at := slices.IndexFunc(all[first:], func(other Source) bool { return other.Effect == g.Effect && other.Expire == g.Expire })
				if at < 0 {
					at, all = len(all)-first, append(all, g)
				}
				all[first+at].Roles = append(all[first+at].Roles, role)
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
		return cmp.Or(slices.Index(effects, a.Effect)-slices.Index(effects, b.Effect), a.Line-b.Line,
			strings.Compare(a.Member, b.Member), strings.Compare(a.Path, b.Path))
	})
	return all
}

func (p *Policy) roleGivesAny(role string, privs privilege.Set) bool {
	words, _ := p.core().Role(role)
	for name := range privs.All() {
		if word, bit := p.core().Position(name); words[word]&bit != 0 {
			return true
		}
	}
	return false
}

func (p *Policy) denies(role string) bool {
	words, _ := p.core().Role(role)
	return words[0]&engine.NoAccess != 0
}
