package access

import (
	"crypto/rand"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/privilege"
)

// requireOnlySharing restrains an actor who passes perm-modify by a substitute
// for Permissions.Modify: they may share what they hold, and no more. next is
// user.cfg with the change made.
func (tx *Tx) requireOnlySharing(change config.Entry, next *config.Users) error {
	if tx.isRoot() {
		return nil
	}
	policy, err := tx.policy()
	if err != nil || policy.Allowed(tx.id, change.Path, privilege.PermissionsModify) {
		return err
	}
	own, err := policy.Permissions(tx.id, change.Path)
	if err != nil {
		return err
	}
	roles := allRoles(tx.users, tx.catalog())
	for _, name := range change.Roles {
		role, known := roles[name]
		if name == privilege.NoAccess || !known { // an unknown role may stand for NoAccess
			return deniedf("setting or removing %s needs Permissions.Modify on %s", name, change.Path)
		}
		if lacking := role.Privileges.Without(own.Held); lacking.Len() > 0 {
			return deniedf("the role %s has %s, which %s does not hold on %s", name, lacking, tx.id, change.Path)
		}
		if lacking := role.Privileges.Without(own.Propagating); change.Propagate && lacking.Len() > 0 {
			return deniedf("the role %s has %s, which does not propagate for %s on %s", name, lacking, tx.id, change.Path)
		}
	}
	// An entry also hides what is inherited, so look at what would come of it.
	before, err := tx.compileAllActive(tx.users, change.Members)
	if err != nil {
		return err
	}
	after, err := tx.compileAllActive(next, change.Members)
	if err != nil {
		return err
	}
	return tx.requireHoldingGains(policy, before, after)
}

// requireHoldingGains denies unless the actor holds whatever anyone gains, where
// they gain it.
func (tx *Tx) requireHoldingGains(policy, before, after *acl.Policy) error {
	named, probes := tx.namedPaths(), map[string][]string{}
	for _, c := range acl.Diff(before, after) {
		if c.Gained.Len() == 0 {
			continue
		}
		if probes[c.Path] == nil {
			probes[c.Path] = withChildren(append(without(named, func(path string) bool { return !aclpath.Within(path, c.Path) }), c.Path))
		}
		for _, path := range probes[c.Path] {
			if !holdsAll(policy, tx.id, path, held(after, c.User, path).Without(held(before, c.User, path))) {
				return deniedf("this change would give somebody more on %s than %s holds there", c.Path, tx.id)
			}
		}
	}
	return nil
}

// requireSameDenials keeps a sharer from setting or lifting NoAccess through a
// pool. A pool only adds roles, so nothing else makes anyone lose by a member's
// joining, or gain by its leaving. changed holds the pools as they would be.
func (tx *Tx) requireSameDenials(changed map[string]config.Pool, members []string) error {
	if tx.isRoot() {
		return nil
	}
	policy, err := tx.policy()
	if err != nil {
		return err
	}
	shared := setOf(without(members, func(path string) bool { return policy.Allowed(tx.id, path, privilege.PermissionsModify) })...)
	if len(shared) == 0 {
		return nil
	}
	left, joined := cloneUsers(tx.users), cloneUsers(tx.users)
	for id, pool := range changed {
		joined.Pools[id] = pool
		left.Pools[id] = config.Pool{Members: without(tx.users.Pools[id].Members, func(path string) bool { return !slices.Contains(pool.Members, path) })}
	}
	groups := slices.Collect(maps.Keys(tx.users.Groups))
	for i := range groups {
		groups[i] = "@" + groups[i]
	}
	outside, err := tx.compileAllActive(left, groups)
	if err != nil {
		return err
	}
	for _, users := range []*config.Users{tx.users, joined} {
		inside, err := tx.compileAllActive(users, groups)
		if err != nil {
			return err
		}
		for _, c := range acl.Diff(outside, inside) {
			if c.Lost.Len() > 0 && shared[c.Path] {
				return deniedf("the pool denies somebody with NoAccess, so this needs Permissions.Modify on %s", c.Path)
			}
		}
	}
	return nil
}

// held takes an invalid path, such as one too deep, for one where nothing is held.
func held(policy *acl.Policy, user, path string) privilege.Set {
	permissions, _ := policy.Permissions(user, path)
	return permissions.Held
}

func holdsAll(policy *acl.Policy, user, path string, privileges privilege.Set) bool {
	return privileges.Len() == 0 || policy.Allowed(user, path, slices.Collect(privileges.All())...)
}

// namedPaths are the only ones where anybody's privileges differ from those above.
func (tx *Tx) namedPaths() []string {
	paths := setOf("/")
	for _, e := range tx.users.Entries {
		paths[e.Path] = true
	}
	for _, pool := range tx.users.Pools {
		for _, member := range pool.Members {
			paths[member] = true
		}
	}
	return slices.Clip(paths.sorted())
}

// compileAllActive makes gains show that would otherwise come later: it enables
// everyone, gives each group among members one member of its own, and each token
// a stand-in whom no user holds back.
func (tx *Tx) compileAllActive(users *config.Users, members []string) (*acl.Policy, error) {
	users = cloneUsers(users)
	for id := range users.Users {
		users.Users[id] = config.User{Enabled: true}
	}
	for id, token := range users.Tokens {
		users.Tokens[id] = config.Token{Full: token.Full}
	}
	for _, member := range members {
		newcomer := digestOf(member) + "@future-member"
		users.Users[newcomer] = config.User{Enabled: true}
		if group, isGroup := strings.CutPrefix(member, "@"); isGroup {
			users.Groups[group] = config.Group{Members: with(users.Groups[group].Members, newcomer)}
		} else if names.IsToken(member) {
			editEntries(users, func(e *config.Entry) {
				if slices.Contains(e.Members, member) {
					e.Members = with(e.Members, newcomer)
				}
			})
		}
	}
	return acl.Compile(users, tx.catalog())
}

// withChildren adds to each path a child that no entry names.
func withChildren(paths []string) (all []string) {
	child := "/x" + rand.Text()
	for _, path := range paths {
		all = append(all, path, path+child)
	}
	return all
}

// requireNoStronger keeps a token from getting hold of a token that holds more
// than it does, or lasts longer.
func (tx *Tx) requireNoStronger(token string, record config.Token, isNew bool) error {
	if !tx.isToken() {
		return nil
	}
	if outlives(record.Expire, tx.users.Tokens[tx.id].Expire) {
		return deniedf("the token %s cannot make a token that expires after it does", tx.id)
	}
	// A token never holds more than its user, and a new separated one holds nothing.
	source := token
	if record.Full {
		source = names.Owner(token)
	} else if isNew {
		return nil
	}
	policy, err := tx.policy()
	if err != nil {
		return err
	}
	for _, path := range withChildren(tx.namedPaths()) {
		if !holdsAll(policy, tx.id, path, held(policy, source, path)) {
			return deniedf("the token %s would hold more than %s does", token, tx.id)
		}
	}
	return nil
}

// outlives compares expiries, where 0 is never.
func outlives(a, b int64) bool { return b != 0 && (a == 0 || a > b) }
