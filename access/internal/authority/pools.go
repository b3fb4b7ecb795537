package authority

import (
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/internal/engine"
)

// namedOnPool is an entry that a pool inherits.
type namedOnPool struct {
	member string
	onRoot bool // and so the pool's members inherit it too
	gives  engine.Holding
}

// eachLink calls check for each path that joins or leaves a pool, where the actor has
// no Permissions.Modify. named are the pool's entries that give some of matters.
func (j *judge) eachLink(matters engine.Holding, check func(pool, path string, named []namedOnPool) error) error {
	p, named := j.now.before, map[string][]namedOnPool{}
	for _, link := range j.PoolMembers {
		if j.mayModify(where{link.Member, false}) {
			continue
		}
		pool := engine.PoolsPath + "/" + link.Of
		if _, known := named[pool]; !known {
			named[pool] = nil
			for node := range chain(p, pool) {
				for e := range node.Entries() {
					if gives := p.Gives(e, node.Path() == pool, j.word); gives&matters != 0 {
						named[pool] = append(named[pool], namedOnPool{p.MemberName(e.Member), node.Path() == "/", gives})
					}
				}
			}
		}
		if err := check(pool, link.Member, named[pool]); err != nil {
			return err
		}
	}
	return nil
}

// poolDenials keeps a sharer from setting or lifting NoAccess through a pool, whether
// or not those denied would hold anything there.
func (j *judge) poolDenials() error {
	return j.eachLink(engine.NoAccess, func(pool, path string, named []namedOnPool) error {
		on := where{path, false}
		return firstOf(named, func(n namedOnPool) error {
			witnesses := []string{n.member}
			if n.onRoot {
				witnesses = j.witnessesOf(n.member, path)
			}
			return firstOf(witnesses, func(name string) error {
				w := j.standIn(name)
				for m := range j.momentsOf(w, path) {
					moves := m.before.Inherited(w.before.Self, where{pool, false}.in(m.before), 0, nil)
					if n.onRoot {
						moves = m.before.Roles(w.before.Self, on.in(m.before), 0, nil) ^ m.after.Roles(w.after.Self, on.in(m.after), 0, nil)
					}
					if moves&engine.NoAccess != 0 && w.before.Self.Kind() != engine.RootUser {
						return fault.Deniedf("the pool denies somebody with NoAccess, so this needs Permissions.Modify on %s", path)
					}
				}
				return nil
			})
		})
	})
}

// strictPools holds a pool's roles to what the actor has on the path that they come to or leave.
func (j *judge) strictPools() error {
	if !j.Strict {
		return nil
	}
	return j.eachLink(engine.AllBits, func(_, path string, named []namedOnPool) error {
		e, on := &effect{judge: j, path: path}, where{path, false}
		var lacking engine.Holding
		for m := range j.momentsOf(witness{}, path) {
			lacking |= j.spot(m, on).lacking
		}
		return firstOf(named, func(n namedOnPool) error {
			if n.gives&lacking == 0 {
				return nil
			}
			return firstOf(j.witnessesOf(n.member, path), func(name string) error {
				w := j.standIn(name)
				for m := range j.momentsOf(w, path) {
					if err := e.compare(m, w, []spot{j.spot(m, on)}); err != nil {
						return err
					}
				}
				return nil
			})
		})
	})
}
