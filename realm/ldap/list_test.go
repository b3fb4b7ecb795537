package ldap_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
)

// populate puts each user in two groups, spelt once as their entry is and once
// in another case.
func populate(userCount, groupCount int) (users, groups []entry) {
	members := make([][]string, groupCount)
	for i := range userCount {
		users = append(users, user(fmt.Sprint("u", i)))
		members[i%groupCount] = append(members[i%groupCount], fmt.Sprint("uid=u", i))
		members[(i+1)%groupCount] = append(members[(i+1)%groupCount], fmt.Sprint("UID=U", i))
	}
	for i := range groupCount {
		groups = append(groups, group(fmt.Sprint("g", i), members[i]...))
	}
	return users, groups
}

func TestForcedPaging(t *testing.T) {
	users, groups := populate(25, 12)
	s := serve(t, directoryOf(users, groups, 10))
	var progress [][2]int
	listing, err := s.open(t, patient, nil).(realm.Lister).List(t.Context(), realm.ListOptions{
		Groups: true, Progress: func(users, groups int) { progress = append(progress, [2]int{users, groups}) },
	})
	require.NoError(t, err)
	assert.Len(t, listing.Users, 25)
	assert.Equal(t, "u10 u11 u22 u23", membersOf(listing)["g11"])
	assert.Equal(t, [][2]int{{10, 0}, {20, 0}, {25, 0}, {25, 10}, {25, 12}}, progress)
}

func TestNoPartialListing(t *testing.T) {
	users, groups := populate(25, 12)
	for name, fault := range map[string]reply{
		"size limit":     {code: goldap.LDAPResultSizeLimitExceeded},
		"time limit":     {code: goldap.LDAPResultTimeLimitExceeded},
		"referral":       {code: goldap.LDAPResultReferral},
		"dropped":        {drop: true},
		"paging stops":   {},
		"paging forever": {paged: true, cookie: "10"},
	} {
		for _, inGroups := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " in groups ", inGroups), func(t *testing.T) {
				s := serve(t, func(r request) reply {
					answer := directoryOf(users, groups, 10)(r)
					if r.conn <= 2 && r.cookie != "" && r.wantsGroups() == inGroups {
						broken := fault
						broken.entries = answer.entries[:1]
						return broken
					}
					return answer
				})
				listing, err := s.list(t, nil)
				require.Error(t, err)
				assert.Nil(t, listing)

				listing, err = s.list(t, settings{"server2": "127.0.0.1"})
				require.NoError(t, err)
				assert.Len(t, listing.Users, 25, "nothing is left over from server1")
				assert.Len(t, listing.Groups, 12)
			})
		}
	}
}

func TestCancelledListing(t *testing.T) {
	users, groups := populate(25, 12)
	ctx, cancel := context.WithCancel(t.Context())
	r := serve(t, directoryOf(users, groups, 10)).open(t, patient, nil)
	listing, err := r.(realm.Lister).List(ctx, realm.ListOptions{Progress: func(int, int) { cancel() }})
	require.ErrorIs(t, err, context.Canceled)
	assert.Nil(t, listing)
}

func TestForcedRanges(t *testing.T) {
	users, groups := populate(3200, 1)
	all := groups[0].attrs["member"][:6400]
	part := func(name string, from, to int) reply {
		return reply{entries: []entry{{"cn=g0,dc=x", attrs{"member": nil, name: all[from:to]}}}}
	}
	list := func(last reply) (*realm.Listing, error) {
		return serve(t, func(r request) reply {
			switch {
			case r.wantsGroups():
				return part("member;range=0-1499", 0, 1500)
			case r.attributes[0] == "member;range=1500-*":
				return part("Member;Range=1500-2999", 1500, 3000)
			case r.attributes[0] == "member;range=3000-*":
				return last
			}
			return directoryOf(users, nil, 1000)(r)
		}).list(t, nil)
	}
	listing, err := list(part("member;range=3000-*", 3000, 6400))
	require.NoError(t, err)
	assert.Len(t, listing.Groups[0].Members, 3200)

	for name, last := range map[string]reply{
		"gap":       part("member;range=3001-*", 3001, 6400),
		"repeat":    part("member;range=1500-2999", 1500, 3000),
		"backwards": part("member;range=3000-2999", 3000, 3001),
		"no values": part("cn", 0, 0),
		"no entry":  {},
		"dropped":   {drop: true},
	} {
		listing, err := list(last)
		require.Error(t, err, name)
		assert.Nil(t, listing, name)
	}
}

func TestUserFields(t *testing.T) {
	s := serve(t, directoryOf([]entry{
		{"uid=jo,dc=x", attrs{"UID": {"alias", "jo"}, "SN": {"Müller"}, "comment": {"hi"}, "keys": {"a", "b"}, "mail": {""}, "userAccountControl": {"514"}}},
		{"cn=Al,dc=x", attrs{"uid": {"b", "a"}, "userAccountControl": {"512"}}},
		{"cn=odd,dc=x", attrs{"uid": {"odd"}, "userAccountControl": {"?"}}},
		{"cn=nameless,dc=x", nil},
	}, nil, 10))
	extra := settings{"sync_attributes": "lastname=sn,email=mail", "account-control": "1"}
	listing, err := s.list(t, extra)
	require.NoError(t, err)
	assert.Equal(t, []realm.User{
		{Name: "jo", Fields: map[string]string{"lastname": "Müller", "comment": "hi", "keys": "a b"}, Disabled: true},
		{Name: "a", Fields: map[string]string{}},
		{Name: "odd", Fields: map[string]string{}, Disabled: true},
	}, listing.Users)
	assert.Equal(t, []realm.Skipped{{Name: "cn=nameless,dc=x", Reason: "the user has no uid"}}, listing.Skipped)

	listing, err = s.list(t, nil)
	require.NoError(t, err)
	assert.False(t, listing.Users[0].Disabled, "account-control is off by default")
}

func TestMemberSpellings(t *testing.T) {
	users := []entry{
		{"CN=Jo,DC=x", attrs{"uid": {"jo"}}}, {`CN=Doe\, Al,DC=x`, attrs{"uid": {"al"}}}, {"cn=Ümi,dc=x", attrs{"uid": {"umi"}}},
		{"id=a,dc=x", attrs{"uid": {"lower"}}}, {"id=A,dc=x", attrs{"uid": {"upper"}}},
	}
	listing, err := serve(t, directoryOf(users, []entry{
		group("case", "cn=jo", "cn=üMI"),
		group("escapes", `cn=doe\2C al`, `cn = \c3\9cmi `),
		group("quotes", `cn="Doe, Al"`),
		group("lookalike", "cn=Ümİ", "cn=gone"),
		group("exact", "id=A", "cn=gone"),
		group("unclear", "ID=a", "nonsense"),
		{`cn=Domain Admins\2C EU,dc=x`, attrs{"uniqueMember": {"cn=jo,dc=x#'0101'B", ""}}},
	}, 10)).list(t, nil)
	require.NoError(t, err)
	assert.Equal(t, map[string]string{
		"case": "jo umi", "escapes": "al umi", "quotes": "al", "lookalike": "", "exact": "upper", "unclear": "", "Domain Admins, EU": "jo",
	}, membersOf(listing))
	assert.Equal(t, []realm.Skipped{
		{Name: "cn=Ümİ,dc=x", Reason: `this member of "cn=lookalike,dc=x" matches nobody who is listed`},
		{Name: "cn=gone,dc=x", Reason: `this member of "cn=lookalike,dc=x" and "cn=exact,dc=x" matches nobody who is listed`},
		{Name: "ID=a,dc=x", Reason: `this member of "cn=unclear,dc=x" matches more than one entry`},
		{Name: "nonsense,dc=x", Reason: `this member of "cn=unclear,dc=x" is not a DN`},
	}, listing.Skipped)
}

func TestMembershipOptions(t *testing.T) {
	sid := func(domain string, id byte) []string {
		return []string{"\x01\x02\x00\x00\x00\x00\x00\x05" + domain + string([]byte{id, 2, 0, 0})}
	}
	users := []entry{user("a"), user("b"), {"uid=c,dc=x", attrs{"uid": {"c"}, "objectSid": sid("ours", 99), "primaryGroupID": {"513"}}}}
	groups := []entry{
		group("one", "uid=a", "cn=two"), group("two", "uid=b", "CN=One", "cn=two", "cn=primary"),
		{"cn=posix,dc=x", attrs{"memberUid": {"a", "B", "gone"}}},
		{"cn=primary,dc=x", attrs{"objectSid": sid("ours", 1)}},
		{"cn=foreign,dc=x", attrs{"objectSid": sid("them", 1)}},
	}
	s := serve(t, directoryOf(users, groups, 10))
	for options, want := range map[string][4]string{
		"":                             {"a", "b", "", ""},
		"nested-groups":                {"a b", "a b", "", ""},
		"posix-groups":                 {"a", "b", "a", ""},
		"primary-groups":               {"a", "b", "", "c"},
		"nested-groups primary-groups": {"a b c", "a b c", "", "c"},
	} {
		extra := settings{}
		for option := range strings.FieldsSeq(options) {
			extra[option] = "1"
		}
		listing, err := s.list(t, extra)
		require.NoError(t, err)
		assert.Equal(t, map[string]string{"one": want[0], "two": want[1], "posix": want[2], "primary": want[3], "foreign": ""}, membersOf(listing), options)
	}
}

// The figures include the scripted server, which runs in this process.
func BenchmarkList(b *testing.B) {
	for _, size := range []int{5000, 50000} {
		b.Run(fmt.Sprintf("users=%d,groups=%d", size, size/25), func(b *testing.B) {
			users, groups := populate(size, size/25)
			s := serve(b, directoryOf(users, groups, 1000))
			b.ReportAllocs()
			for b.Loop() {
				listing, err := s.list(b, settings{"nested-groups": "1"})
				require.NoError(b, err)
				require.Len(b, listing.Groups[0].Members, 50)
			}
		})
	}
}
