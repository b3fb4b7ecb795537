package acl

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/privilege"
)

// ParseRule reads a check tree in Proxmox VE's JSON form, such as
//
//	["perm", "/vms/{vmid}", ["VM.Audit"]]
func ParseRule(data []byte) (Rule, error) {
	rule := parseRule(data, 0)
	if err := rule.Validate(nil); err != nil {
		return Rule{}, err
	}
	return rule, nil
}

// UnmarshalJSON is [ParseRule].
func (r *Rule) UnmarshalJSON(data []byte) (err error) {
	*r, err = ParseRule(data)
	return err
}

// arguments reads the items of a JSON list in turn, and keeps the first fault.
type arguments struct {
	items []json.RawMessage
	err   error
}

func (a *arguments) fail(format string, args ...any) {
	if a.err == nil {
		a.err = fmt.Errorf(format, args...)
	}
}

func next[T string | []privilege.Name | json.RawMessage](a *arguments, what string) (value T) {
	if len(a.items) == 0 {
		a.fail("%s is missing", what)
		return value
	}
	if string(a.items[0]) == "null" || json.Unmarshal(a.items[0], &value) != nil {
		a.fail("expected %s, not %s", what, textfile.Quote(string(a.items[0])))
	}
	a.items = a.items[1:]
	return value
}

// options reads the remaining items as pairs; a value may be a string or not.
func (a *arguments) options(known ...string) map[string]string {
	options := map[string]string{}
	for len(a.items) > 0 {
		name := strings.ReplaceAll(next[string](a, "an option"), "-", "_")
		value := strings.Trim(string(next[json.RawMessage](a, "the value of "+textfile.Quote(name))), `"`)
		if _, twice := options[name]; twice || !slices.Contains(known, name) {
			a.fail("the option %s is unknown or repeated", textfile.Quote(name))
		}
		options[name] = value
	}
	return options
}

func parseRule(data []byte, depth int) Rule {
	if depth >= maxRuleDepth {
		return Rule{err: errTooDeep}
	}
	var a arguments
	if err := json.Unmarshal(data, &a.items); err != nil {
		return Rule{err: errors.New(`expected a JSON list such as ["perm", "/", ["Sys.Audit"]]`)}
	}
	var rule Rule
	switch kind := next[string](&a, "the kind of check"); kind {
	case "and", "or":
		rules := make([]Rule, len(a.items))
		for i, item := range a.items {
			rules[i] = parseRule(item, depth+1)
		}
		if kind == "and" {
			return And(rules...)
		}
		return Or(rules...)
	case "perm":
		rule = parsePerm(&a)
	case "perm-modify":
		rule = PermModify(next[string](&a, "a path"))
	case "userid-group":
		rule = parseUserGroup(&a)
	case "userid-param":
		switch test := next[string](&a, "a test"); test {
		case "self":
			rule = Self()
		case string(privilege.RealmAllocateUser):
			rule = RealmAllocateUser()
		default:
			a.fail(`userid-param takes "self" or "Realm.AllocateUser", not %s`, textfile.Quote(test))
		}
	default:
		a.fail("unknown check %s", textfile.Quote(kind))
	}
	if len(a.items) > 0 {
		a.fail("unexpected %s", textfile.Quote(string(a.items[0])))
	}
	if a.err != nil {
		return Rule{err: a.err}
	}
	return rule
}

func parsePerm(a *arguments) Rule {
	path, privs := next[string](a, "a path"), next[[]privilege.Name](a, "a list of privileges")
	options := a.options("any", "require_param")
	rule := Perm(path, privs...)
	if oneIsEnough, err := textfile.Flag(options["any"]); err != nil {
		a.fail("any: %w", err)
	} else if oneIsEnough {
		rule = PermAny(path, privs...)
	}
	if name, ok := options["require_param"]; ok {
		rule = rule.RequireParam(name)
	}
	return rule
}

func parseUserGroup(a *arguments) Rule {
	privs := next[[]privilege.Name](a, "a list of privileges")
	switch form, given := a.options("groups_param")["groups_param"]; {
	case !given || form == "0" || form == "false":
		return UserGroup(privs...)
	case form == "create" || form == "1" || form == "true":
		return UserGroupCreate(privs...)
	case form == "update":
		return UserGroupUpdate(privs...)
	}
	return Rule{err: errors.New(`groups_param is "create" or "update"`)}
}

// MarshalJSON returns the form that [ParseRule] reads.
func (r Rule) MarshalJSON() ([]byte, error) {
	if err := r.Validate(nil); err != nil {
		return nil, err
	}
	return []byte(r.tree.json()), nil
}

// String returns the rule as JSON, or else what is wrong with it.
func (r Rule) String() string {
	if err := r.Validate(nil); err != nil {
		return err.Error()
	}
	return r.tree.json()
}

func (n *ruleNode) json() string {
	path, privs := encode(n.path.text), encode(n.privs)
	items := map[op][]string{
		opAnd:               {`"and"`},
		opOr:                {`"or"`},
		opPerm:              {`"perm"`, path, privs},
		opPermAny:           {`"perm"`, path, privs, `"any"`, "1"},
		opPermModify:        {`"perm-modify"`, path},
		opSelf:              {`"userid-param"`, `"self"`},
		opRealmAllocateUser: {`"userid-param"`, `"Realm.AllocateUser"`},
		opUserGroup:         {`"userid-group"`, privs},
		opUserGroupCreate:   {`"userid-group"`, privs, `"groups_param"`, `"create"`},
		opUserGroupUpdate:   {`"userid-group"`, privs, `"groups_param"`, `"update"`},
	}[n.op]
	if n.required != "" {
		items = append(items, `"require_param"`, encode(n.required))
	}
	for _, child := range n.children {
		items = append(items, child.json())
	}
	return "[" + strings.Join(items, ",") + "]"
}

func encode[T string | []privilege.Name](value T) string {
	data, _ := json.Marshal(value) // strings cannot fail
	return string(data)
}
