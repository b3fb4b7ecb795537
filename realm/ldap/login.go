package ldap

import (
	"context"
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

var errNoUser = backend.Refuse("the directory has no such user, or base_dn, user_classes or filter leaves them out")

// Authenticate returns nil only if the server accepted a bind as the entry that
// a sync's search finds for the name.
func (d *directory) Authenticate(ctx context.Context, creds realm.Credentials) error {
	if err := backend.CheckCredentials(creds); err != nil {
		return err
	}
	return d.withServer(ctx, func(c *conn) error {
		if d.isAD() {
			return d.loginAD(ctx, c, creds)
		}
		return d.searchThenBind(ctx, c, creds)
	})
}

func (d *directory) searchThenBind(ctx context.Context, c *conn, creds realm.Credentials) error {
	if err := d.bindForSearch(ctx, c); err != nil {
		return err
	}
	entry, err := d.findNamed(ctx, c, creds.Name)
	if err != nil {
		return err
	}
	return c.bindUser(ctx, entry.DN, creds.Password)
}

func (d *directory) findNamed(ctx context.Context, c *conn, name string) (*goldap.Entry, error) {
	entry, err := d.findUser(ctx, c, equals(d.userAttr, name))
	if err != nil {
		return nil, err
	}
	// A server ignores case, spaces and Unicode forms, so one entry would answer
	// for several users of ours. Active Directory's names have no case, and people
	// add its users by hand in whichever they like.
	isName := func(value string) bool {
		return d.nameKey(value) == d.nameKey(name) || d.isAD() && strings.EqualFold(value, name)
	}
	if !slices.ContainsFunc(valuesOf(entry, d.userAttr), isName) {
		return nil, backend.Refuse("the %s of %s is spelt differently, or cannot be read", d.userAttr, textfile.Quote(entry.DN))
	}
	return entry, nil
}

// findUser returns the only user that matches, or refuses the login.
func (d *directory) findUser(ctx context.Context, c *conn, match string) (*goldap.Entry, error) {
	base, err := d.userBase(ctx, c)
	if err != nil {
		return nil, err
	}
	attributes := append([]string{d.userAttr}, d.lockAttributes()...)
	result, err := c.search(ctx, &goldap.SearchRequest{
		BaseDN: base, Scope: goldap.ScopeWholeSubtree, Filter: both(match, d.userClasses+d.filter), Attributes: attributes,
		SizeLimit: 2, EnforceSizeLimit: true,
	})
	switch {
	case result != nil && len(result.Entries) > 1:
		return nil, backend.Refuse("more than one entry has this name")
	case err != nil:
		return nil, err
	case len(result.Entries) == 0:
		return nil, errNoUser
	case textfile.Trim(result.Entries[0].DN) == "":
		return nil, backend.Refuse("the user's entry has no DN")
	}
	entry := result.Entries[0]
	if err := c.respell(ctx, result.Entries, attributes); err != nil {
		return nil, err
	}
	if lock := d.lockOf(entry); lock != "" {
		return nil, backend.Refuse("%s is disabled by its %s", textfile.Quote(entry.DN), lock)
	}
	return entry, nil
}

// nameKey is the same for the names that mean one user.
func (s *settings) nameKey(name string) string {
	if s.caseSensitive {
		return name
	}
	return names.Fold(name)
}
