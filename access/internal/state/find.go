package state

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/userfile"
	"github.com/realmgate/realmgate/privilege"
)

// BuiltinRealm is the id and the type of the realm whose passwords the Store keeps.
const BuiltinRealm = "pve"

// The error of each Find is a fault.ErrNotFound. With suggest, which is for an
// actor who may list them anyway, it names a record that may have been meant,
// but none that belongs to a path.

func find[T any](what, id string, get func(string) (T, bool), all iter.Seq2[string, T], suggest bool) (T, error) {
	record, found := get(id)
	switch {
	case found:
		return record, nil
	case !suggest:
		return record, fault.NotFound(what, id, nil)
	}
	return record, fault.NotFound(what, id, func(yield func(string) bool) {
		for known := range all {
			if !names.IsScoped(known) && !yield(known) {
				return
			}
		}
	})
}

// FindUser returns a user.
func (u *Users) FindUser(id string, suggest bool) (config.User, error) {
	return find("user", id, u.File().User, u.File().Users(""), suggest)
}

// FindToken returns a token.
func (u *Users) FindToken(id string, suggest bool) (config.Token, error) {
	return find("token", id, u.File().Token, u.File().Tokens(), suggest)
}

// FindGroup returns a group's comment.
func (u *Users) FindGroup(id string, suggest bool) (string, error) {
	return find("group", id, u.File().Group, u.File().Groups(""), suggest)
}

// FindPool returns a pool's comment.
func (u *Users) FindPool(id string, suggest bool) (string, error) {
	return find("pool", id, u.File().Pool, u.File().Pools(""), suggest)
}

// FindRole returns the privileges of a role, built in or not.
func (u *Users) FindRole(id string, suggest bool) (privilege.Set, error) {
	return find("role", id, u.Role, u.Roles(), suggest)
}

// Role prefers a built-in role to a custom one of its name.
func (u *Users) Role(id string) (privilege.Set, bool) {
	if privileges, builtin := u.Engine.Catalog().Role(id); builtin {
		return privileges, true
	}
	role, found := u.roles[id]
	if u.roles == nil {
		role, found = u.File().Role(id)
	}
	return role.Privileges, found
}

// Roles yields the built-in and the custom ones, in order.
func (u *Users) Roles() iter.Seq2[string, privilege.Set] {
	return func(yield func(string, privilege.Set) bool) {
		ids, custom := slices.Clone(u.Engine.Catalog().Roles()), maps.All(u.roles)
		if u.roles == nil {
			custom = u.File().Roles()
		}
		for id := range custom {
			ids = append(ids, id)
		}
		slices.Sort(ids)
		for _, id := range slices.Compact(ids) {
			if privileges, _ := u.Role(id); !yield(id, privileges) {
				return
			}
		}
	}
}

// FindMember finds a user, a token or "@group".
func (u *Users) FindMember(member string, suggest bool) error {
	if u.Engine.Has(member) {
		return nil
	}
	if group, isGroup := strings.CutPrefix(member, "@"); isGroup {
		_, err := u.FindGroup(group, suggest)
		return err
	}
	id, err := config.ParseID(member)
	switch {
	case err != nil:
		return fault.Invalid("users", err)
	case id.Token != "":
		_, err = u.FindToken(member, suggest)
	default:
		_, err = u.FindUser(member, suggest)
	}
	return err
}

// FindRealm always suggests, since anyone may list the realms.
func FindRealm(realms *config.Realms, id string) (*config.Realm, error) {
	if found := realms.Find(id); found != nil {
		return found, nil
	}
	var known []string
	for _, r := range realms.List {
		known = append(known, r.ID)
	}
	return nil, fault.NotFound("realm", id, slices.Values(known))
}

// Home returns a user's realm; it has no Type if there is none.
func Home(realms *config.Realms, user string) config.Realm {
	id := names.RealmOf(user)
	if found := realms.Find(id); found != nil {
		return *found
	}
	return config.Realm{ID: id}
}

// LoginFile holds a user's failure counts, spent codes and open challenges.
func LoginFile(user string) string { return storename.LoginState + Digest(user) + ".json" }

// SpentFolder has a file for each redirect that has been used, until it expires.
const SpentFolder = storename.LoginState + "spent/"

// Account returns a user's factors, with no State.
func (s *Snapshot) Account(user string) (factor.Account, error) {
	if s.Factors.Err != nil {
		return factor.Account{}, s.Factors.Err
	}
	return s.AccountIn(user, s.Users, s.Realms.Value, s.Factors.Value)
}

// AccountIn is Account for files that a transaction has changed.
func (s *Snapshot) AccountIn(user string, users *Users, realms *config.Realms, file *factor.File) (factor.Account, error) {
	enforced, err := realmkeys.ParseEnforced(Home(realms, user).Settings["tfa"])
	record, _ := users.File().User(user)
	return factor.Account{
		User: user, Enforced: enforced, Now: s.Settings.Now(), Keys: record.Keys, File: file,
		SecurityKeys: s.Settings.SecurityKeys, Datacenter: s.Datacenter.Bytes(),
	}, fault.Unavailable(err)
}

// RolesOf returns what a member is given on a clean path.
func (u *Users) RolesOf(path, member string) userfile.Roles {
	number, mentioned := u.Engine.Member(member)
	if node := u.Engine.Node(path); node != nil && mentioned {
		if e, found := node.Entry(number); found {
			return u.Engine.RolesOf(e)
		}
	}
	return userfile.Roles{}
}

// PathsOf yields where a member has an entry.
func (u *Users) PathsOf(member string) iter.Seq[string] {
	var paths engine.Paths
	if number, mentioned := u.Engine.Member(member); mentioned {
		paths = u.Engine.Atlas().Paths(number)
	}
	return paths.Within("/")
}

// PoolsOf returns the ids of the pools that a clean path is in.
func (u *Users) PoolsOf(path string) (pools []string) {
	if node := u.Engine.Node(path); node != nil {
		for _, pool := range u.Engine.PoolsOf(node) {
			pools = append(pools, strings.TrimPrefix(pool.Path(), engine.PoolsPath+"/"))
		}
	}
	return pools
}

// EntriesWith yields the path and the member of each entry with a role that is not built in.
func (u *Users) EntriesWith(role string) iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for path := range u.Engine.Atlas().PathsWithRole(role).Within("/") {
			for e := range u.Engine.Node(path).Entries() {
				if slices.Contains(u.Engine.RolesOf(e).All(), role) && !yield(path, u.Engine.MemberName(e.Member)) {
					return
				}
			}
		}
	}
}
