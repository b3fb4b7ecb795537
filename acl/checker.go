// Package acl decides who may do what. It does no I/O.
//
// [Compile] turns user.cfg into an immutable [Policy]. A [Checker] holds the
// current one; a daemon gets its Checker from access.Manager, and calls
// [Checker.Allowed] for privileges on a path, or [Checker.Check] for a [Rule].
//
// A Policy also says why ([Policy.Explain]), who ([Policy.WhoCan]) and where
// ([Policy.Filter], [Policy.Where]), and [Diff] says what a change would do.
//
// Wherever a function takes a user, a token's full id works too.
package acl

import (
	"sync/atomic"

	"github.com/realmgate/realmgate/privilege"
)

// Checker answers from a Policy that can be swapped. It is safe for concurrent
// use and takes no lock; each call sees one policy. The zero value denies.
type Checker struct{ policy atomic.Pointer[Policy] }

// NewChecker returns a Checker that starts with policy.
func NewChecker(policy *Policy) *Checker {
	c := new(Checker)
	c.policy.Store(policy)
	return c
}

// Policy returns the current policy. That may be nil, which denies everything.
func (c *Checker) Policy() *Policy {
	if c == nil {
		return nil
	}
	return c.policy.Load()
}

// Swap puts policy in force and returns the one before it.
func (c *Checker) Swap(policy *Policy) *Policy { return c.policy.Swap(policy) }

// Allowed is [Policy.Allowed] on the current policy.
func (c *Checker) Allowed(user, path string, privs ...privilege.Name) bool {
	return c.Policy().Allowed(user, path, privs...)
}

// Check is [Policy.Check] on the current policy.
func (c *Checker) Check(user string, rule Rule, params Params) error {
	return c.Policy().Check(user, rule, params)
}
