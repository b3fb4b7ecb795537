// Package fault has the kinds of error that package access returns.
package fault

import (
	"errors"
	"fmt"
	"iter"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
)

// The kinds; package access describes them.
var (
	ErrNotFound        = errors.New("not found")
	ErrExists          = errors.New("already exists")
	ErrInvalid         = errors.New("invalid")
	ErrUnauthenticated = errors.New("authentication failure")
	ErrThrottled       = errors.New("too many login attempts; try again later")
	ErrUnconfirmed     = Deniedf("this change needs the current password")
	ErrClosed          = Unavailable(errors.New("the Manager is closed"))
)

// Field becomes an access.FieldError on its way out.
type Field struct {
	Field string
	Err   error
}

func (e *Field) Error() string { return e.Err.Error() }

// Unwrap returns ErrInvalid and the cause.
func (e *Field) Unwrap() []error { return []error{ErrInvalid, e.Err} }

// Invalid blames a field, unless err is nil.
func Invalid(field string, err error) error {
	if err == nil {
		return nil
	}
	return &Field{Field: field, Err: err}
}

// Invalidf blames a field.
func Invalidf(field, format string, args ...any) error {
	return Invalid(field, fmt.Errorf(format, args...))
}

type kindError struct {
	kind    error
	message string
}

func (e kindError) Error() string { return e.message }
func (e kindError) Unwrap() error { return e.kind }

// Errorf matches its kind without repeating the kind's text.
func Errorf(kind error, format string, args ...any) error {
	return kindError{kind, fmt.Sprintf(format, args...)}
}

// Deniedf is an acl.ErrDenied.
func Deniedf(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{acl.ErrDenied}, args...)...)
}

// Wrongf is why a login, a ticket or a token is refused. It is for the log.
func Wrongf(format string, args ...any) error { return Errorf(realm.ErrCredentials, format, args...) }

// Unavailable marks err as a config.ErrUnavailable, unless it is nil.
func Unavailable(err error) error {
	if err == nil || errors.Is(err, config.ErrUnavailable) {
		return err
	}
	return fmt.Errorf("%w: %w", config.ErrUnavailable, err)
}

// NotFound suggests one of known, which is nil unless the actor may list them anyway.
func NotFound(what, id string, known iter.Seq[string]) error {
	suggestion := ""
	if known != nil {
		suggestion = names.DidYouMean(id, known)
	}
	return Errorf(ErrNotFound, "the %s %s does not exist%s", what, textfile.Quote(id), suggestion)
}

// Exists says that a name is taken.
func Exists(what, id string) error {
	return Errorf(ErrExists, "the %s %s already exists", what, textfile.Quote(id))
}
