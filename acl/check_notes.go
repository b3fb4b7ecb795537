package acl

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/privilege"
)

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

func (c *checking) note(passed, oneIsEnough bool, privs []privilege.Name, parts []string) {
	path, err := c.p.CleanPath(joinParts(parts))
	switch {
	case err != nil:
		c.fail(Failure{Reason: ReasonInvalidParameter, Detail: err.Error()})
	case passed:
		c.pass(question{path: path, privs: slices.Clone(privs), oneIsEnough: oneIsEnough})
	default:
		at, _ := c.p.core().Locate(path)
		missing := privilege.NewSet(privs...).Without(c.p.core().HeldSet(c.who.Who, at))
		c.fail(Failure{Reason: ReasonMissingPrivilege, Path: path, Missing: missing, Any: oneIsEnough})
	}
}

// joinParts drops surplus slashes, which count against the length of each part
// but not against that of the whole.
func joinParts(parts []string) string {
	var path []byte
	for _, part := range parts {
		if len(part) > aclpath.MaxBytes {
			return strings.Clone(part)
		}
		for segment := range strings.FieldsFuncSeq(part, func(r rune) bool { return r == '/' }) {
			path = append(append(path, '/'), segment...)
		}
	}
	return cmp.Or(string(path), "/")
}
