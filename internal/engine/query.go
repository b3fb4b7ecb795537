package engine

import (
	"github.com/realmgate/realmgate/internal/persist"
	"github.com/realmgate/realmgate/privilege"
)

// Query asks about one account at one instant. It reads the clock once at most, so
// a grant and a denial that end together are never seen apart.
type Query struct {
	Who
	p     *Policy
	trace *Trace
	now   int64
	timed bool // now has been read
}

// Ask starts a Query.
func (p *Policy) Ask(who Who) Query { return Query{Who: who, p: p} }

func (q *Query) instant() int64 {
	if !q.timed {
		q.now, q.timed = q.p.now().Unix(), true
	}
	return q.now
}

// Active is that of Who.
func (q *Query) Active() bool {
	return (q.Self.Word|q.User.Word)&ends == 0 || q.instant() < q.Until()
}

// Allowed is that of acl.Policy.
func (p *Policy) Allowed(user, path string, privs []privilege.Name) bool {
	if p.Missing() {
		return false
	}
	self, node := persist.FindBoth(&p.accounts, user, &p.nodes, path)
	q, at, ok := Query{Who: Who{(*Account)(self), (*Account)(self)}, p: p}, Place{(*Node)(node), true}, true
	if self == nil || q.Self.Kind() != OrdinaryUser {
		q.Who, ok = p.whoIs(user, q.Self)
	}
	if ok && node == nil {
		at, ok = p.locateOther(path)
	}
	return ok && q.Active() && len(privs) > 0 && q.CountHeld(at, privs) == len(privs)
}

// HoldsAll is false if no privilege is given.
func (p *Policy) HoldsAll(who Who, at Place, privs []privilege.Name) bool {
	return len(privs) > 0 && p.CountHeld(who, at, privs) == len(privs)
}

// CountHeld returns how many of privs an account is configured to hold.
func (p *Policy) CountHeld(who Who, at Place, privs []privilege.Name) int {
	return (&Query{Who: who, p: p}).CountHeld(at, privs)
}

// Held returns one word of what an account is configured to hold.
func (p *Policy) Held(who Who, at Place, word uint32, t *Trace) Holding {
	return (&Query{Who: who, p: p, trace: t}).held(at, word)
}

// Roles returns the union of those that apply to an account, itself or through
// its groups, directly or through pools.
func (p *Policy) Roles(who *Account, at Place, word uint32, t *Trace) Holding {
	return (&Query{p: p, trace: t}).roles(who, at, word)
}

// Inherited is Roles without the pools.
func (p *Policy) Inherited(who *Account, at Place, word uint32, t *Trace) Holding {
	q := &Query{p: p, trace: t}
	return q.andAbove(who, q.level(who, &at.Node.Value.Data, at.Node.ID, at.column(word)), at.Node.Word, word)
}
