package ldap

import (
	"context"
	"errors"
	"fmt"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

// ldapPing asks a domain controller, which answers strangers too, about itself.
const ldapPing = `(&(NtVer=\06\00\00\00)(AAC=\00\00\00\00))`

func (d *directory) loginAD(ctx context.Context, c *conn, creds realm.Credentials) error {
	// A user who was added by hand may be named by their principal.
	mayBePrincipal := d.namedBy("samaccountname") && strings.Contains(creds.Name, "@")
	if d.bindDN != "" {
		if err := d.searchThenBind(ctx, c, creds); !mayBePrincipal || !errors.Is(err, errNoUser) {
			return err
		}
	}
	principal, err := d.principal(ctx, c, creds.Name)
	if err != nil {
		return err
	}
	if err := c.bindUser(ctx, principal, creds.Password); err != nil {
		if principal == creds.Name && !d.namedBy("samaccountname") && !d.namedBy("userprincipalname") {
			return fmt.Errorf("%w (a %s that is not also the user's principal needs bind_dn)", err, d.userAttr)
		}
		return err
	}
	// The filter is judged as bind_dn where there is one: the user may not be
	// allowed to see the very attribute that shuts them out.
	if err := d.bindForSearch(ctx, c); err != nil {
		return err
	}
	find := func() (*goldap.Entry, error) {
		entry, err := d.findNamed(ctx, c, creds.Name)
		if mayBePrincipal && errors.Is(err, errNoUser) {
			return d.findUser(ctx, c, d.byPrincipal(creds.Name))
		}
		return entry, err
	}
	entry, err := find()
	if err != nil {
		return err
	}
	// The principal may have meant another account, and not every server tells which.
	if err := c.bindUser(ctx, entry.DN, creds.Password); err != nil || d.bindDN != "" {
		return err
	}
	// That account may also have seen less of this one.
	again, err := find()
	if err == nil && again.DN != entry.DN {
		return backend.Refuse("the name means both %s and %s", textfile.Quote(entry.DN), textfile.Quote(again.DN))
	}
	return err
}

func (s *settings) namedBy(attribute string) bool { return standardSchema.key(s.userAttr) == attribute }

func (s *settings) byPrincipal(principal string) string {
	match := equals("userPrincipalName", principal)
	if name, domain := names.SplitUser(principal); strings.EqualFold(domain, s.domain) {
		return "(|" + match + equals("sAMAccountName", name) + ")"
	}
	return match
}

// principal returns what to bind as in order to search. There is one try, since
// each failure counts towards a lockout.
func (d *directory) principal(ctx context.Context, c *conn, name string) (string, error) {
	principal := name
	if !strings.Contains(name, "@") {
		principal += "@" + d.domain
	}
	switch {
	case !d.namedBy("samaccountname"):
		if entry, err := d.findNamed(ctx, c, name); err == nil { // few domains let strangers search
			return entry.DN, nil
		}
	case principal != name && !d.globalCatalog:
		// name@domain would mean whoever has that as their userPrincipalName. Only
		// a global catalog has users of other domains than the server's own.
		answers, err := c.readIfShown(ctx, "", ldapPing, "Netlogon")
		if err != nil {
			return "", err
		}
		if len(answers) > 0 && netBIOSDomain(answers[0]) != "" {
			return netBIOSDomain(answers[0]) + `\` + name, nil
		}
	}
	return principal, nil
}

// netBIOSDomain reads a domain's short name from the answer to an LDAP ping, or
// returns "". It follows a header and the names of the forest, the domain and the
// host, which are compressed as in DNS.
func netBIOSDomain(answer string) string {
	const extendedAnswer, header, pointer = "\x17\x00", 24, 0xc0
	if !strings.HasPrefix(answer, extendedAnswer) {
		return ""
	}
	at := header
	for passed := 0; passed < 3 && at < len(answer); {
		switch length := int(answer[at]); {
		case length >= pointer:
			at, passed = at+2, passed+1
		case length == 0:
			at, passed = at+1, passed+1
		default:
			at += 1 + length
		}
	}
	if at >= len(answer) {
		return ""
	}
	// One label, and then the end of the name.
	if end := at + 1 + int(answer[at]); answer[at] < pointer && end < len(answer) && answer[end] == 0 {
		return answer[at+1 : end]
	}
	return ""
}
