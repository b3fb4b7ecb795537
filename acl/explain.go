package acl

import (
	"errors"
	"slices"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

// Explanation says why something is allowed or denied. It tells of the policy, so
// it is for administrators, not for the caller who was denied.
type Explanation struct {
	User    string
	Allowed bool
	// Reason is that of the first finding, if there is one.
	Reason Reason
	// Findings are the tests that decided: those that passed if Allowed, and those
	// that failed if not. There are none if the user cannot act at all, or passes a
	// rule by being root.
	Findings []Finding
}

// Finding is the outcome of one test.
type Finding struct {
	Reason Reason
	Path   string // clean; empty if the test is not about one
	// Privileges are those asked for that are held on Path if the test passed, and
	// those that are not if it failed.
	Privileges privilege.Set
	// Any says that one privilege is enough.
	Any bool
	// Detail describes a test that is not about privileges, or a fault in the question.
	Detail string
	// Traces has one item for the user, and a second for a separated token. It is
	// empty if no entry could have made a difference.
	Traces []Trace
}

// Trace is how the entries of one user, or of one separated token, bear on a path.
type Trace struct {
	User   string
	Reason Reason
	// Missing is the part of the finding's privileges that this side lacks.
	Missing privilege.Set
	// Sources come from every line that names the user or one of their groups, on
	// the path, on its pools, or above those. They are sorted by effect and line.
	Sources []Source
}

// Explain says why [Policy.Allowed] answers as it does.
func (p *Policy) Explain(user, path string, privs ...privilege.Name) Explanation {
	p = p.stopped()
	who, reason := p.caller(user)
	if reason != "" {
		return Explanation{User: user, Reason: reason}
	}
	var finding Finding
	clean, err := p.CleanPath(path)
	switch {
	case err != nil:
		finding = Finding{Reason: ReasonInvalidPath, Detail: err.Error()}
	case len(privs) == 0:
		finding = Finding{Reason: ReasonUnknownPrivilege, Path: clean, Detail: "no privilege was asked for"}
	default:
		finding = p.examine(who, question{path: clean, privs: privs})
	}
	return Explanation{User: user, Allowed: finding.Reason.allows(), Reason: finding.Reason, Findings: []Finding{finding}}
}

// ExplainRule says why [Policy.Check] answers as it does. Where a [Denial] says
// [ReasonMissingPrivilege], it gives a closer reason if there is one.
func (p *Policy) ExplainRule(user string, rule Rule, params Params) Explanation {
	p = p.stopped()
	var denial *Denial
	if errors.As(p.Check(user, rule, params), &denial) {
		return p.explainDenial(denial)
	}
	who, _ := p.core().Find(user)
	e := Explanation{User: user, Allowed: true, Reason: ReasonRoot}
	if who.Self.Kind() == engine.RootUser {
		return e
	}
	var n notes
	(&checking{p: p, who: p.core().Ask(who), notes: &n}).passes(rule.tree, params)
	for _, q := range n.passed {
		if q.path == "" {
			e.Findings = append(e.Findings, Finding{Reason: ReasonSelf, Detail: `the parameter "userid" names the caller`})
		} else {
			e.Findings = append(e.Findings, p.examine(who, q))
		}
	}
	return e.withFirstReason()
}

func (p *Policy) explainDenial(denial *Denial) Explanation {
	e := Explanation{User: denial.User, Reason: denial.Reason}
	for _, f := range denial.Failures {
		finding := Finding{Reason: f.Reason, Detail: f.Detail}
		if f.Reason == ReasonMissingPrivilege {
			who, _ := p.core().Find(denial.User)
			finding = p.examine(who, question{path: f.Path, privs: slices.Collect(f.Missing.All()), oneIsEnough: f.Any})
		}
		e.Findings = append(e.Findings, finding)
	}
	return e.withFirstReason()
}

func (e Explanation) withFirstReason() Explanation {
	if len(e.Findings) > 0 {
		e.Reason = e.Findings[0].Reason
	}
	return e
}

// question is a test of privileges on a clean path.
type question struct {
	path        string
	privs       []privilege.Name
	oneIsEnough bool
}

func (p *Policy) examine(who engine.Who, q question) Finding {
	at, _ := p.core().Locate(q.path)
	asked, held := privilege.NewSet(q.privs...), p.core().HeldSet(who, at)
	missing := asked.Without(held)
	f := Finding{Path: q.path, Privileges: missing, Any: q.oneIsEnough}
	passed := missing.Len() == 0 || q.oneIsEnough && missing.Len() < asked.Len()
	if passed {
		f.Privileges = asked.Without(missing)
	} else if err := p.Catalog().Validate(q.privs...); err != nil {
		f.Reason, f.Detail = ReasonUnknownPrivilege, err.Error()
		return f
	} else if meant := aclpath.Meant(q.path, p.Catalog().Definition().ListedPaths); meant != "" {
		f.Detail = "the path may be misspelt (did you mean " + meant + "?)"
	}

	ofUser := p.traceOf(who.User, at, f.Privileges)
	if !passed && who.Self.Kind() == engine.Anonymous && ofUser.Missing.Len() < f.Privileges.Len() {
		ofUser.Reason, ofUser.Missing = ReasonAnonymous, f.Privileges
	}
	f.Reason, f.Traces = ofUser.Reason, []Trace{ofUser}
	if who.Self.Kind() == engine.SeparatedToken {
		f.Traces = append(f.Traces, p.traceOf(who.Self, at, f.Privileges))
		switch {
		case passed:
			f.Reason = ReasonGranted
		case ofUser.Missing.Len() > 0:
			f.Reason = ReasonUserLacks
		default:
			f.Reason = ReasonTokenLacks
		}
	}
	return f
}

// traceOf follows one side: a user, or a separated token by itself.
func (p *Policy) traceOf(who *engine.Account, at engine.Place, privs privilege.Set) Trace {
	t := Trace{User: who.Name(), Reason: ReasonRoot}
	if who.Kind() == engine.RootUser {
		return t
	}
	given := p.core().SetOf(func(word uint32) engine.Holding { return p.core().Roles(who, at, word, nil).Given() })
	t.Missing, t.Sources = privs.Without(given), p.sources(append(p.applied(who, at), p.idle(who, at)...))
	some := func(effect Effect, test func(role string) bool) bool {
		return slices.ContainsFunc(t.Sources, func(g Source) bool { return g.Effect == effect && slices.ContainsFunc(g.Roles, test) })
	}
	wouldHelp := func(role string) bool { return p.roleGivesAny(role, t.Missing) }
	switch {
	case t.Missing.Len() == 0:
		t.Reason = ReasonGranted
	case some(EffectApplies, p.denies):
		t.Reason = ReasonNoAccess
	case some(EffectReplaced, wouldHelp):
		t.Reason = ReasonReplaced
	case some(EffectExpired, wouldHelp):
		t.Reason = ReasonEntryExpired
	case some(EffectNotPropagated, wouldHelp):
		t.Reason = ReasonNotPropagated
	default:
		t.Reason = ReasonMissingPrivilege
	}
	return t
}
