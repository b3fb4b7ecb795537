package ldap

import (
	"context"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

// Authenticate returns nil only if the server accepted a bind as this user.
func (d *directory) Authenticate(ctx context.Context, creds realm.Credentials) error {
	if err := backend.CheckCredentials(creds); err != nil {
		return err
	}
	return d.withServer(ctx, func(c *conn) error {
		if d.isAD() {
			return d.loginAD(ctx, c, creds)
		}
		return d.loginLDAP(ctx, c, creds)
	})
}

func (d *directory) loginLDAP(ctx context.Context, c *conn, creds realm.Credentials) error {
	if err := d.bindForSearch(ctx, c); err != nil {
		return err
	}
	entry, err := c.findUser(ctx, d.baseDN, both(equals(d.userAttr, creds.Name), d.filter), d.userAttr)
	if err != nil {
		return err
	}
	// A server ignores case, spaces and Unicode forms, so one entry would
	// answer for several users of ours.
	isName := func(value string) bool { return d.nameKey(value) == d.nameKey(creds.Name) }
	if !slices.ContainsFunc(valuesOf(entry, d.userAttr), isName) {
		return backend.Refuse("the %s of %s is spelt differently, or cannot be read", d.userAttr, textfile.Quote(entry.DN))
	}
	return bindUser(ctx, c, entry.DN, creds.Password)
}

// nameKey is the same for the names that mean one user.
func (s *settings) nameKey(name string) string {
	if s.caseSensitive {
		return name
	}
	return fold(name)
}

func (d *directory) loginAD(ctx context.Context, c *conn, creds realm.Credentials) error {
	principal := creds.Name
	if !strings.Contains(principal, "@") {
		principal += "@" + d.domain
	}
	// The filter is judged as bind_dn where there is one: the user may not be
	// allowed to see the very attribute that shuts them out.
	if d.filter != "" && d.bindDN != "" {
		if err := d.bindForSearch(ctx, c); err != nil {
			return err
		}
		if err := d.checkFilterAD(ctx, c, principal); err != nil {
			return err
		}
	}
	if err := bindUser(ctx, c, principal, creds.Password); err != nil {
		return err
	}
	if d.filter != "" && d.bindDN == "" {
		return d.checkFilterAD(ctx, c, principal)
	}
	return nil
}

// checkFilterAD finds the account first and applies the filter afterwards. A
// principal can mean two accounts, and the one that passes the filter need not
// be the one whose password is checked.
func (d *directory) checkFilterAD(ctx context.Context, c *conn, principal string) error {
	base, err := d.userBase(ctx, c)
	if err != nil {
		return err
	}
	account := equals("userPrincipalName", principal)
	if at := strings.LastIndexByte(principal, '@'); strings.EqualFold(principal[at+1:], d.domain) {
		account = "(|" + account + equals("sAMAccountName", principal[:at]) + ")"
	}
	entry, err := c.findUser(ctx, base, account, noAttributes)
	if err != nil {
		return err
	}
	match, err := c.read(ctx, entry.DN, d.filter, noAttributes)
	if err == nil && match == nil {
		return backend.Refuse("filter leaves out %s", textfile.Quote(entry.DN))
	}
	return err
}

func bindUser(ctx context.Context, c *conn, name, password string) error {
	err := c.bind(ctx, name, password)
	if isRefusal(err) {
		return backend.Refuse("%w", err)
	}
	return err
}
