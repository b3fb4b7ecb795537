package access

import (
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
)

// Grant gives each of Roles to each of Members on Path.
type Grant struct {
	Path    string
	Members []string // user ids, token ids, and "@" before a group's name
	Roles   []string
	// NoPropagate keeps the roles from applying to the paths below.
	NoPropagate bool
}

// Grant adds entries. Granting what is granted changes nothing.
func (tx *Tx) Grant(g Grant) error {
	path, err := tx.checkGrant(g, nil)
	if err != nil {
		return err
	}
	entry := config.Entry{Path: path, Members: setOf(g.Members...).sorted(), Roles: setOf(g.Roles...).sorted(), Propagate: !g.NoPropagate}
	next := *tx.users
	next.Entries = append(next.Entries, entry)
	return tx.replaceEntries("grant", entry, &next)
}

// Revoke removes entries, whether they propagate or not. Revoking one that is
// absent changes nothing; a name that neither exists nor stands in an entry on
// the path is [ErrNotFound], since it is most likely mistyped.
func (tx *Tx) Revoke(g Grant) error {
	path, _ := aclpath.Clean(g.Path) // checkGrant reports it
	present := nameSet{}
	for _, e := range tx.users.Entries {
		if e.Path == path {
			for _, name := range slices.Concat(e.Members, e.Roles) {
				present[name] = true
			}
		}
	}
	if _, err := tx.checkGrant(g, present); err != nil {
		return err
	}
	members, roles := setOf(g.Members...), setOf(g.Roles...)
	next := *tx.users
	next.Entries = make([]config.Entry, 0, len(tx.users.Entries)+1)
	for _, e := range tx.users.Entries {
		if e.Path != path {
			next.Entries = append(next.Entries, e)
			continue
		}
		spared, affected := e, e
		spared.Members = without(e.Members, members.has)
		affected.Members, affected.Roles = without(e.Members, func(m string) bool { return !members[m] }), without(e.Roles, roles.has)
		next.Entries = append(next.Entries, spared, affected)
	}
	editEntries(&next, func(*config.Entry) {})
	return tx.replaceEntries("revoke", config.Entry{Path: path, Members: members.sorted(), Roles: roles.sorted()}, &next)
}

// checkGrant returns the clean path. Names in tolerated need not exist.
func (tx *Tx) checkGrant(g Grant, tolerated nameSet) (path string, err error) {
	if path, err = tx.start.policy.CleanPath(g.Path); err != nil {
		return "", invalid("path", err)
	}
	if err := tx.require(ruleChangeEntries, about{"path": path}); err != nil {
		return "", err
	}
	if len(g.Members) == 0 {
		return "", invalidf("users", "name at least one user, group or token")
	}
	if len(g.Roles) == 0 {
		return "", invalidf("roles", "name at least one role")
	}
	for _, member := range without(g.Members, tolerated.has) {
		if err := findMember(tx.users, member, tx.isRoot()); err != nil {
			return "", err
		}
	}
	for _, role := range without(g.Roles, tolerated.has) {
		_, builtin := tx.catalog().Role(role)
		if _, custom := tx.users.Roles[role]; !builtin && !custom {
			_, err := findOrSuggest("role", role, allRoles(tx.users, tx.catalog()), true)
			return "", err
		}
	}
	return path, nil
}

// findMember finds a user, a token or "@group".
func findMember(users *config.Users, member string, mayList bool) error {
	if group, isGroup := strings.CutPrefix(member, "@"); isGroup {
		_, err := findOrSuggest("group", group, users.Groups, mayList)
		return err
	}
	id, err := config.ParseID(member)
	switch {
	case err != nil:
		return invalid("users", err)
	case id.Token != "":
		_, err = findOrSuggest("token", member, users.Tokens, mayList)
	default:
		_, err = findOrSuggest("user", member, users.Users, mayList)
	}
	return err
}

func (tx *Tx) replaceEntries(action string, change config.Entry, next *config.Users) error {
	if err := tx.requireOnlySharing(change, next); err != nil {
		return err
	}
	tx.users = next
	details := []string{"members", strings.Join(change.Members, ","), "roles", strings.Join(change.Roles, ",")}
	if action == "grant" {
		details = append(details, "propagate", strconv.FormatBool(change.Propagate))
	}
	tx.done(action, change.Path, details...)
	return nil
}

// Forget removes the entries on and below path, and takes those paths out of
// their pools. Call it when a resource is destroyed, so that the next one of
// that name starts clean. Only the program and root may.
func (tx *Tx) Forget(path string) error {
	path, err := tx.start.policy.CleanPath(path)
	switch {
	case err != nil:
		return invalid("path", err)
	case !tx.isRoot():
		return deniedf("only root can forget a path, since that lifts its denials")
	case path == "/":
		return invalidf("path", "the root path is not a resource")
	}
	tx.forgetPath(path)
	tx.done("forget", path)
	return nil
}

func (tx *Tx) forgetPath(path string) {
	within := func(other string) bool { return aclpath.Within(other, path) }
	tx.users.Entries = slices.DeleteFunc(tx.users.Entries, func(e config.Entry) bool { return within(e.Path) })
	for id, pool := range tx.users.Pools {
		pool.Members = without(pool.Members, within)
		tx.users.Pools[id] = pool
	}
}
