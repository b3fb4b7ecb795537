package access

import (
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/login"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
)

// The kinds of error, for errors.Is.
var (
	ErrNotFound = fault.ErrNotFound
	ErrExists   = fault.ErrExists
	ErrInvalid  = fault.ErrInvalid
	// ErrDenied is [acl.ErrDenied]: the actor may not do this.
	ErrDenied = acl.ErrDenied
	// ErrUnconfirmed is an ErrDenied for want of [Admin.Confirm].
	ErrUnconfirmed = fault.ErrUnconfirmed
	// ErrUnauthenticated is a wrong password, code, ticket or token. It does not
	// say which, so it is safe to show; the log has the cause.
	ErrUnauthenticated = fault.ErrUnauthenticated
	// ErrThrottled says that too many logins are waiting for their turn.
	ErrThrottled = fault.ErrThrottled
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

// public gives an error from one of the rooms its exported type.
func public(err error) error {
	switch e := err.(type) { //nolint:errorlint // one that is wrapped is only the cause of another
	case *fault.Field:
		return (*FieldError)(e)
	case *login.Challenge:
		return (*Challenge)(e)
	}
	return err
}
