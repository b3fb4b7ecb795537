package authority

import (
	"time"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

// Case is a step that is to be judged.
type Case struct {
	Actor
	*change.Delta
	Strict bool
	Now    func() time.Time
	// Confirmed returns nil if the actor has just given their password.
	Confirmed func() error
}

// rule is one of those against escalation.
type rule struct {
	name string
	// With byWord, check is run for each word of the catalog's privileges.
	byWord bool
	check  func(*judge) error
}

// rules are in the order of what they cost.
var rules = []rule{
	{"quota", false, (*judge).quota},
	{"own account", false, (*judge).ownAccount},
	{"membership", false, (*judge).memberships},
	{"own denial", false, (*judge).ownDenials},
	{"invited denial", false, (*judge).invitedDenials},
	{"shared roles", false, (*judge).sharedRoles},
	{"dropped denials", false, (*judge).droppedDenials},
	{"scoped roles", false, (*judge).scopedRoles},
	{"pool denials", false, (*judge).poolDenials},
	{"token expiry", false, (*judge).tokenExpiries},
	{"strict proof", false, (*judge).strictProof},
	{"strict jobs", false, (*judge).strictJobs},
	{"token strength", true, (*judge).tokenStrength},
	{"entries", true, (*judge).entries},
	{"role changes", true, (*judge).roleChanges},
	{"strict pools", true, (*judge).strictPools},
	{"strict accounts", true, (*judge).strictAccounts},
	{"strict takeover", true, (*judge).strictTakeovers},
}

// Judge returns why the actor may not make a delta, or nil.
func Judge(c Case) error {
	if c.IsRoot() {
		return nil
	}
	if err := c.CheckActive(c.Before.Policy()); err != nil {
		return err
	}
	j := &judge{Case: c}
	j.who, _ = c.Before.Engine.Find(c.ID)
	now := c.Now().Unix()
	for word := range c.Before.Engine.Words() {
		j.word, j.moments = word, nil
		j.now = j.at(now)
		for _, r := range rules {
			if r.byWord || word == 0 {
				if err := r.check(j); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// judge measures the actor as they were before the step.
type judge struct {
	Case
	who     engine.Who
	word    uint32
	now     *moment
	moments map[int64]*moment
	ends    map[endsKey][]int64
}

// mayModify reports whether the actor has Permissions.Modify on a path, or below it.
func (j *judge) mayModify(at where) bool {
	return j.now.before.HoldsAll(j.who, at.in(j.now.before), []privilege.Name{privilege.PermissionsModify})
}

// firstOf returns the first error of check.
func firstOf[T any](all []T, check func(T) error) (err error) {
	for _, item := range all {
		if err = check(item); err != nil {
			break
		}
	}
	return err
}
