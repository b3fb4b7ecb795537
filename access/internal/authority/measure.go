package authority

import (
	"iter"
	"slices"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

// A policy has endlessly many paths and seconds, but gives something else only where
// an entry or a pool is, and when an entry ends. This file finds those.

// where is a clean path, or with below any path below it that nothing names.
type where struct {
	path  string
	below bool
}

func (w where) in(p *engine.Policy) engine.Place {
	at, _ := p.Locate(w.path)
	at.Exact = at.Exact && !w.below
	return at
}

func (w where) String() string {
	if w.below {
		return "below " + w.path
	}
	return "on " + w.path
}

// spot is a place with what the actor lacks there.
type spot struct {
	where
	lacking engine.Holding
	free    bool // the actor has Permissions.Modify there
}

// moment is the two policies at one second, now or later.
type moment struct {
	second        int64
	before, after *engine.Policy
	reaches       map[string][]spot
}

func (j *judge) at(second int64) *moment {
	if j.moments[second] == nil {
		if j.moments == nil {
			j.moments = map[int64]*moment{}
		}
		instant := time.Unix(second, 0)
		j.moments[second] = &moment{second, j.Before.Engine.At(instant), j.After.Engine.At(instant), map[string][]spot{}}
	}
	return j.moments[second]
}

func (j *judge) spot(m *moment, at where) spot {
	return spot{at, engine.AllBits &^ m.before.Held(j.who, at.in(m.before), j.word, nil), j.mayModify(at)}
}

func (j *judge) appendSpots(spots []spot, m *moment, paths []string) []spot {
	slices.Sort(paths)
	for _, path := range slices.Compact(paths) {
		spots = append(spots, j.spot(m, where{path, false}), j.spot(m, where{path, true}))
	}
	return spots
}

// reach returns the spots that the entries on top can bear on: top itself, those
// below it where the actor may hold less than above, and the members of its pools.
func (j *judge) reach(m *moment, top string) []spot {
	if m.reaches[top] == nil {
		spots := j.appendSpots(nil, m, j.weakPaths(m.before, top))
		for path := range m.before.Atlas().Contents(top).Within("/") {
			spots = append(spots, j.spot(m, where{path, false}))
		}
		m.reaches[top] = spots
	}
	return m.reaches[top]
}

// weakPaths leaves out most members of pools, since a pool only adds unless it denies.
func (j *judge) weakPaths(p *engine.Policy, top string) []string {
	paths, atlas := []string{top}, p.Atlas()
	pooled := atlas.Contents("/").Len() > 0
	for _, member := range j.who.Members() {
		paths = slices.AppendSeq(paths, atlas.Paths(member).Within(top))
		if !pooled {
			continue
		}
		for _, above := range slices.AppendSeq([]string{"/"}, atlas.Paths(member).Within(engine.PoolsPath)) {
			if e, found := p.Node(above).Entry(member); found && p.Gives(e, true, 0)&engine.NoAccess != 0 {
				paths = slices.AppendSeq(paths, atlas.Contents(above).Within(top))
			}
		}
	}
	return paths
}

// mayModifyAll reports whether the actor has Permissions.Modify everywhere.
func (j *judge) mayModifyAll() bool {
	return j.mayModify(where{"/", true}) && !slices.ContainsFunc(j.weakPaths(j.now.before, "/"), func(path string) bool {
		return !j.mayModify(where{path, false}) || !j.mayModify(where{path, true})
	})
}

// witness is somebody whom a step may bear on. It need not exist.
type witness struct{ before, after engine.Who }

// standIn is for what entries give, so no user holds a token back.
func (j *judge) standIn(members ...string) witness {
	before, after := j.Before.Engine.StandIn(members...), j.After.Engine.StandIn(members...)
	return witness{engine.Who{Self: before, User: before}, engine.Who{Self: after, User: after}}
}

// landmarks returns the spots below top where a witness may hold something else than above.
func (j *judge) landmarks(m *moment, w witness, top string) []spot {
	var paths []string
	if w.before.Self != nil {
		paths = m.before.Atlas().AppendLandmarks(paths, w.before.Members(), top)
	}
	if w.after.Self != nil {
		paths = m.after.Atlas().AppendLandmarks(paths, w.after.Members(), top)
	}
	return j.appendSpots(nil, m, paths)
}

// held returns what a witness holds before and after; nothing where it does not exist.
func (j *judge) held(m *moment, w witness, at where) (before, after engine.Holding) {
	if w.before.Self != nil {
		before = m.before.Held(w.before, at.in(m.before), j.word, nil)
	}
	if w.after.Self != nil {
		after = m.after.Held(w.after, at.in(m.after), j.word, nil)
	}
	return before, after
}

// momentsOf yields now, and each later second at which an entry ends that bears on
// the witness or the actor within the reach of top.
func (j *judge) momentsOf(w witness, top string) iter.Seq[*moment] {
	return func(yield func(*moment) bool) {
		if !yield(j.now) || !j.Before.Engine.HasEndings() && !j.After.Engine.HasEndings() {
			return
		}
		seconds := slices.Concat(j.endsOf(j.Before.Engine, j.who, top), j.endsOf(j.Before.Engine, w.before, top), j.endsOf(j.After.Engine, w.after, top))
		slices.Sort(seconds)
		for _, second := range slices.Compact(seconds) {
			if second > j.now.second && !yield(j.at(second)) {
				return
			}
		}
	}
}

func (j *judge) endsOf(p *engine.Policy, who engine.Who, top string) (seconds []int64) {
	if who.Self == nil {
		return nil
	}
	if p.Atlas().Contents(top).Len() > 0 {
		top = "/"
	}
	for _, member := range who.Members() {
		key := endsKey{p, member, top}
		ends, known := j.ends[key]
		if !known {
			paths := p.Atlas().Paths(member)
			nodes := slices.Collect(chain(p, top))
			for _, path := range slices.AppendSeq(slices.Collect(paths.Within(top)), paths.Within(engine.PoolsPath)) {
				nodes = append(nodes, p.Node(path))
			}
			for _, node := range nodes {
				if e, found := node.Entry(member); found && p.RolesOf(e).Ends != "" {
					for _, terms := range p.RolesOf(e).Terms() {
						ends = append(ends, terms.Expire)
					}
				}
			}
			if j.ends == nil {
				j.ends = map[endsKey][]int64{}
			}
			j.ends[key] = ends
		}
		seconds = append(seconds, ends...)
	}
	return seconds
}

type endsKey struct {
	policy *engine.Policy
	member uint32
	top    string
}

// chain yields the nodes whose entries a clean path may inherit.
func chain(p *engine.Policy, path string) iter.Seq[*engine.Node] {
	return func(yield func(*engine.Node) bool) {
		for node := (where{path: path}).in(p).Node; node != nil && yield(node); {
			node = p.Up(node)
		}
	}
}

// refuse tells of privileges that are beyond the actor at a spot. It names nobody else.
func (j *judge) refuse(what string, beyond engine.Holding, at spot) error {
	privileges := privilege.NewSet(j.Before.Engine.AppendNames(nil, j.word, beyond)...)
	return fault.Deniedf("%s %s %s, which %s does not hold there, or not for as long", what, privileges, at, j.ID)
}
