package adminui

import (
	"cmp"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/authority"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// The pages have no rules of their own. What they offer follows from the Manager's
// rights, which cost nothing to ask. Where the rules against escalation have a say,
// it follows from a rehearsal: a change like the real one that is not written.
// An offer grants nothing, since the real change is checked in its own transaction.

func (v *visit) actor() authority.Actor { return authority.Actor{ID: v.user} }

func (v *visit) has(right acl.Rule, about authority.About) bool {
	return v.actor().Check(v.policy(), right, about) == nil
}

var errRehearsed = errors.New("only a rehearsal")

// rehearse returns the error that change would have.
func (v *visit) rehearse(admin *access.Admin, change func(*access.Tx) error) error {
	_, err := admin.Preview(v.ctx, func(tx *access.Tx) error {
		return cmp.Or(change(tx), errRehearsed) // an error spares working out the effect
	})
	if errors.Is(err, errRehearsed) {
		return nil
	}
	if admin == v.admin && errors.Is(err, access.ErrUnavailable) {
		v.outage = err
	}
	return err
}

// may is also true of a change that only lacks the caller's password.
func (v *visit) may(change func(*access.Tx) error) bool {
	err := v.rehearse(v.admin, change)
	return err == nil || errors.Is(err, access.ErrUnconfirmed)
}

// allowed returns those of some names for which a change succeeds. The changes are
// rehearsed together, so none may bear on another.
func (v *visit) allowed(names []string, change func(tx *access.Tx, name string) error) (allowed []string) {
	v.may(func(tx *access.Tx) error {
		allowed = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return change(tx, name) != nil })
		return nil
	})
	return allowed
}

func (v *visit) needsPassword(change func(*access.Tx) error) bool {
	return errors.Is(v.rehearse(v.admin, change), access.ErrUnconfirmed)
}

// need turns the lack of an offer into an error.
func (v *visit) need(offered bool) error {
	if !offered {
		return cmp.Or(v.outage, access.ErrDenied)
	}
	return nil
}

// unused is a name that nothing has.
func unused() string { return "x" + strings.ToLower(rand.Text()) }

func (v *visit) mayAudit() bool { return v.has(authority.Audit, nil) }

func (v *visit) mayAddUser(realm, group string) bool {
	return v.has(authority.AddUser, authority.About{"userid": "new@" + realm, "groups": group})
}

// realmsForNewUsers tries each realm with no group, and then with one that the
// caller has rights on.
func (v *visit) realmsForNewUsers() []access.Realm {
	realms, _ := v.m.Realms() // Health says why not
	groups := append(one(""), v.namesBelow("/access/groups/", privilege.UserModify)...)
	return slices.DeleteFunc(realms, func(realm access.Realm) bool {
		return !slices.ContainsFunc(groups, func(group string) bool { return v.mayAddUser(realm.ID, group) })
	})
}

func (v *visit) maySeeGroup(id string) bool {
	return v.actor().CheckSees(v.policy(), id, authority.ListGroup) == nil
}

func (v *visit) mayChangeGroup(id string) bool { return v.actor().CheckGroup(v.policy(), id) == nil }

func (v *visit) mayChangeRole(id string) bool { return v.actor().CheckRole(v.policy(), id) == nil }

// homes returns a few paths at which the caller may make groups or roles. The first
// is "" if they may make those that belong to none.
func (v *visit) homes(priv privilege.Name, may func(id string) bool) (homes []string) {
	if may("new") {
		homes = one("")
	}
	for _, path := range v.pathsWith(priv) {
		// Rights on /access/groups/<group> are about that group, and make no tenant.
		if len(homes) < mostHints && !strings.HasPrefix(path+"/", "/access/") && may(idAt(path, "new")) {
			homes = append(homes, path)
		}
	}
	return homes
}

func (v *visit) groupHomes() []string { return v.homes(privilege.GroupAllocate, v.mayChangeGroup) }

func (v *visit) roleHomes() []string { return v.homes(privilege.SysModify, v.mayChangeRole) }

// idAt returns the id of a group or role that belongs to a path, or with "" to none.
func idAt(path, name string) string {
	if path == "" {
		return name
	}
	return config.ScopedID(path, name)
}

func (v *visit) mayChangePool(id string) bool {
	return v.has(authority.ChangePool, authority.About{"poolid": id})
}

func (v *visit) mayAddPool() bool {
	return v.mayChangePool(unused()) || slices.ContainsFunc(v.namesBelow("/pool/", privilege.PoolAllocate), func(id string) bool {
		return v.mayChangePool(id + "/" + unused())
	})
}

func (v *visit) mayChangeRealms() bool { return v.has(authority.ChangeRealms, nil) }

// hasDirectory takes a type of the program's own for one that has.
func hasDirectory(realm access.Realm) bool {
	return realm.Type != "pve" && realm.Type != "pam" && realm.Type != "openid"
}

func (v *visit) maySync(realm access.Realm) bool {
	return hasDirectory(realm) && v.has(authority.Sync, authority.About{"realm": realm.ID})
}

func (v *visit) mayGrantOn(path string) bool {
	return v.has(authority.ChangeEntries, authority.About{"path": path})
}

// mostHints bounds the places that are tried for one offer.
const mostHints = 5

// grantPaths returns a few paths on which the caller may change entries. One that
// ends in "/" stands for the paths below it.
func (v *visit) grantPaths() (paths []string) {
	substitutes := v.m.Catalog().Definition().Substitutes
	hints := v.pathsWith(privilege.PermissionsModify)
	for _, path := range slices.Sorted(maps.Keys(substitutes)) {
		hints = append(append(hints, v.pathsWith(substitutes[path])...), path)
	}
	for _, path := range hints {
		if !v.mayGrantOn(path) {
			path = strings.TrimSuffix(path, "/") + "/"
		}
		if !slices.Contains(paths, path) && v.mayGrantOn(instance(path)) {
			if paths = append(paths, path); len(paths) == mostHints || path == "/" {
				break
			}
		}
	}
	return paths
}

// instance returns a path for one of grantPaths. A number is a good name anywhere.
func instance(path string) string {
	if path != "/" && strings.HasSuffix(path, "/") {
		return path + "999999999"
	}
	return path
}

// pathsWith returns where the caller's hold of a privilege starts. That is a hint
// where to ask, and decides nothing.
func (v *visit) pathsWith(priv privilege.Name) (paths []string) {
	for _, subtree := range v.policy().Where(v.user, priv) {
		paths = append(paths, subtree.Path)
	}
	return paths
}

// namesBelow returns the ends of a few of pathsWith that start with parent.
func (v *visit) namesBelow(parent string, priv privilege.Name) (found []string) {
	for _, path := range v.pathsWith(priv) {
		if name, below := strings.CutPrefix(path, parent); below && len(found) < mostHints {
			found = append(found, name)
		}
	}
	return found
}
