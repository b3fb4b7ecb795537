package ldap

import (
	"context"
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
)

// unlisted is the place in the listing of a user or group that has none.
const unlisted = -1

// uniqueSuffix is what a uniqueMember may have after its DN.
var uniqueSuffix = regexp.MustCompile(`#'[01]*'B$`)

// node is an entry: a user, a group, or both.
type node struct {
	dn          string
	user, group int // places in the listing
	isGroup     bool

	members, memberUIDs []string
	sid                 string

	users, groups []*node // the direct members
	// The groups for which this node was last counted, and last walked.
	counted, walked *node
}

// membership works out who is in which group.
type membership struct {
	*settings
	groups    []*node
	byDN      map[string]*node   // as the server spells it
	byKey     map[string][]*node // by dnKey
	byUID     map[string][]*node
	byPrimary map[string][]*node // by the SID of the primary group
}

func newMembership(s *settings) *membership {
	return &membership{settings: s, byDN: map[string]*node{}, byKey: map[string][]*node{}, byUID: map[string][]*node{}, byPrimary: map[string][]*node{}}
}

func (m *membership) node(dn string) *node {
	n := m.byDN[dn]
	if n == nil {
		n = &node{dn: dn, user: unlisted, group: unlisted}
		key := dnKey(dn)
		m.byDN[dn], m.byKey[key] = n, append(m.byKey[key], n)
	}
	return n
}

func (m *membership) addUser(entry *goldap.Entry, name string, place int) {
	n := m.node(entry.DN)
	n.user = place
	if m.posixGroups {
		uids := valuesOf(entry, "uid")
		if uids == nil {
			uids = []string{name}
		}
		for _, uid := range uids {
			m.byUID[m.nameKey(uid)] = append(m.byUID[m.nameKey(uid)], n)
		}
	}
	if sid := primaryGroupSID(entry); m.primaryGroups && sid != "" {
		m.byPrimary[sid] = append(m.byPrimary[sid], n)
	}
}

// primaryGroupSID is the user's own SID with primaryGroupID as its last number.
// That number alone would also match groups of other domains.
func primaryGroupSID(user *goldap.Entry) string {
	const header, number = 8, 4
	sid := user.GetEqualFoldAttributeValue("objectSid")
	id, err := strconv.ParseUint(user.GetEqualFoldAttributeValue("primaryGroupID"), 10, 32)
	if err != nil || len(sid) < header+number {
		return ""
	}
	return string(binary.LittleEndian.AppendUint32([]byte(sid[:len(sid)-number]), uint32(id)))
}

func (m *membership) addGroup(entry *goldap.Entry, place int) {
	n := m.node(entry.DN)
	if n.isGroup {
		return
	}
	n.isGroup, n.group, n.sid = true, place, entry.GetEqualFoldAttributeValue("objectSid")
	n.members = valuesOf(entry, "member")
	for _, value := range valuesOf(entry, "uniqueMember") {
		n.members = append(n.members, uniqueSuffix.ReplaceAllString(value, ""))
	}
	if m.posixGroups {
		n.memberUIDs = valuesOf(entry, "memberUid")
	}
	m.groups = append(m.groups, n)
}

// resolve fills in the members of the listing's groups.
func (m *membership) resolve(ctx context.Context, listing *realm.Listing) error {
	for _, group := range m.groups {
		listing.Skipped = append(listing.Skipped, m.link(group)...)
	}
	for _, group := range m.groups {
		if err := ctx.Err(); err != nil {
			return err
		}
		if group.group != unlisted {
			listing.Groups[group.group].Members = group.collect(listing.Users)
		}
	}
	return nil
}

// link finds a group's direct members. One that was not listed is no fault: a
// filter leaves out many.
func (m *membership) link(group *node) (skipped []realm.Skipped) {
	skip := func(member, why string) {
		skipped = append(skipped, realm.Skipped{Name: member, Reason: fmt.Sprintf("this member of %s %s", textfile.Quote(group.dn), why)})
	}
	add := func(member string, matches []*node) {
		if len(matches) > 1 {
			skip(member, "matches more than one entry")
			return
		}
		for _, n := range matches {
			if n.user != unlisted {
				group.users = append(group.users, n)
			}
			if n.isGroup && m.nestedGroups {
				group.groups = append(group.groups, n)
			}
		}
	}
	for _, dn := range group.members {
		if n := m.byDN[dn]; n != nil {
			add(dn, []*node{n})
		} else if key := dnKey(dn); key != "" {
			add(dn, m.byKey[key])
		} else {
			skip(dn, "is not a DN")
		}
	}
	for _, uid := range group.memberUIDs {
		add(uid, m.byUID[m.nameKey(uid)])
	}
	group.users = append(group.users, m.byPrimary[group.sid]...)
	return skipped
}

// collect returns the sorted names of the users in n and in the groups below
// it. It walks each group once, so a cycle ends.
func (n *node) collect(users []realm.User) (names []string) {
	n.walked = n
	for queue := []*node{n}; len(queue) > 0; queue = queue[1:] {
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
	return slices.Compact(names)
}
