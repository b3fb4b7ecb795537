package cli

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/privilege"
)

// noteDoubts tells of what is in order, but probably not what was meant.
func (in *invocation) noteDoubts() {
	roles, err := in.Admin.Roles()
	if err != nil {
		return // the command itself will say why
	}
	in.noteNewerFile(roles)
	if in.On("delete") { // which is how a mistake is undone
		return
	}
	listed := in.Manager.Catalog().Definition().ListedPaths
	for _, path := range append(in.List("paths"), in.Text("path")) {
		if path, err := aclpath.Clean(path); err == nil {
			if meant := aclpath.Meant(path, listed); meant != "" {
				in.notef("the path %s may be misspelt (did you mean %s?)", textfile.Quote(path), meant)
			}
		}
	}
	for _, id := range in.List("tokens") {
		tokens, _ := in.Admin.Tokens(names.Owner(id))
		if slices.ContainsFunc(tokens, func(t access.Token) bool { return t.ID == id && t.Full }) {
			in.notef("the token %s holds all that its user does, so its entry does nothing; --privsep 1 separates it", id)
		}
	}
	for _, role := range append(in.List("roles"), in.Text("roleid")) {
		if others := releasesWith(hasRole(role)); others != nil && !slices.ContainsFunc(roles, isRole(role)) {
			in.notef("the role %s is built into %s, but not into the catalog %s; --catalog chooses another",
				role, strings.Join(others, " and "), in.Manager.Catalog().Name())
		}
	}
}

func isRole(id string) func(access.Role) bool { return func(r access.Role) bool { return r.ID == id } }

func hasRole(id string) func(*privilege.Catalog) bool {
	return func(c *privilege.Catalog) bool {
		_, has := c.Role(id)
		return has
	}
}

func releasesWith(has func(*privilege.Catalog) bool) (found []string) {
	for _, release := range releases() {
		if has(release) {
			found = append(found, release.Name())
		}
	}
	return found
}

// noteNewerFile is for a user.cfg that was copied from a host, when nobody has
// said of which release.
func (in *invocation) noteNewerFile(roles []access.Role) {
	catalog := in.Manager.Catalog()
	if in.catalogName() != "" || catalog.Name() != privilege.PVE7().Name() {
		return
	}
	name, others := in.newerName(roles, catalog)
	if others == nil {
		return
	}
	if files, err := in.store.Read(in.Ctx, storename.Catalog); err == nil && files[storename.Catalog] == nil {
		in.notef("%s has %s, which is in %s, but is read under the default catalog %s, where that grants nothing; choose one with --catalog",
			storename.Users, name, strings.Join(others, " and "), catalog.Name())
	}
}

// newerName prefers the name that the fewest releases have, which says most.
func (in *invocation) newerName(roles []access.Role, catalog *privilege.Catalog) (name string, others []string) {
	seen := map[string]bool{}
	consider := func(candidate string, has func(*privilege.Catalog) bool) {
		if seen[candidate] {
			return
		}
		seen[candidate] = true
		if found := releasesWith(has); found != nil && (others == nil || len(found) < len(others)) {
			name, others = candidate, found
		}
	}
	for _, role := range roles {
		seen["the role "+role.ID] = true
		for unknown := range role.Privileges.Without(catalog.Privileges()).All() {
			consider("the privilege "+string(unknown), func(c *privilege.Catalog) bool { return c.Privileges().Has(unknown) })
		}
	}
	// An entry with an unknown role is a warning, and a file with none need not be searched.
	if len(in.Manager.Checker().Policy().Warnings()) > 0 {
		grants, _ := in.Admin.Grants()
		for _, grant := range grants {
			for _, role := range grant.Roles {
				consider("the role "+role, hasRole(role))
			}
		}
	}
	return name, others
}

const changeRealmRoute = "PUT /access/domains/{realm}"

func modifyRealm(in *invocation) (api.Result, error) {
	id := in.Text("realm")
	before, _ := in.Admin.Realm(id) // the change reports it
	result, err := api.Find(changeRealmRoute).Run(in.Call)
	const key = "username-claim"
	if err != nil || !in.Has(key) && !slices.Contains(in.List("delete"), key) || claimOf(before.Settings[key]) == claimOf(in.Text(key)) {
		return result, err
	}
	users, _ := in.Admin.Users()
	if slices.ContainsFunc(users, func(u access.User) bool { return names.RealmOf(u.ID) == id }) {
		in.notef("the realm %s has users who are named by the claim %s; with the %s %s, they may log in as new users, or as each other",
			id, claimOf(before.Settings[key]), key, claimOf(in.Text(key)))
	}
	return result, nil
}

// claimOf returns the claim that a value of username-claim stands for.
func claimOf(setting string) string {
	return cmp.Or(map[string]string{"": "sub", "subject": "sub", "username": "preferred_username"}[setting], setting)
}
