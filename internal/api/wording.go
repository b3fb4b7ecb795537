package api

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// Worded is an error whose text begins with Proxmox VE's words, which clients match.
type Worded struct {
	Param string // the one to blame
	text  string
	cause error
}

func (w *Worded) Error() string { return w.text }

// Unwrap returns the error that this one stands for.
func (w *Worded) Unwrap() error { return w.cause }

// failures are what Proxmox VE puts before the errors of some routes.
var failures = map[string]string{
	"DELETE /access/groups/{groupid}": "delete group failed: ",
	"DELETE /pools":                   deletePoolFailed,
	"DELETE /pools/{poolid}":          deletePoolFailed,
}

const deletePoolFailed = "delete pool failed: "

// Reword returns what a client should be told of an error of the route.
func (op Op) Reword(c *Call, err error) error {
	if err == nil || c.Admin == nil || errors.Is(err, access.ErrUnavailable) {
		return err
	}
	failure := failures[op.Route]
	switch {
	case errors.Is(err, access.ErrDenied):
		// A rule about a user denies if there is none, which clients must tell from a refusal.
		user := thing{"userid", "user", c.Text("userid")}
		if op.Route != addUserRoute && !errors.Is(err, ErrWrongPassword) && c.seesAllUsers() && user.isMissing(c) {
			return &Worded{user.param, user.missingText(), access.ErrNotFound}
		}
	case errors.Is(err, access.ErrNotFound):
		for _, t := range c.things(op) {
			// Only what the error tells of: the caller may have no right to learn of the others.
			if strings.Contains(err.Error(), t.id[:min(len(t.id), quotedBytes)]) && t.isMissing(c) {
				return &Worded{t.param, failure + t.missingText() + hintOf(err), err}
			}
		}
	case errors.Is(err, access.ErrInvalid) && failure == deletePoolFailed && isFilled(c.Manager.Admin(), c.Text("poolid")):
		return &Worded{"poolid", fmt.Sprintf("%spool '%s' is not empty (%v)", failure, c.Text("poolid"), err), err}
	}
	return err
}

// quotedBytes is how much of a long name an error is sure to hold.
const quotedBytes = 80

func hintOf(err error) string {
	if at := strings.LastIndex(err.Error(), " (did you mean "); at >= 0 {
		return err.Error()[at:]
	}
	return ""
}

func (c *Call) seesAllUsers() bool {
	checker := c.Manager.Checker()
	return checker.Allowed(c.Caller, "/access/groups", privilege.SysAudit) || checker.Allowed(c.Caller, "/access/groups", privilege.UserModify)
}

func isFilled(program *access.Admin, id string) bool {
	pools, _ := program.Pools() // with none, the error stays as it is
	return slices.ContainsFunc(pools, func(p access.Pool) bool {
		return p.ID == id && len(p.Members) > 0 || strings.HasPrefix(p.ID, id+"/")
	})
}

// thing is what a parameter names.
type thing struct{ param, kind, id string }

// things lists what a call expects to exist, each owner before what it owns.
func (c *Call) things(op Op) (things []thing) {
	add := func(param, kind string, ids ...string) {
		for _, id := range ids {
			if id != "" {
				things = append(things, thing{param, kind, id})
			}
		}
	}
	if user := c.Text("userid"); op.Route == addUserRoute {
		add("userid", "domain", names.RealmOf(user))
	} else {
		add("userid", memberKind(user), user)
		if name := c.Text("tokenid"); name != "" {
			add("tokenid", "token", user+"!"+name)
		}
	}
	add("users", "user", c.List("users")...)
	add("groupid", "group", c.Text("groupid"))
	add("groups", "group", each(c.List("groups"), func(id string) string { return strings.TrimPrefix(id, "@") })...)
	add("tokens", "token", c.List("tokens")...)
	add("roleid", "role", c.Text("roleid"))
	add("roles", "role", c.List("roles")...)
	add("poolid", "pool", c.Text("poolid"))
	add("realm", "domain", c.Text("realm"))
	if strings.Contains(op.Route, jobsPath) && !strings.HasPrefix(op.Route, "POST") {
		add("id", "job", c.Text("id"))
	}
	return things
}

func (t thing) isMissing(c *Call) bool {
	program := c.Manager.Admin()
	var err error
	switch t.kind {
	case "user":
		_, err = program.User(t.id)
	case "token":
		_, err = readToken(program, t.id)
	case "group":
		_, err = program.Group(t.id)
	case "role":
		_, err = findRole(program, t.id)
	case "pool":
		_, err = program.Pool(t.id)
	case "domain":
		_, err = program.Realm(t.id)
	case "job":
		_, err = findJob(c, program)
	}
	return errors.Is(err, access.ErrNotFound)
}

func (t thing) missingText() string {
	switch t.kind {
	case "user":
		return fmt.Sprintf("no such user ('%s')", t.id)
	case "token":
		owner := names.Owner(t.id)
		return fmt.Sprintf("no such token '%s' for user '%s'", strings.TrimPrefix(t.id, owner+"!"), owner)
	}
	return fmt.Sprintf("%s '%s' does not exist", t.kind, t.id)
}
