package ldap

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"unicode"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
)

// stray is a member that stands for no one entry.
type stray struct{ member, why string }

// resolve fills in the members of the listing's groups. partial says that some
// groups are on another server.
func (m *membership) resolve(ctx context.Context, c *conn, listing *realm.Listing, partial bool) error {
	for _, group := range m.groups {
		if err := m.link(ctx, c, group); err != nil {
			return err
		}
	}
	for _, group := range m.groups {
		if err := ctx.Err(); err != nil {
			return err
		}
		if group.group == unlisted {
			continue
		}
		listed := &listing.Groups[group.group]
		var hasStrays bool
		listed.Members, hasStrays = group.collect(listing.Users)
		if listed.Partial = partial && m.nestedGroups && hasStrays; listed.Partial {
			listing.Skipped = append(listing.Skipped, realm.Skipped{Name: group.dn, Reason: "nobody is taken out of this group, since it may hold a group behind a referral"})
		}
	}
	listing.Skipped = append(listing.Skipped, m.reportStrays()...)
	return nil
}

// reportStrays names each once, however many groups have it. A filter makes many
// strays, but any may be somebody whom the group is meant to shut out.
func (m *membership) reportStrays() (skipped []realm.Skipped) {
	var strays []stray
	groups := map[stray][]string{}
	for _, group := range m.groups {
		if group.walked == nil { // no synced group leads to it
			continue
		}
		for _, s := range group.strays {
			if groups[s] == nil {
				strays = append(strays, s)
			}
			groups[s] = append(groups[s], textfile.Quote(group.dn))
		}
	}
	for _, s := range strays {
		skipped = append(skipped, realm.Skipped{Name: s.member, Reason: "this member of " + strings.Join(groups[s], " and ") + " " + s.why})
	}
	return skipped
}

// link finds a group's direct members.
func (m *membership) link(ctx context.Context, c *conn, group *node) error {
	add := func(member string, matches []*node) {
		switch len(matches) {
		case 0:
			group.strays = append(group.strays, stray{member, "matches nobody who is listed"})
		case 1:
			if matches[0].user != unlisted {
				group.users = append(group.users, matches[0])
			}
			if matches[0].isGroup && m.nestedGroups {
				group.groups = append(group.groups, matches[0])
			}
		default:
			group.strays = append(group.strays, stray{member, "matches more than one entry"})
		}
	}
	for _, dn := range group.members {
		if n := m.byDN[dn]; n != nil {
			add(dn, []*node{n})
		} else if key := dnKey(dn); key == "" {
			group.strays = append(group.strays, stray{dn, "is not a DN"})
		} else if matches := m.byKey[key]; len(matches) > 1 || len(matches) == 1 && isPlain(dn) && isPlain(matches[0].dn) {
			add(dn, matches)
		} else if matches, err := m.ask(ctx, c, dn); err == nil {
			add(dn, matches)
		} else {
			return err
		}
	}
	for _, uid := range group.memberUIDs {
		add(uid, m.byUID[m.uidKey(uid)])
	}
	group.users = append(group.users, m.byPrimary[group.sid]...)
	return nil
}

// isPlain reports a DN in ASCII, about whose case all servers agree.
func isPlain(dn string) bool {
	return !strings.ContainsFunc(dn, func(r rune) bool { return r > unicode.MaxASCII }) && !highEscape.MatchString(dn)
}

var highEscape = regexp.MustCompile(`\\[89a-fA-F]`)

// ask lets the server decide about a DN that only resembles a listed one. By RFC
// 4518 "Strauß" is "Strauss", while to OpenLDAP they are two people.
func (m *membership) ask(ctx context.Context, c *conn, dn string) ([]*node, error) {
	if matches, asked := m.byAnswer[dn]; asked {
		return matches, nil
	}
	if m.byLoose == nil {
		m.byLoose = map[string][]*node{}
		for _, n := range m.byDN {
			key := looseKey(n.dn)
			m.byLoose[key] = append(m.byLoose[key], n)
		}
	}
	var matches []*node
	if alike := m.byLoose[looseKey(dn)]; alike != nil {
		result, err := c.search(ctx, &goldap.SearchRequest{BaseDN: unquoteDN(dn), Scope: goldap.ScopeBaseObject, Filter: anyEntry, Attributes: []string{noAttributes}})
		switch {
		case err == nil:
			matches = slices.DeleteFunc(slices.Clone(alike), func(n *node) bool {
				return !slices.ContainsFunc(result.Entries, func(entry *goldap.Entry) bool { return entry.DN == n.dn })
			})
		case !goldap.IsErrorAnyOf(err, goldap.LDAPResultNoSuchObject, goldap.LDAPResultInvalidDNSyntax, goldap.LDAPResultReferral, goldap.LDAPResultInsufficientAccessRights):
			return nil, err
		}
	}
	m.byAnswer[dn] = matches
	return matches, nil
}

// collect returns the sorted names of the users in n and in the groups below
// it. It walks each group once, so a cycle ends.
func (n *node) collect(users []realm.User) (names []string, hasStrays bool) {
	n.walked = n
	for queue := []*node{n}; len(queue) > 0; queue = queue[1:] {
		hasStrays = hasStrays || queue[0].strays != nil
		for _, user := range queue[0].users {
			if user.counted != n {
				user.counted, names = n, append(names, users[user.user].Name)
			}
		}
		for _, group := range queue[0].groups {
			if group.walked != n {
				group.walked, queue = n, append(queue, group)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names), hasStrays
}
