package ldap

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/realm"
)

// List reads everything from one server, or returns an error.
func (d *directory) List(ctx context.Context, opts realm.ListOptions) (*realm.Listing, error) {
	var l *lister
	err := d.withServer(ctx, func(c *conn) error {
		l = &lister{directory: d, want: opts, members: newMembership(&d.settings)}
		return l.read(ctx, c)
	})
	if err != nil {
		return nil, err
	}
	if err := l.members.resolve(ctx, &l.Listing); err != nil {
		return nil, err
	}
	listing := l.Listing // a copy, which lets go of the indexes
	return &listing, nil
}

// lister is one attempt at a listing.
type lister struct {
	realm.Listing
	*directory
	want    realm.ListOptions
	members *membership
}

func (l *lister) read(ctx context.Context, c *conn) error {
	if err := l.bindForSearch(ctx, c); err != nil {
		return err
	}
	base, err := l.userBase(ctx, c)
	if err != nil {
		return err
	}
	users := query{base, both(l.userClasses, l.filter), l.userAttributes()}
	if err := l.each(ctx, c, users, l.addUser); err != nil || !l.want.Groups {
		return err
	}
	groups := query{cmp.Or(l.groupDN, base), both(l.groupClasses, l.groupFilter), l.groupAttributes()}
	if err := l.each(ctx, c, groups, l.addGroup); err != nil || !l.nestedGroups || l.groupFilter == "" {
		return err
	}
	// A group that is not synced itself still passes its members on.
	groups.filter = l.groupClasses
	return l.each(ctx, c, groups, func(entry *goldap.Entry) { l.members.addGroup(entry, unlisted) })
}

func (l *lister) each(ctx context.Context, c *conn, q query, add func(*goldap.Entry)) error {
	slices.Sort(q.attributes)
	q.attributes = slices.Compact(q.attributes)
	return c.eachPage(ctx, q, l.opts.PageSize, func(page []*goldap.Entry) {
		for _, entry := range page {
			add(entry)
		}
		if l.want.Progress != nil {
			l.want.Progress(len(l.Users), len(l.Groups))
		}
	})
}

func (l *lister) userAttributes() []string {
	attributes := slices.AppendSeq([]string{l.userAttr}, maps.Values(l.fieldAttrs))
	if l.accountControl {
		attributes = append(attributes, "userAccountControl")
	}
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
		if values := valuesOf(entry, attribute); field == "keys" && values != nil {
			user.Fields[field] = strings.Join(values, " ")
		} else if values != nil {
			user.Fields[field] = values[0]
		}
	}
	user.Disabled = l.accountControl && slices.ContainsFunc(valuesOf(entry, "userAccountControl"), marksDisabled)
	if l.want.Groups {
		l.members.addUser(entry, user.Name, len(l.Users))
	}
	l.Users = append(l.Users, user)
}

// marksDisabled takes flags that it cannot read for a no.
func marksDisabled(accountControl string) bool {
	const accountDisable = 2
	flags, err := strconv.ParseInt(accountControl, 10, 64)
	return err != nil || flags&accountDisable != 0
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
