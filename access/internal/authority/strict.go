package authority

import (
	"slices"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/names"
)

// account returns a user or token as it really is, held back by its user.
func (j *judge) account(id string) (w witness) {
	if who, exists := j.Before.Engine.Find(id); exists {
		w.before = who
	}
	if who, exists := j.After.Engine.Find(id); exists {
		w.after = who
	}
	return w
}

// eachSpot calls check wherever, and whenever, a witness or the actor holds something else.
func (j *judge) eachSpot(w witness, check func(*moment, spot) error) error {
	for m := range j.momentsOf(w, "/") {
		if m.reaches[""] == nil { // a reach without the members of pools, which landmarks has where they matter
			m.reaches[""] = j.appendSpots(nil, m, j.weakPaths(m.before, "/"))
		}
		for _, spots := range [...][]spot{m.reaches[""], j.landmarks(m, w, "/")} {
			if err := firstOf(spots, func(at spot) error { return check(m, at) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// strictAccounts judges those whose groups change, or the time for which they can act.
// The latter gain or lose all that they hold, if only later.
func (j *judge) strictAccounts() error {
	if !j.Strict || len(j.Users)+len(j.Tokens)+len(j.Memberships) == 0 || j.mayModifyAll() {
		return nil
	}
	var accounts []string
	otherExpiry := map[string]bool{} // which the policy does not show of a user who is disabled
	for _, c := range j.Users {
		otherExpiry[c.ID] = c.Before != nil && c.After != nil && c.Before.Expire != c.After.Expire
		accounts = append(accounts, c.ID)
	}
	for _, c := range j.Tokens {
		accounts = append(accounts, c.ID)
	}
	for _, link := range j.Memberships {
		accounts = append(accounts, link.Member)
	}
	slices.Sort(accounts)
	e := &effect{judge: j}
	return firstOf(slices.Compact(accounts), func(id string) error {
		w := j.account(id)
		sameLife := w.before.Self != nil && w.after.Self != nil && w.before.Self.Until() == w.after.Self.Until() && !otherExpiry[id]
		if sameLife && w.before.Self.Kind() == w.after.Self.Kind() && slices.Equal(w.before.Self.Groups(), w.after.Self.Groups()) {
			return nil
		}
		return j.eachSpot(w, func(m *moment, at spot) error {
			if sameLife {
				return e.compare(m, w, []spot{at})
			}
			if before, after := j.held(m, w, at.where); !at.free && (before|after)&at.lacking != 0 {
				return j.refuse("this change bears on somebody who holds", (before|after)&at.lacking, at)
			}
			return nil
		})
	})
}

// strictTakeovers keeps an actor from getting into an account that holds more than they do.
func (j *judge) strictTakeovers() error {
	if !j.Strict {
		return nil
	}
	users := slices.Concat(j.Passwords, j.Factors)
	for _, token := range j.obtainedTokens() {
		users = append(users, names.Owner(token))
	}
	for _, c := range j.Users {
		if c.Before != nil && c.After != nil && c.Before.Keys != c.After.Keys && !factor.IsMarker(c.After.Keys) {
			users = append(users, c.ID)
		}
	}
	return firstOf(users, func(user string) error {
		if user == j.ID {
			return nil
		}
		w := j.account(user)
		return j.eachSpot(w, func(m *moment, at spot) error {
			if _, holds := j.held(m, w, at.where); holds&at.lacking != 0 {
				return j.refuse("this change opens the account of somebody who holds", holds&at.lacking, at)
			}
			return nil
		})
	})
}

// strictProof keeps a stolen ticket or token from getting a secret that outlasts it.
func (j *judge) strictProof() error {
	switch {
	case !j.Strict:
		return nil
	case len(j.Passwords) > 0 && j.IsToken():
		return ErrTokenCannot
	case len(j.obtainedTokens()) == 0:
		return nil
	case j.IsToken():
		return fault.Deniedf("an API token cannot make, widen or prolong a token")
	}
	return j.Confirmed()
}
