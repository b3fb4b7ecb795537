package acl

import (
	"strings"
	"unique"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

// Check returns nil if user passes rule, and a *[Denial] if not. The user
// root@pam passes every rule that is well formed. Passing allocates nothing;
// failing evaluates the rule again to say why, so params must be repeatable.
func (p *Policy) Check(user string, rule Rule, params Params) error {
	c := checking{p: p}
	if reason := p.ask(user, &c.who); reason != "" {
		return &Denial{User: user, Reason: reason}
	}
	if rule.err != nil || rule.tree == nil {
		return &Denial{User: user, Reason: ReasonInvalidRule, Failures: []Failure{{Reason: ReasonInvalidRule, Detail: rule.String()}}}
	}
	if c.who.Self.Kind() == engine.RootUser || c.passes(rule.tree, params) {
		return nil
	}
	var n notes
	c.notes = &n
	c.passes(rule.tree, params)
	denial := &Denial{User: user, Reason: ReasonMissingPrivilege, Failures: n.failures}
	if len(denial.Failures) > 0 {
		denial.Reason = denial.Failures[0].Reason
	}
	return denial
}

// CheckActive returns nil if user exists and is neither disabled nor expired,
// and a *[Denial] if not. The anonymous caller is no user.
func (p *Policy) CheckActive(user string) error {
	if user == config.Anyone && !p.core().Missing() {
		return &Denial{User: user, Reason: ReasonUnknownUser}
	}
	if _, reason := p.caller(user); reason != "" {
		return &Denial{User: user, Reason: reason}
	}
	return nil
}

func (p *Policy) caller(user string) (engine.Who, Reason) {
	var q engine.Query
	reason := p.ask(user, &q)
	return q.Who, reason
}

// ask starts a query, and says why if the caller cannot act.
func (p *Policy) ask(user string, q *engine.Query) Reason {
	if p.core().Missing() {
		return ReasonNoPolicy
	}
	who, known := p.core().Find(user)
	switch *q = p.core().Ask(who); {
	case !known:
		return ReasonUnknownUser
	case q.Active():
		return ""
	case who.User.Until() == engine.Disabled:
		return ReasonUserDisabled
	case who.Self == who.User || p.core().Clock()().Unix() >= who.User.Until():
		return ReasonUserExpired
	}
	return ReasonTokenExpired
}

// checking is one evaluation of a rule. Params travels beside it, since escape
// analysis would otherwise move the caller's closure to the heap.
type checking struct {
	p   *Policy
	who engine.Query
	*notes

	// Trees often test one path several times, so the last two are kept.
	located [2]locatedTemplate
}

type locatedTemplate struct {
	id unique.Handle[string]
	at engine.Place
}

func (c *checking) passes(n *ruleNode, params Params) bool {
	switch n.op {
	case opAnd:
		for _, child := range n.children {
			if !c.passes(child, params) {
				return false
			}
		}
		return true
	case opOr:
		mark := c.mark()
		for _, child := range n.children {
			if c.passes(child, params) {
				return c.passAfter(mark)
			}
			c.failAfter(mark)
		}
		return false
	case opPerm, opPermAny:
		if n.required != "" && params.get(n.required) == "" {
			return c.badParam(n.required, errAbsent.Error())
		}
		if at, ok := c.locatePlain(&n.path, params); ok && c.notes == nil {
			return c.enough(n.op == opPermAny, n.privs, at)
		}
		return c.passesOnPath(n, params)
	}
	switch {
	case c.who.Self.Kind() == engine.Anonymous:
		return c.fail(Failure{Reason: ReasonAnonymous, Detail: "the anonymous caller has no account, and cannot administer"})
	case n.op == opPermModify:
		return c.passesOnPath(n, params)
	}
	return c.passesOnUser(n, params)
}

// locatePlain is the short way to a template's place. If it is false, only the
// long way can tell whether there is one.
func (c *checking) locatePlain(t *template, params Params) (at engine.Place, ok bool) {
	for i := range c.located {
		if c.located[i].id == t.id {
			return c.located[i].at, true
		}
	}
	var room [engine.ShortPath]byte
	path := t.fillPlain(&room, params)
	if path == nil {
		return engine.Place{}, false
	}
	if at, ok = c.p.core().LocateClean(path); ok {
		c.located[1], c.located[0] = c.located[0], locatedTemplate{t.id, at}
	}
	return at, ok
}

func (c *checking) enough(oneIsEnough bool, privs []privilege.Name, at engine.Place) bool {
	held := c.who.CountHeld(at, privs)
	return held > 0 && (oneIsEnough || held == len(privs))
}

func (c *checking) passesOnPath(n *ruleNode, params Params) bool {
	if n.op == opPermModify && n.path.isEmpty(params) {
		return c.holds(false, []privilege.Name{privilege.PermissionsModify}, "/access")
	}
	var room [8]string
	parts, param, err := n.path.fill(room[:0], params)
	if err != nil {
		return c.badParam(param, err.Error())
	}
	if n.op != opPermModify {
		return c.holds(n.op == opPermAny, n.privs, parts...)
	}
	var privRoom [4]privilege.Name
	privs := append(privRoom[:0], privilege.PermissionsModify)
	for _, s := range c.p.core().Substitutes() {
		if liesBelow(parts, s.Path) {
			privs = append(privs, s.Privilege)
		}
	}
	return c.holds(true, privs, parts...)
}

// liesBelow reports whether the path in parts has all the segments of top, and more.
func liesBelow(parts []string, top string) bool {
	top = strings.TrimSuffix(top, "/")
	for _, part := range parts {
		for segment := range strings.SplitSeq(part, "/") {
			switch {
			case segment == "":
			case top == "":
				return true
			case !aclpath.Within(top[1:], segment):
				return false
			default:
				top = top[1+len(segment):]
			}
		}
	}
	return false
}

// holds tests privileges on the path that parts make up.
func (c *checking) holds(oneIsEnough bool, privs []privilege.Name, parts ...string) bool {
	at, valid := c.p.core().LocateParts(parts...)
	passed := valid && c.enough(oneIsEnough, privs, at)
	if c.notes != nil {
		c.note(passed, oneIsEnough, privs, parts)
	}
	return passed
}
