package authority_test

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access/internal/histories"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// The oracle asks nothing but Allowed. What that cannot tell of a file, such as what
// a future member would hold, it asks of a changed copy: a world.

type world struct {
	*acl.Policy
	now *time.Time
}

func (w world) allows(at time.Time, who, path string, p privilege.Name) bool {
	*w.now = at
	return w.Allowed(who, path, p)
}

// denied is the privilege that stands for NoAccess in a world of denials.
const denied = privilege.SysAudit

// places are all that there are: each path, and a child that nothing names.
var places = func() (all []string) {
	for _, path := range slices.Concat(histories.Paths, histories.AdminPaths) {
		all = append(all, path, child(path))
	}
	return all
}()

func child(path string) string { return strings.TrimSuffix(path, "/") + "/other" }

// standIn is the user who has just the entries of a token, or just the membership of a "@group".
func standIn(member string) string {
	return strings.NewReplacer("@", "_", "!", "_", "/", "_", "~", "_").Replace(member) + "@standin"
}

type twist func(*config.Users)

func (o *oracle) compile(users *config.Users, catalog *privilege.Catalog, twists ...twist) world {
	twisted := *users
	twisted.Users, twisted.Tokens, twisted.Groups = maps.Clone(users.Users), maps.Clone(users.Tokens), maps.Clone(users.Groups)
	twisted.Roles, twisted.Entries = maps.Clone(users.Roles), slices.Clone(users.Entries)
	for _, twist := range twists {
		twist(&twisted)
	}
	w := world{now: new(histories.Now)}
	var err error
	w.Policy, err = acl.Compile(&twisted, catalog, acl.WithClock(func() time.Time { return *w.now }))
	require.NoError(o.t, err)
	return w
}

func allActive(users *config.Users) {
	for id := range users.Users {
		users.Users[id] = config.User{Enabled: true}
	}
	for id, token := range users.Tokens {
		users.Tokens[id] = config.Token{Full: token.Full}
	}
}

// withStandIns gives each group a member to come. No user holds a token's stand-in
// back. A token is in no built-in group, so its stand-in is a token of root.
func withStandIns(users *config.Users) {
	users.Users[standIn("nobody")] = config.User{Enabled: true}
	for _, group := range histories.Groups {
		users.Users[standIn("@"+group)] = config.User{Enabled: true}
		users.Groups[group] = config.Group{Members: append(slices.Clone(users.Groups[group].Members), standIn("@"+group))}
	}
	for _, token := range slices.Collect(maps.Keys(users.Tokens)) {
		users.Tokens[unbound(token)] = config.Token{}
		for i, e := range users.Entries {
			if slices.Contains(e.Members, token) {
				users.Entries[i].Members = append(slices.Clone(e.Members), unbound(token))
			}
		}
	}
}

func unbound(token string) string {
	return config.Root + "!" + strings.NewReplacer("@", "_", "!", "_").Replace(token)
}

func withoutPools(users *config.Users) { users.Pools = nil }

// replacingNoAccess has it give some privileges instead, on the paths that on picks.
func replacingNoAccess(on func(path string) bool, role string, privileges ...privilege.Name) twist {
	return func(users *config.Users) {
		users.Roles[role] = config.Role{Privileges: privilege.NewSet(privileges...)}
		for i, e := range users.Entries {
			if at := slices.Index(e.Roles, privilege.NoAccess); at >= 0 && on(e.Path) {
				users.Entries[i].Roles = slices.Replace(slices.Clone(e.Roles), at, at+1, role)
			}
		}
	}
}

func anywhere(string) bool { return true }

// showingDenials frees the group that belongs to a path, which can deny outside it.
func showingDenials(users *config.Users) {
	replacingNoAccess(anywhere, "Denied", denied)(users)
	users.Groups["team"] = users.Groups["/vms~team"]
	for i, e := range users.Entries {
		if slices.Contains(e.Members, "@/vms~team") {
			users.Entries[i].Members = append(slices.Clone(e.Members), "@team")
		}
	}
}

// holders are the accounts and stand-ins that a change may bear on, and that are there before and after.
func (o *oracle) holders() []string {
	all := []string{config.Anyone, standIn("nobody")}
	for _, group := range histories.Groups {
		all = append(all, standIn("@"+group))
	}
	for id := range o.before.Users {
		if _, stays := o.after.Users[id]; stays && id != config.Root && (id[0] != 'f' || strings.HasSuffix(id, "0@own")) {
			all = append(all, id)
		}
	}
	for id := range o.before.Tokens {
		if _, stays := o.after.Tokens[id]; stays {
			all = append(all, unbound(id))
		}
	}
	return all
}

// instants leaves out the later ones if no entry ends.
func (o *oracle) instants() []time.Time {
	if slices.ContainsFunc(slices.Concat(o.before.Entries, o.after.Entries), func(e config.Entry) bool { return e.Expire != 0 }) {
		return histories.Instants
	}
	return histories.Instants[:1]
}

// anyLacking reports whether found is true of a privilege that the actor lacks, somewhere, at some time.
func (o *oracle) anyLacking(found func(at time.Time, path string, p privilege.Name) bool) bool {
	for _, at := range o.instants() {
		for _, path := range places {
			for _, p := range histories.Privileges {
				if !o.active.allows(at, o.actor, path, p) && found(at, path, p) {
					return true
				}
			}
		}
	}
	return false
}
