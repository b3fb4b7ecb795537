package adminui

import (
	"cmp"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// What a page offers is found by rehearsing it: the Manager runs a change like the
// real one, and writes nothing. So the pages repeat none of its rules. An offer
// grants nothing, since the real change is checked in its own transaction.

var errRehearsed = errors.New("only a rehearsal")

// rehearse returns the error that change would have.
func (v *visit) rehearse(admin *access.Admin, change func(*access.Tx) error) error {
	_, err := admin.Preview(v.ctx, func(tx *access.Tx) error {
		if err := change(tx); err != nil {
			return err
		}
		return errRehearsed // spares working out the effect
	})
	if errors.Is(err, errRehearsed) {
		return nil
	}
	if admin == v.admin && errors.Is(err, access.ErrUnavailable) {
		v.outage = err
	}
	return err
}

func (v *visit) may(change func(*access.Tx) error) bool { return v.rehearse(v.admin, change) == nil }

// refused is for a change that cannot be rehearsed with good values.
func (v *visit) refused(change func(*access.Tx) error) bool {
	return errors.Is(v.rehearse(v.admin, change), access.ErrDenied)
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

// mayAudit reports whether the caller may ask what others hold.
func (v *visit) mayAudit() bool {
	_, err := v.admin.Permissions(config.Root, "/")
	return err == nil
}

func (v *visit) mayChangeUser(id string, fields access.UserChange) bool {
	return v.may(func(tx *access.Tx) error { return tx.ChangeUser(id, fields) })
}

// mayKeep reports whether the caller looks after a user's tickets, tokens, password
// and second factors.
func (v *visit) mayKeep(user string) bool {
	return v.may(func(tx *access.Tx) error { return tx.LogOut(user) })
}

// mustConfirm reports whether passwords and second factors need the caller's own password.
func (v *visit) mustConfirm(user string) bool {
	return v.refused(func(tx *access.Tx) error { return tx.DeleteFactor(user, unused()) })
}

// mayChangeLogin is mayKeep, for a caller who has a password if they must give one.
func (v *visit) mayChangeLogin(user string) bool {
	return v.mayKeep(user) && (v.realmOf(v.user).Type != "openid" || !v.mustConfirm(user))
}

// keepsPassword asks as the program, since it is about the user's realm and not
// about anybody's rights.
func (v *visit) keepsPassword(user string) bool {
	return v.realmOf(user).Type == "pve" || // spares a hash
		v.rehearse(v.m.Admin(), func(tx *access.Tx) error { return tx.SetPassword(user, unused()) }) == nil
}

// takesSecurityKeys asks as the program too: it is about what is plugged in.
func (v *visit) takesSecurityKeys(user string) bool {
	return v.rehearse(v.m.Admin(), func(tx *access.Tx) error {
		_, err := tx.BeginSecurityKey(user, "key")
		return err
	}) == nil
}

func (v *visit) mayAddUser(realm string, groups ...string) bool {
	return v.may(func(tx *access.Tx) error { return tx.AddUser(unused()+"@"+realm, access.UserChange{AddGroups: groups}) })
}

// realmsForNewUsers tries each realm with no group, and then with one that the
// caller has rights on.
func (v *visit) realmsForNewUsers() (realms []access.Realm) {
	all, _ := v.m.Realms()
	groups := v.namesBelow("/access/groups/", privilege.UserModify)
	for _, realm := range all {
		if v.mayAddUser(realm.ID) || slices.ContainsFunc(groups, func(group string) bool { return v.mayAddUser(realm.ID, group) }) {
			realms = append(realms, realm)
		}
	}
	return realms
}

func (v *visit) mayAddGroup() bool {
	return v.may(func(tx *access.Tx) error { return tx.AddGroup(unused(), access.GroupChange{}) })
}

func (v *visit) mayAddRole() bool {
	return v.may(func(tx *access.Tx) error { return tx.AddRole(unused(), access.RoleChange{}) })
}

func (v *visit) mayAddPool() bool {
	mayAdd := func(id string) bool {
		return v.may(func(tx *access.Tx) error { return tx.AddPool(id, access.PoolChange{}) })
	}
	return mayAdd(unused()) || slices.ContainsFunc(v.namesBelow("/pool/", privilege.PoolAllocate), func(id string) bool {
		return mayAdd(id) || mayAdd(id+"/"+unused())
	})
}

func (v *visit) mayChangeRealms() bool {
	return v.may(func(tx *access.Tx) error {
		return tx.ChangeRealm("pve", access.RealmChange{Settings: map[string]string{"comment": unused()}})
	})
}

// maySync asks for a scope that there is not, which is refused after the caller's
// rights are checked and before the directory is called.
func (v *visit) maySync(realm access.Realm) bool {
	if realm.Type == "pve" || realm.Type == "pam" || realm.Type == "openid" {
		return false
	}
	_, _, err := v.admin.PreviewSync(v.ctx, realm.ID, access.SyncOptions{Scope: "nothing"})
	return errors.Is(err, access.ErrInvalid)
}

var changesEntries = acl.PermModify("{path}")

func (v *visit) mayGrantOn(path string) bool {
	return v.policy().Check(v.user, changesEntries, func(string) string { return path }) == nil
}

// mostHints bounds the places that are tried for one offer.
const mostHints = 5

// grantPaths returns a few paths on which the caller may change entries. One that
// ends in "/" stands for the paths below it.
func (v *visit) grantPaths() (paths []string) {
	substitutes := v.m.Catalog().Definition().Substitutes
	hints := v.pathsWith(privilege.PermissionsModify)
	for _, path := range slices.Sorted(maps.Keys(substitutes)) {
		hints = append(append(hints, path), v.pathsWith(substitutes[path])...)
	}
	for _, path := range hints {
		if !v.mayGrantOn(path) {
			path = strings.TrimSuffix(path, "/") + "/"
		}
		if len(paths) < mostHints && !slices.Contains(paths, path) && v.mayGrantOn(instance(path)) {
			paths = append(paths, path)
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
// where to rehearse, and decides nothing.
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
