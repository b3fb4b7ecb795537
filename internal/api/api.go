// Package api is Proxmox VE's access API as a table, for the HTTP handler and the
// command alike. It only translates parameters and results: every rule about who
// may do what is in package access.
package api

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
)

// Op is one route.
type Op struct {
	Route  string // "GET /access/users/{userid}"
	Params []Param
	// Public needs no caller, and NoTokens one who is not a token.
	Public, NoTokens bool
	Run              func(*Call) (Result, error)
}

// Result is a value for encoding/json, in Proxmox VE's shape, or nil.
type Result any

// All is every route.
var All = withIndexes(slices.Concat(userOps, tokenOps, groupOps, roleOps, entryOps, poolOps, realmOps, jobOps, factorOps, loginOps, versionOps))

// Find returns a route that must exist.
func Find(route string) Op {
	return All[slices.IndexFunc(All, func(op Op) bool { return op.Route == route })]
}

// Call is one use of an Op.
type Call struct {
	Args
	Ctx        context.Context
	Manager    *access.Manager
	Admin      *access.Admin // nil for a public route
	Caller     string
	ClientAddr string
	Version    string // to report, if not the default

	// With DryRun, a change is not made; what would come of it goes in Changes.
	DryRun  bool
	Changes []acl.Change
}

// ErrWrongPassword is a wrong confirmation. It is no ErrUnauthenticated, which
// would tell a client that its ticket has ended.
var ErrWrongPassword = fmt.Errorf("%w: the caller's password is wrong", access.ErrDenied)

func (c *Call) change(change func(*access.Tx) error) (err error) {
	if c.DryRun {
		c.Changes, err = c.Admin.Preview(c.Ctx, change)
		return err
	}
	return c.Admin.Update(c.Ctx, change)
}

// confirmed is change with the caller's password, if that parameter has one.
func (c *Call) confirmed(param string, change func(*access.Tx) error) error {
	if password := c.Text(param); password != "" && c.Caller != config.Root {
		admin, err := c.Admin.Confirm(c.Ctx, password, c.ClientAddr)
		if errors.Is(err, access.ErrUnauthenticated) {
			return ErrWrongPassword
		} else if err != nil {
			return err
		}
		c.Admin = admin
	}
	return c.change(change)
}

// changing is the Run of a route that makes one change and returns nothing.
func changing(change func(*Call, *access.Tx) error) func(*Call) (Result, error) {
	return func(c *Call) (Result, error) {
		return nil, c.change(func(tx *access.Tx) error { return change(c, tx) })
	}
}

func invalidf(param, format string, args ...any) error {
	return &access.FieldError{Field: param, Err: fmt.Errorf(format, args...)}
}

// each never returns nil, which JSON would show as null.
func each[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

// only returns the one item of a listing that has the id.
func only[T any](list []T, err error, what, id string, idOf func(T) string) (found T, _ error) {
	if err != nil {
		return found, err
	}
	at := slices.IndexFunc(list, func(item T) bool { return idOf(item) == id })
	if at < 0 {
		return found, fmt.Errorf("%w: the %s %q does not exist", access.ErrNotFound, what, id)
	}
	return list[at], nil
}

// bit is a boolean as Proxmox VE writes it.
func bit(on bool) int {
	if on {
		return 1
	}
	return 0
}
