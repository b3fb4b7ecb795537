package ldap

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
)

// List reads everything from one server, or returns an error.
func (d *directory) List(ctx context.Context, opts realm.ListOptions) (*realm.Listing, error) {
	var l *lister
	err := d.withServer(ctx, func(c *conn) error {
		l = &lister{directory: d, conn: c, want: opts, members: newMembership(&d.settings)}
		return l.read(ctx)
	})
	if err != nil {
		return nil, err
	}
	listing := l.Listing // a copy, which lets go of the indexes
	return &listing, nil
}

// lister is one attempt at a listing.
type lister struct {
	realm.Listing
	*directory
	conn    *conn
	want    realm.ListOptions
	members *membership
}

func (l *lister) read(ctx context.Context) error {
	if err := l.bindForSearch(ctx, l.conn); err != nil {
		return err
	}
	base, err := l.userBase(ctx, l.conn)
	if err != nil {
		return err
	}
	users := query{base, both(l.userClasses, l.filter), l.userAttributes()}
	if _, err := l.each(ctx, users, l.addUser); err != nil || !l.want.Groups {
		return err
	}
	groups := query{cmp.Or(l.groupDN, base), both(l.groupClasses, l.groupFilter), l.groupAttributes()}
	partial, err := l.each(ctx, groups, l.addGroup)
	if err == nil && l.nestedGroups && l.groupFilter != "" {
		// A group that is not synced itself still passes its members on.
		groups.filter = l.groupClasses
		partial, err = l.each(ctx, groups, func(entry *goldap.Entry) { l.members.addGroup(entry, unlisted) })
	}
	if err != nil {
		return err
	}
	return l.members.resolve(ctx, l.conn, &l.Listing, partial)
}

// each reports whether a part of the subtree is on another server.
func (l *lister) each(ctx context.Context, q query, add func(*goldap.Entry)) (partial bool, _ error) {
	slices.Sort(q.attributes)
	q.attributes = slices.Compact(q.attributes)
	err := l.conn.eachPage(ctx, q, l.opts.PageSize, func(page []*goldap.Entry, references []string) {
		for _, entry := range page {
			add(entry)
		}
		for _, reference := range slices.DeleteFunc(references, isADPartition) {
			partial, l.Partial = true, true
			skipped := realm.Skipped{Name: reference, Reason: "this referral is not followed, so the listing is not whole and nothing is removed; base_dn and group_dn can leave it out"}
			if !slices.Contains(l.Skipped, skipped) {
				l.Skipped = append(l.Skipped, skipped)
			}
		}
		if l.want.Progress != nil {
			l.want.Progress(len(l.Users), len(l.Groups))
		}
	})
	return partial, err
}

func (l *lister) userAttributes() []string {
	attributes := slices.AppendSeq([]string{l.userAttr}, maps.Values(l.fieldAttrs))
	attributes = append(attributes, l.lockAttributes()...)
	if l.posixGroups {
		attributes = append(attributes, "uid")
	}
	if l.primaryGroups {
		attributes = append(attributes, "primaryGroupID", "objectSid")
	}
	return attributes
}

func (l *lister) groupAttributes() []string {
	attributes := []string{"member", "uniqueMember"}
	if l.groupNameAttr != "" {
		attributes = append(attributes, l.groupNameAttr)
	}
	if l.posixGroups {
		attributes = append(attributes, "memberUid")
	}
	if l.primaryGroups {
		attributes = append(attributes, "objectSid")
	}
	return attributes
}

func (l *lister) addUser(entry *goldap.Entry) {
	user := realm.User{Name: nameOf(entry, l.userAttr), Fields: map[string]string{}}
	if user.Name == "" {
		l.Skipped = append(l.Skipped, realm.Skipped{Name: entry.DN, Reason: "the user has no " + l.userAttr})
		return
	}
	for field, attribute := range l.fieldAttrs {
		if values := valuesOf(entry, attribute); values != nil {
			if value := l.fieldValue(user.Name, field, attribute, values); value != "" {
				user.Fields[field] = value
			}
		}
	}
	user.Disabled = l.lockOf(entry) != ""
	if l.want.Groups {
		l.members.addUser(entry, user.Name, len(l.Users))
	}
	l.Users = append(l.Users, user)
}

// fieldValue turns an attribute's values into the form that the field has here.
func (l *lister) fieldValue(user, field, attribute string, values []string) string {
	switch field {
	case "keys":
		return strings.Join(values, " ")
	case "enable":
		if disables := locks[l.conn.schema.key(attribute)]; disables != nil {
			return textfile.FormatFlag(!slices.ContainsFunc(values, disables))
		}
	case "expire":
		return l.earliest(user, attribute, values)
	}
	return values[0]
}

// earliest returns "" if none of the values is an expiry.
func (l *lister) earliest(user, attribute string, values []string) (text string) {
	var first int64
	for _, value := range values {
		if seconds, ok := parseExpiry(l.conn.schema.key(attribute), value); !ok {
			l.Skipped = append(l.Skipped, realm.Skipped{Name: user + "@" + l.id, Reason: fmt.Sprintf("its %s %s makes no sense as a time to expire", attribute, textfile.Quote(value))})
		} else if first == never || seconds != never && seconds < first {
			first, text = seconds, strconv.FormatInt(seconds, 10)
		}
	}
	return text
}

func (l *lister) addGroup(entry *goldap.Entry) {
	name := nameOf(entry, l.groupNameAttr)
	if l.groupNameAttr == "" {
		name = firstValue(entry.DN)
	}
	if name == "" {
		l.Skipped = append(l.Skipped, realm.Skipped{Name: entry.DN, Reason: "the group has no " + cmp.Or(l.groupNameAttr, "name in its DN")})
		l.members.addGroup(entry, unlisted)
		return
	}
	l.members.addGroup(entry, len(l.Groups))
	l.Groups = append(l.Groups, realm.Group{Name: name})
}

// nameOf picks one of an attribute's values. A server may send them in any
// order, and a name that changes is a user who vanishes: so it is the one in the
// DN, or else the least.
func nameOf(entry *goldap.Entry, attribute string) string {
	values := valuesOf(entry, attribute)
	if len(values) == 0 {
		return ""
	}
	if len(values) > 1 {
		inDN := firstValue(entry.DN)
		if i := slices.IndexFunc(values, func(v string) bool { return strings.EqualFold(v, inDN) }); i >= 0 {
			return values[i]
		}
	}
	return slices.Min(values)
}
