package engine

import (
	"strings"
	"sync"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/userfile"
)

// With returns the policy after a delta, which shares with p all that the delta
// does not touch. file is user.cfg after it. An error is a delta that gives a file
// which would not parse or compile.
func (p *Policy) With(d *userfile.Delta, file *userfile.File) (*Policy, error) {
	next, atlas := new(*p), new(*p.Atlas())
	next.file, next.mentions, next.roleLists = file, nil, nil
	next.atlas, next.warnings = func() *Atlas { return atlas }, sync.OnceValue(next.findWarnings)
	e := &editor{Policy: next, atlas: atlas}
	if err := checkGroups(d); err != nil {
		return nil, err
	}
	e.putRecords(d)
	for _, link := range d.Memberships {
		e.putMembership(link)
	}
	for _, c := range d.Entries {
		if err := e.putEntry(c); err != nil {
			return nil, err
		}
	}
	if err := e.putPools(d); err != nil {
		return nil, err
	}
	e.putRoles(d)
	e.copyUsers()
	for _, member := range e.touched {
		e.settle(member)
	}
	next.root = next.nodeByID(p.root.ID)
	return next, nil
}

func checkGroups(d *userfile.Delta) error {
	for _, c := range d.Groups {
		if err := aclpath.CheckID("group", c.ID); err != nil {
			return err
		}
	}
	for _, link := range d.Memberships {
		if err := aclpath.CheckID("group", link.Of); err != nil {
			return err
		}
	}
	return nil
}

// editor changes a Policy that nobody else has yet. Its root is stale meanwhile.
type editor struct {
	*Policy
	atlas   *Atlas
	changed []string // the accounts that were stored
	touched []uint32 // members that may have come to be named in vain, or not at all
}

func (e *editor) putRoles(d *userfile.Delta) {
	for _, c := range d.Roles {
		item, _ := e.roles.Draft(strings.Clone(c.ID))
		grants := e.grantsWith(c.ID)
		switch {
		case e.isBuiltin(c.ID):
			e.doubts++
		case c.After == nil:
			if e.roles.Delete(item.ID); len(grants) > 0 {
				e.doubts++
			}
		default:
			item.Value.Data = e.holdingsOf(c.After.Privileges, false)
			if e.roles.Put(item); c.After.Privileges.Without(e.catalog.Privileges()).Len() > 0 {
				e.doubts++
			}
		}
		for _, start := range grants {
			e.fillGrant(start)
		}
	}
}
