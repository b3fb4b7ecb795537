package acl

import (
	"errors"
	"fmt"
	"slices"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// Params returns the value of a request's parameter, or "" if it is absent. The
// PathValue method of http.Request fits. A nil Params has no values.
type Params func(name string) string

func (p Params) get(name string) string {
	if p == nil {
		return ""
	}
	return p(name)
}

// Rule is a check tree: a condition on a caller and a request's parameters. It
// never changes. Build one with the functions that return a Rule, or with
// [ParseRule].
//
// Paths are templates, such as "/vms/{vmid}". A value fills one segment, so it
// cannot move a check to another path. It may hold slashes only in "{name}"
// alone, in "{name...}", and right after "/pool/".
//
// A malformed Rule carries its error, which [Rule.Validate] returns. It denies
// everyone, as the zero Rule does.
type Rule struct {
	tree *ruleNode
	err  error
}

type ruleNode struct {
	op       op
	depth    int
	children []*ruleNode
	path     template
	privs    []privilege.Name
	required string // a parameter
}

type op uint8

const (
	opAnd op = iota
	opOr
	opPerm
	opPermAny
	opPermModify
	opSelf
	opRealmAllocateUser
	opUserGroup
	opUserGroupCreate
	opUserGroupUpdate
)

const maxRuleDepth = 32

// The parameters that the rules about users read.
const (
	userParam   = "userid"
	groupsParam = "groups"
)

var errTooDeep = errors.New("a check tree is at most 32 deep")

// And holds if all of rules do.
func And(rules ...Rule) Rule { return combine(opAnd, rules) }

// Or holds if one of rules does.
func Or(rules ...Rule) Rule { return combine(opOr, rules) }

func combine(o op, rules []Rule) Rule {
	if len(rules) == 0 {
		return Rule{err: errors.New(`"and" and "or" need at least one rule`)}
	}
	n := &ruleNode{op: o}
	for _, rule := range rules {
		if err := rule.fault(); err != nil {
			return Rule{err: err}
		}
		n.children, n.depth = append(n.children, rule.tree), max(n.depth, rule.tree.depth+1)
	}
	if n.depth >= maxRuleDepth {
		return Rule{err: errTooDeep}
	}
	return Rule{tree: n}
}

// Perm holds if the caller has all of privs on path.
func Perm(path string, privs ...privilege.Name) Rule { return needing(opPerm, privs).on(path) }

// PermAny holds if the caller has one of privs on path.
func PermAny(path string, privs ...privilege.Name) Rule { return needing(opPermAny, privs).on(path) }

// PermModify holds if the caller has Permissions.Modify on path, or the
// catalog's substitute for it there. An empty path means "/access".
func PermModify(path string) Rule {
	rule := Rule{tree: &ruleNode{op: opPermModify}}
	if path == "" {
		return rule
	}
	return rule.on(path)
}

// Self holds if the parameter "userid" is the caller. A token is not its user.
func Self() Rule { return Rule{tree: &ruleNode{op: opSelf}} }

// RealmAllocateUser holds if the caller has Realm.AllocateUser on
// /access/realm/<realm of "userid">. That user need not exist.
func RealmAllocateUser() Rule { return Rule{tree: &ruleNode{op: opRealmAllocateUser}} }

// UserGroup holds if the user "userid" exists, and the caller has one of privs
// on /access/groups, or on /access/groups/<group> for a group of that user.
func UserGroup(privs ...privilege.Name) Rule { return needing(opUserGroup, privs) }

// UserGroupCreate holds if the caller has one of privs on /access/groups; or if
// the parameter "groups" lists groups that exist, and the caller has one on each.
func UserGroupCreate(privs ...privilege.Name) Rule { return needing(opUserGroupCreate, privs) }

// UserGroupUpdate holds if both [UserGroup] and [UserGroupCreate] do.
func UserGroupUpdate(privs ...privilege.Name) Rule { return needing(opUserGroupUpdate, privs) }

func needing(o op, privs []privilege.Name) Rule {
	if len(privs) == 0 {
		return Rule{err: errors.New("a rule needs at least one privilege")}
	}
	for _, name := range privs {
		if err := names.Plain("privilege", string(name)); err != nil {
			return Rule{err: err}
		}
	}
	return Rule{tree: &ruleNode{op: o, privs: slices.Clone(privs)}}
}

// on finishes a rule that nobody else has yet.
func (r Rule) on(path string) Rule {
	if r.err == nil {
		r.tree.path, r.err = parseTemplate(path)
	}
	return r
}

// RequireParam returns a [Perm] or [PermAny] rule that is also false if the
// parameter is absent.
func (r Rule) RequireParam(name string) Rule {
	if err := errors.Join(r.fault(), names.Plain("parameter", name)); err != nil {
		return Rule{err: err}
	}
	if r.tree.op != opPerm && r.tree.op != opPermAny || r.tree.required != "" {
		return Rule{err: errors.New(`only a "perm" rule can require a parameter, and only one`)}
	}
	n := *r.tree
	n.required = name
	return Rule{tree: &n}
}

func (r Rule) fault() error {
	if r.err == nil && r.tree == nil {
		return errors.New("the rule is empty")
	}
	return r.err
}

// Validate returns why the rule is malformed, or the first of its privileges
// that catalog lacks. Call it at start-up. With a nil catalog it checks the form
// alone.
func (r Rule) Validate(catalog *privilege.Catalog) error {
	err := r.fault()
	if err == nil && catalog != nil {
		var privs []privilege.Name
		r.tree.walk(func(n *ruleNode) { privs = append(privs, n.privs...) })
		err = catalog.Validate(privs...)
	}
	if err != nil {
		return fmt.Errorf("invalid check tree: %w", err)
	}
	return nil
}

// ParamNames returns the sorted names of the parameters that the rule may read.
func (r Rule) ParamNames() []string {
	if r.fault() != nil {
		return nil
	}
	var params []string
	r.tree.walk(func(n *ruleNode) {
		for _, part := range n.path.parts {
			if part.kind != fixed {
				params = append(params, part.text)
			}
		}
		switch n.op {
		case opSelf, opRealmAllocateUser, opUserGroup:
			params = append(params, userParam)
		case opUserGroupCreate:
			params = append(params, groupsParam)
		case opUserGroupUpdate:
			params = append(params, userParam, groupsParam)
		}
		if n.required != "" {
			params = append(params, n.required)
		}
	})
	slices.Sort(params)
	return slices.Compact(params)
}

func (n *ruleNode) walk(visit func(*ruleNode)) {
	visit(n)
	for _, child := range n.children {
		child.walk(visit)
	}
}
