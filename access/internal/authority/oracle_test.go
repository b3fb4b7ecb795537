package authority_test

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/realmgate/realmgate/access/internal/histories"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// oracle is docs/administration.md, said again with no care for speed.
type oracle struct {
	t                 *testing.T
	catalog           *privilege.Catalog
	strict, confirmed bool
	actor             string
	op                histories.Op
	before, after     *config.Users

	active world // before, with everybody active
}

func owner(id string) string {
	user, _, _ := strings.Cut(id, "!")
	return user
}

func (o *oracle) isToken() bool { return owner(o.actor) != o.actor }

func (o *oracle) has(path string, p privilege.Name) bool {
	return o.active.allows(histories.Now, o.actor, path, p)
}

func (o *oracle) mayModify(path string) bool { return o.has(path, privilege.PermissionsModify) }

func when(refused bool, why string) string {
	if refused {
		return why
	}
	return ""
}

// refusal returns why the step must be refused. With may, the manual leaves it open.
func (o *oracle) refusal() (must string, may bool) {
	if o.actor == config.Root {
		return "", false
	}
	if o.actor == config.Anyone || o.compile(o.before, o.catalog).CheckActive(o.actor) != nil {
		return "not active", false
	}
	if o.active = o.compile(o.before, o.catalog, allActive, withStandIns); !o.hasRight() {
		return "no right", false
	}
	sharing, may := o.sharing()
	return cmp.Or(o.ownAccount(), o.memberships(), sharing, o.pools(), o.scopedRole(), o.tokens(), o.strictly()), may
}

func groupsOf(users *config.Users, user string) (groups []string) {
	for id, group := range users.Groups {
		if slices.Contains(group.Members, user) {
			groups = append(groups, id)
		}
	}
	return groups
}

func scopeOf(id string) string {
	path, _ := config.SplitScopedID(id)
	return path
}

func (o *oracle) modifiesUsersOf(group string) bool {
	return o.has("/access/groups", privilege.UserModify) || scopeOf(group) == "" && o.has("/access/groups/"+group, privilege.UserModify)
}

func (o *oracle) fills(group string) bool {
	if path := scopeOf(group); path != "" {
		return o.has(path, privilege.GroupAllocate)
	}
	return o.modifiesUsersOf(group)
}

func (o *oracle) allocatesIn(user string) bool {
	return o.has("/access/realm/"+user[strings.IndexByte(user, '@')+1:], privilege.RealmAllocateUser)
}

func (o *oracle) modifies(user string) bool {
	return o.has("/access/groups", privilege.UserModify) || slices.ContainsFunc(groupsOf(o.before, user), o.modifiesUsersOf)
}

func (o *oracle) manages(user string) bool { return o.allocatesIn(user) && o.modifies(user) }

func (o *oracle) changesEntries(path string) bool {
	return o.mayModify(path) || strings.HasPrefix(path, "/vms/") && o.has(path, privilege.VMAllocate) ||
		strings.HasPrefix(path, "/pool/") && o.has(path, privilege.PoolAllocate)
}

func all[T any](items []T, passes func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !passes(item) })
}

// differ returns what is in just one of two lists.
func differ(a, b []string) []string {
	return slices.DeleteFunc(slices.Concat(a, b), func(item string) bool { return slices.Contains(a, item) && slices.Contains(b, item) })
}

func (o *oracle) changedPools() (pools []string) {
	for _, id := range histories.Pools {
		before, existed := o.before.Pools[id]
		if after, exists := o.after.Pools[id]; exists != existed || !slices.Equal(before.Members, after.Members) {
			pools = append(pools, id)
		}
	}
	return pools
}

// hasRight is the table of rights.
func (o *oracle) hasRight() bool {
	op, user := o.op, owner(o.op.Target)
	own, changes := o.actor == user || strings.Contains(user, "@") && o.manages(user), func(user string) bool {
		return (o.actor == user || o.allocatesIn(user)) && o.modifies(user)
	}
	regrouped := differ(groupsOf(o.before, user), groupsOf(o.after, user))
	switch op.Method {
	case "AddUser":
		groups := groupsOf(o.after, user)
		return o.allocatesIn(user) && all(groups, o.fills) &&
			(o.has("/access/groups", privilege.UserModify) || slices.ContainsFunc(groups, func(group string) bool { return scopeOf(group) == "" }))
	case "ChangeUser":
		return changes(user) && all(regrouped, o.fills)
	case "ChangeMembers":
		return o.fills(op.Target) && (scopeOf(op.Target) != "" || all(op.Others, changes))
	case "DeleteUser", "UnlockFactors":
		return o.manages(user)
	case "SetName", "LogOut", "AddToken", "ChangeToken", "RegenerateToken", "DeleteToken":
		return own
	case "AddGroup", "ChangeGroup", "DeleteGroup":
		return o.has(cmp.Or(scopeOf(op.Target), "/access/groups"), privilege.GroupAllocate)
	case "AddRole", "ChangeRole", "DeleteRole":
		return o.has(cmp.Or(scopeOf(op.Target), "/access"), privilege.SysModify)
	case "RecordCatalog":
		return o.has("/access", privilege.SysModify)
	case "Grant", "Revoke":
		return o.changesEntries(op.Target)
	case "AddPool", "ChangePool", "DeletePool":
		return all(append(o.changedPools(), op.Target), func(id string) bool { return o.has("/pool/"+id, privilege.PoolAllocate) }) &&
			(op.Method == "DeletePool" || all(slices.Concat(op.Pool.Add, op.Pool.Remove), o.changesEntries))
	case "AddRealm", "ChangeRealm", "DeleteRealm":
		return o.has("/access/realm", privilege.RealmAllocate)
	case "AddSyncJob", "ChangeSyncJob":
		return o.allocatesIn("@own") && o.has("/access/groups", privilege.UserModify)
	case "DeleteSyncJob":
		return o.has("/", privilege.SysModify)
	case "Forget", "Move":
		return false
	}
	return own && o.confirmed
}

func (o *oracle) opensAccount() bool {
	return strings.Contains(o.op.Method, "Factor") && o.op.Method != "UnlockFactors" ||
		slices.Contains([]string{"SetPassword", "Invite", "AddTOTP", "AddYubico", "AddRecoveryKeys", "BeginSecurityKey", "AddSecurityKey"}, o.op.Method)
}

func stops(expire int64) int64 { return cmp.Or(expire, math.MaxInt64) }

func (o *oracle) ownAccount() string {
	user := owner(o.actor)
	return when(stops(o.after.Users[user].Expire) > stops(o.before.Users[user].Expire) && (o.isToken() || !o.manages(user)), "own expiry")
}

// lifted reports whether a denial stops applying to one of some holders, on a path or just below it.
func (o *oracle) lifted(path string, holders []string) bool {
	before := o.compile(o.before, o.catalog, allActive, withStandIns, showingDenials, withoutPools)
	after := o.compile(o.after, o.catalog, allActive, withStandIns, showingDenials, withoutPools)
	return slices.ContainsFunc(o.instants(), func(at time.Time) bool {
		return slices.ContainsFunc(holders, func(who string) bool {
			return before.allows(at, who, path, denied) && !after.allows(at, who, path, denied) ||
				before.allows(at, who, child(path), denied) && !after.allows(at, who, child(path), denied)
		})
	})
}

func (o *oracle) memberships() string {
	for id := range o.after.Users {
		for _, group := range differ(groupsOf(o.before, id), groupsOf(o.after, id)) {
			needed := privilege.UserModify
			if o.op.Method == "DeleteGroup" {
				needed = privilege.GroupAllocate
			}
			if scopeOf(group) == "" && !o.has("/access/groups/"+group, needed) {
				return "the group " + group
			}
			for _, e := range o.before.Entries {
				leaves := slices.Contains(o.before.Groups[group].Members, id)
				if (leaves && id == owner(o.actor) && slices.ContainsFunc(e.Roles, o.mayDeny) || !leaves && scopeOf(group) != "") &&
					slices.Contains(e.Members, "@"+group) && !o.mayModify(e.Path) && o.lifted(e.Path, []string{id}) {
					return "a denial that is lifted by a membership"
				}
			}
		}
	}
	return ""
}

type given struct {
	path, member, role string
	propagate          bool
	expire             int64
}

// givenBy leaves out what goes with a user or token that comes or goes.
func (o *oracle) givenBy(users *config.Users) map[given]bool {
	all := map[given]bool{}
	for _, e := range users.MergedEntries() {
		for _, member := range e.Members {
			for _, role := range e.Roles {
				if member[0] == '@' || o.before.HasMember(member) && o.after.HasMember(member) {
					all[given{e.Path, member, role, e.Propagate, e.Expire}] = true
				}
			}
		}
	}
	return all
}

func (o *oracle) mayDeny(role string) bool {
	_, known := o.before.Roles[role]
	return !known
}

// gains reports whether somebody gains what the actor lacks, on a path that counts.
func (o *oracle) gains(from, to world, counts func(path string) bool) bool {
	holders := o.holders()
	return o.anyLacking(func(at time.Time, path string, p privilege.Name) bool {
		return counts(path) && slices.ContainsFunc(holders, func(who string) bool { return to.allows(at, who, path, p) && !from.allows(at, who, path, p) })
	})
}

func (o *oracle) activeAfter() world { return o.compile(o.after, o.catalog, allActive, withStandIns) }

// sharing leaves open whose doing a gain is, if the actor has Permissions.Modify on just some of the paths.
func (o *oracle) sharing() (must string, may bool) {
	g := o.op.Grant
	if (o.op.Method == "Grant" || o.op.Method == "Revoke") && !o.mayModify(g.Path) {
		for _, role := range g.Roles {
			holds := func(path string) bool {
				return all(slices.Collect(o.before.Roles[role].Privileges.All()), func(p privilege.Name) bool { return o.has(path, p) })
			}
			if o.mayDeny(role) || !holds(g.Path) || o.op.Method == "Grant" && !g.NoPropagate && !holds(child(g.Path)) {
				return "the role " + role, false
			}
		}
	}
	before, after := o.givenBy(o.before), o.givenBy(o.after)
	shared, free := map[string]bool{}, false
	for _, e := range slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after)) {
		switch {
		case before[e] == after[e]:
		case o.mayModify(e.path):
			free = true
		case o.mayDeny(e.role):
			return "a dropped denial", false
		default:
			shared[e.path] = true
		}
	}
	for path := range shared {
		if o.lifted(path, o.holders()) {
			must = "a lifted denial on " + path
		}
	}
	if must == "" && len(shared) > 0 && o.gains(o.active, o.activeAfter(), anywhere) {
		must = "a gain"
	}
	return when(!free, must), free && must != ""
}

func (o *oracle) pools() string {
	onRoot := func(path string) bool { return path == "/" }
	for _, id := range o.changedPools() {
		for _, path := range differ(o.before.Pools[id].Members, o.after.Pools[id].Members) {
			if o.mayModify(path) {
				continue
			}
			ofPool := o.compile(o.before, o.catalog, allActive, withStandIns, replacingNoAccess(onRoot, "Nothing"), showingDenials)
			before := o.compile(o.before, o.catalog, allActive, withStandIns, showingDenials)
			after := o.compile(o.after, o.catalog, allActive, withStandIns, showingDenials)
			for _, at := range o.instants() {
				for _, who := range o.holders() {
					if ofPool.allows(at, who, "/pool/"+id, denied) || before.allows(at, who, path, denied) != after.allows(at, who, path, denied) {
						return "the pool denies " + who
					}
				}
			}
		}
	}
	return ""
}

func (o *oracle) unfree(path string) bool { return !o.mayModify(path) }

func (o *oracle) scopedRole() string {
	id := o.op.Target
	if !strings.HasSuffix(o.op.Method, "Role") || scopeOf(id) == "" {
		return ""
	}
	added := o.after.Roles[id].Privileges.Without(o.before.Roles[id].Privileges)
	return when(!all(slices.Collect(added.All()), func(p privilege.Name) bool { return o.has(scopeOf(id), p) }) ||
		o.op.Method == "ChangeRole" && o.gains(o.active, o.activeAfter(), o.unfree), "a role of a path")
}

func (o *oracle) obtainsToken() bool {
	before, after := o.before.Tokens[o.op.Target], o.after.Tokens[o.op.Target]
	return o.op.Method == "AddToken" || o.op.Method == "RegenerateToken" ||
		o.op.Method == "ChangeToken" && (after.Full && !before.Full || stops(after.Expire) > stops(before.Expire))
}

func (o *oracle) tokens() string {
	if !o.isToken() || !o.obtainsToken() {
		return ""
	}
	id, actor := o.op.Target, o.actor
	token, own, sameUser := o.after.Tokens[id], o.before.Tokens[actor], owner(id) == owner(actor)
	if stops(token.Expire) > stops(own.Expire) || !sameUser && stops(token.Expire) > stops(o.before.Users[owner(actor)].Expire) {
		return "it stops later"
	}
	source := unbound(id)
	switch {
	case sameUser && (own.Full || id == actor && !token.Full):
		return ""
	case token.Full:
		source = owner(id)
	case sameUser:
		defer func() { o.actor = actor }()
		o.actor = unbound(actor)
	}
	// With nothing replaced and nothing denied, each entry counts by itself.
	potential := o.compile(o.after, histories.Catalog(o.t, true), allActive, withStandIns, replacingNoAccess(anywhere, "Nothing"))
	return when(o.anyLacking(func(at time.Time, path string, p privilege.Name) bool {
		return at.Unix() < stops(token.Expire) && potential.allows(at, source, path, p)
	}), "it could hold more")
}

func (o *oracle) strictly() string {
	if !o.strict {
		return ""
	}
	after, user := o.activeAfter(), owner(o.op.Target)
	if (o.op.Method == "AddSyncJob" || o.op.Method == "ChangeSyncJob") && !all(places, o.mayModify) {
		return "a sync that nobody will judge"
	}
	if o.obtainsToken() && !o.confirmed {
		return "not confirmed"
	}
	if (o.obtainsToken() || o.opensAccount()) && o.anyLacking(func(at time.Time, path string, p privilege.Name) bool { return after.allows(at, user, path, p) }) {
		return "a takeover"
	}
	life := func(users *config.Users, id string) string {
		u, t := users.Users[id], users.Tokens[id]
		return fmt.Sprint(users.HasMember(id), t.Expire, u.Enabled, u.Expire)
	}
	if id := o.op.Target; strings.Contains(id, "@") && o.anyLacking(func(at time.Time, path string, p privilege.Name) bool {
		was, is := o.active.allows(at, id, path, p), after.allows(at, id, path, p)
		return o.unfree(path) && (was != is || was && life(o.before, id) != life(o.after, id))
	}) {
		return "the account gains or loses, now or later"
	}
	return when(o.gains(o.active, after, o.unfree) || o.gains(after, o.active, o.unfree), "a gain or a loss")
}
