package acl

import "github.com/realmgate/realmgate/internal/textfile"

// notes collects the tests that decide a rule. It is nil unless they are wanted.
type notes struct {
	failures []Failure
	passed   []question // the zero value stands for Self
}

func (n *notes) pass(q question) bool {
	if n != nil {
		n.passed = append(n.passed, q)
	}
	return true
}

func (n *notes) fail(f Failure) bool {
	if n != nil {
		n.failures = append(n.failures, f)
	}
	return false
}

func (n *notes) badParam(name, fault string) bool {
	return n != nil && n.fail(Failure{Reason: ReasonInvalidParameter, Detail: "the parameter " + textfile.Quote(name) + " " + fault})
}

// mark is the point before a choice between alternatives.
type mark struct{ failures, passed int }

func (n *notes) mark() mark {
	if n == nil {
		return mark{}
	}
	return mark{len(n.failures), len(n.passed)}
}

// passAfter forgets the alternatives that failed.
func (n *notes) passAfter(m mark) bool {
	if n != nil {
		n.failures = n.failures[:m.failures]
	}
	return true
}

// failAfter forgets what passed within an alternative that failed.
func (n *notes) failAfter(m mark) {
	if n != nil {
		n.passed = n.passed[:m.passed]
	}
}
