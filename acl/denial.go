package acl

import (
	"errors"
	"fmt"
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/privilege"
)

// ErrDenied matches every [Denial].
var ErrDenied = errors.New("permission denied")

// Reason is a stable code for why something was decided. Later releases may add codes.
type Reason string

// Why a caller was denied.
const (
	ReasonNoPolicy         Reason = "no-policy"     // none is loaded, or it is too stale
	ReasonUnknownUser      Reason = "unknown-user"  // or token
	ReasonUserDisabled     Reason = "user-disabled" // for a token, its user
	ReasonUserExpired      Reason = "user-expired"  // for a token, its user
	ReasonTokenExpired     Reason = "token-expired"
	ReasonInvalidRule      Reason = "invalid-rule"      // see Rule.Validate
	ReasonInvalidParameter Reason = "invalid-parameter" // missing, malformed, or naming nothing
	ReasonNotSelf          Reason = "not-self"          // "userid" is someone else
	ReasonAnonymous        Reason = "anonymous"         // that caller cannot administer
	ReasonMissingPrivilege Reason = "missing-privilege"
)

// Closer reasons for a missing privilege, which only an [Explanation] gives.
const (
	ReasonInvalidPath      Reason = "invalid-path"
	ReasonUnknownPrivilege Reason = "unknown-privilege" // the catalog lacks it, or none was given
	ReasonUserLacks        Reason = "user-lacks"        // the user of a separated token; perhaps the token too
	ReasonTokenLacks       Reason = "token-lacks"       // a separated token needs its own entry
	ReasonNoAccess         Reason = "no-access"         // that role applies
	ReasonReplaced         Reason = "replaced"          // an entry would give it, but another replaces it
	ReasonEntryExpired     Reason = "entry-expired"     // an entry gave it, but has expired
	ReasonNotPropagated    Reason = "not-propagated"    // an entry would give it, but ends above the path
)

// Why a caller was allowed.
const (
	ReasonGranted Reason = "granted" // by entries
	ReasonRoot    Reason = "root"    // root@pam needs no entry
	ReasonSelf    Reason = "self"    // "userid" is the caller
)

func (r Reason) allows() bool { return r == ReasonGranted || r == ReasonRoot || r == ReasonSelf }

// Denial is the error of a failed check. It tells of the policy, so it is for
// logs and administrators, not for the caller who was denied.
type Denial struct {
	User string
	// Reason is that of the first test that failed.
	Reason Reason
	// Failures are the tests that failed: the first of an "and", and every
	// branch of an "or". There are none if the caller cannot act at all.
	Failures []Failure
}

// Failure is one test of a rule that did not hold.
type Failure struct {
	Reason Reason
	Path   string // clean; empty if the test is not about one
	// Missing are the privileges that are not held on Path.
	Missing privilege.Set
	// Any says that one of Missing would have been enough.
	Any bool
	// Detail says what is wrong with a parameter or a rule.
	Detail string
}

func (f Failure) String() string {
	switch {
	case f.Detail != "":
		return f.Detail
	case f.Any && f.Missing.Len() > 1:
		return fmt.Sprintf("needs one of %s on %s", f.Missing, f.Path)
	}
	return fmt.Sprintf("needs %s on %s", f.Missing, f.Path)
}

func (d *Denial) Error() string {
	why := strings.ReplaceAll(string(d.Reason), "-", " ")
	if len(d.Failures) > 0 {
		failures := make([]string, len(d.Failures))
		for i, f := range d.Failures {
			failures[i] = f.String()
		}
		why = strings.Join(failures, ", or ")
	}
	return fmt.Sprintf("%v for %s: %s", ErrDenied, textfile.Quote(d.User), why)
}

// Is makes a Denial match [ErrDenied].
func (d *Denial) Is(target error) bool { return target == ErrDenied }
