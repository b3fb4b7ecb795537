package access

import (
	"errors"
	"fmt"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
)

// The kinds of error, for errors.Is.
var (
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("already exists")
	ErrInvalid  = errors.New("invalid")
	// ErrDenied is [acl.ErrDenied]: the actor may not do this.
	ErrDenied = acl.ErrDenied
	// ErrUnauthenticated is a wrong password, code, ticket or token. It does not
	// say which, so it is safe to show; the log has the cause.
	ErrUnauthenticated = errors.New("authentication failure")
	// ErrThrottled says that too many logins are waiting for their turn.
	ErrThrottled = errors.New("too many login attempts; try again later")
	// ErrUnavailable is [config.ErrUnavailable]: a Store, a file or a realm
	// cannot be used. Its text is for administrators, not for clients.
	ErrUnavailable = config.ErrUnavailable
)

// FieldError is an [ErrInvalid] that one value is to blame for.
type FieldError struct {
	// Field is the value's name in Proxmox VE's API, such as "userid" or "email".
	Field string
	Err   error
}

func (e *FieldError) Error() string { return e.Err.Error() }

// Unwrap returns ErrInvalid and the cause.
func (e *FieldError) Unwrap() []error { return []error{ErrInvalid, e.Err} }

// invalid returns nil if err is nil.
func invalid(field string, err error) error {
	if err == nil {
		return nil
	}
	return &FieldError{Field: field, Err: err}
}

func invalidf(field, format string, args ...any) error {
	return invalid(field, fmt.Errorf(format, args...))
}

// kindError matches its kind without repeating the kind's text.
type kindError struct {
	kind    error
	message string
}

func (e kindError) Error() string { return e.message }
func (e kindError) Unwrap() error { return e.kind }

func errorf(kind error, format string, args ...any) error {
	return kindError{kind, fmt.Sprintf(format, args...)}
}

func deniedf(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{ErrDenied}, args...)...)
}

func unavailable(err error) error {
	if err == nil || errors.Is(err, ErrUnavailable) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}
