package ldap

import (
	"encoding/binary"
	"regexp"
	"slices"
	"strconv"

	goldap "github.com/go-ldap/ldap/v3"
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
	strays        []stray
	// The groups for which this node was last counted, and last walked.
	counted, walked *node
}

// membership works out who is in which group.
type membership struct {
	*settings
	groups    []*node
	byDN      map[string]*node   // as the server spells it
	byKey     map[string][]*node // by dnKey
	byLoose   map[string][]*node // by looseKey; nil until it is needed
	byAnswer  map[string][]*node // by a spelling that the server was asked about
	byUID     map[string][]*node
	byPrimary map[string][]*node // by the SID of the primary group
}

func newMembership(s *settings) *membership {
	return &membership{settings: s, byDN: map[string]*node{}, byKey: map[string][]*node{}, byAnswer: map[string][]*node{}, byUID: map[string][]*node{}, byPrimary: map[string][]*node{}}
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
			if key := m.uidKey(uid); !slices.Contains(m.byUID[key], n) {
				m.byUID[key] = append(m.byUID[key], n)
			}
		}
	}
	if sid := primaryGroupSID(entry); m.primaryGroups && sid != "" {
		m.byPrimary[sid] = append(m.byPrimary[sid], n)
	}
}

func (m *membership) uidKey(uid string) string { return m.nameKey(squeeze(uid)) }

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
