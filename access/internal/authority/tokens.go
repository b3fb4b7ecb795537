package authority

import (
	"slices"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/internal/engine"
)

// obtainedTokens are those that get a secret, or that may be worth more than before
// to whoever has theirs.
func (j *judge) obtainedTokens() []string {
	tokens := slices.Clip(j.Secrets)
	for _, c := range j.Tokens {
		if c.Before != nil && c.After != nil && (c.After.Full && !c.Before.Full || outlives(c.After.Expire, c.Before.Expire)) {
			tokens = append(tokens, c.ID)
		}
	}
	return tokens
}

// eachObtained calls check for each of those, if the actor is a token.
func (j *judge) eachObtained(check func(token engine.Who) error) error {
	if !j.IsToken() {
		return nil
	}
	return firstOf(j.obtainedTokens(), func(id string) error {
		token, _ := j.After.Engine.Find(id)
		return check(token)
	})
}

// tokenExpiries keeps a token from obtaining one that stops later. The expiry of
// another user does not count, since it can be lifted.
func (j *judge) tokenExpiries() error {
	return j.eachObtained(func(token engine.Who) error {
		stops := j.who.Until()
		if token.User.ID == j.who.User.ID {
			stops = j.who.Self.Until()
		}
		if token.Self.Until() > stops {
			return fault.Deniedf("the token %s cannot make a token that expires after it does", j.ID)
		}
		return nil
	})
}

// tokenStrength keeps a token from obtaining one that could come to hold more: a
// denial can be lifted, and an entry that hides a stronger one can go. So every
// entry counts by itself.
func (j *judge) tokenStrength() error {
	return j.eachObtained(func(token engine.Who) error {
		members, actor := []uint32{token.Self.ID}, j
		if token.Self.Kind() == engine.FullToken {
			members = token.Members()
		}
		switch {
		case token.User.ID != j.who.User.ID:
		case j.who.Self.Kind() == engine.FullToken, token.Self.ID == j.who.Self.ID && token.Self.Kind() == engine.SeparatedToken:
			return nil // it will always hold as much
		case token.Self.Kind() == engine.SeparatedToken: // one user holds both back
			actor = &judge{Case: j.Case, who: engine.Who{Self: j.who.Self, User: j.who.Self}, word: j.word}
			actor.now = actor.at(j.now.second)
		}
		for m := range actor.momentsOf(witness{}, "/") {
			if m != actor.now && m.second >= token.Self.Until() { // one that has expired can be brought back
				break
			}
			if err := firstOf(members, func(member uint32) error { return actor.covers(m, member, token.Self.Name()) }); err != nil {
				return err
			}
		}
		return nil
	})
}

// covers returns nil if the actor holds all that each entry of a member gives, wherever it could apply.
func (j *judge) covers(m *moment, member uint32, token string) error {
	for path := range m.after.Atlas().Paths(member).Within("/") {
		node := m.after.Node(path)
		e, _ := node.Entry(member)
		for _, at := range j.reach(m, path) {
			exact := !at.below && (at.path == path || slices.Contains(m.after.PoolsOf(at.in(m.after).Node), node))
			if beyond := m.after.Gives(e, exact, j.word) & at.lacking; beyond != 0 {
				return j.refuse("the token "+token+" could come to hold", beyond, at)
			}
		}
	}
	return nil
}
