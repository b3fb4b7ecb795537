package ldap_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func listOne(t *testing.T, attribute, values string, extra settings) (fields settings, disabled, reported bool) {
	listing, err := serve(t, directoryOf([]entry{{"uid=jo,dc=x", attrs{"uid": {"jo"}, attribute: strings.Fields(values)}}}, nil, 10)).list(t, extra)
	require.NoError(t, err)
	return listing.Users[0].Fields, listing.Users[0].Disabled, listing.Skipped != nil
}

func TestExpiriesInTheirOwnUnits(t *testing.T) {
	const year2021, never, longAgo, nonsense = "1609459200", "0", "1", ""
	for attribute, cases := range map[string]settings{
		"accountExpires": {
			"132539328000000000": year2021, "0": never, "9223372036854775807": never, "-1": never, "1": longAgo,
			"-5": nonsense, "9000000000000000000": nonsense, "99999999999999999999": nonsense,
		},
		"msDS-UserPasswordExpiryTimeComputed": {"132539328000000000": year2021, "0": longAgo, "9223372036854775807": never},
		"shadowExpire":                        {"18628": year2021, "-1": never, "0": nonsense, "-2": nonsense, "1609459200": nonsense, "9223372036854775807": nonsense},
		"sambaKickoffTime":                    {"1609459200": year2021, "2147483647": never, "0": never},
		"krbPrincipalExpiration":              {"20210101000000Z": year2021, "19700101000000Z": never},
		"pwdEndTime": {
			"20210101000000.0Z": year2021, "202101010100+0100": year2021, "2020123123-01": year2021, "19700101000000Z": longAgo,
			"000001010000Z": longAgo, "20211301000000Z": nonsense,
		},
		"expire": {"1609459200": year2021, "0 1709459200 1609459200 0": year2021, "1609459200000": nonsense, "soon": nonsense},
	} {
		for value, want := range cases {
			fields, _, reported := listOne(t, attribute, value, settings{"sync_attributes": "expire=" + attribute})
			assert.Equal(t, want, fields["expire"], "%s: %s", attribute, value)
			assert.Equal(t, want == nonsense, reported, "%s: %s", attribute, value)
		}
	}
}

func TestLocks(t *testing.T) {
	for attribute, cases := range map[string]map[string]bool{
		"userAccountControl":   {"512": false, "514": true},
		"nsAccountLock":        {"TRUE": true, "true": true, "false": false, "?": true},
		"pwdAccountLockedTime": {"000001010000Z": true, "00000101000000Z": true, "20210101000000Z": false},
	} {
		for value, locked := range cases {
			_, disabled, _ := listOne(t, attribute, value, settings{"account-control": "1"})
			assert.Equal(t, locked, disabled, "%s: %s", attribute, value)
			fields, _, _ := listOne(t, attribute, value, settings{"sync_attributes": "enable=" + attribute})
			assert.Equal(t, map[bool]string{true: "0", false: "1"}[locked], fields["enable"], "%s: %s", attribute, value)
		}
	}
}

func TestReferences(t *testing.T) {
	for dn, partial := range map[string]bool{
		"CN=Configuration,DC=x": false, "CN=Schema,CN=Configuration,DC=x": false, "DC=DomainDnsZones,DC=x": false, "DC=ForestDnsZones,DC=x??sub": false,
		"DC=child,DC=x": true, "cn=Configuration,ou=people,dc=x": true, "ou=a,cn=Configuration,dc=x": true, "": true, "%zz": true,
	} {
		listing, err := serve(t, func(r request) reply {
			answer := directoryOf([]entry{user("jo")}, []entry{group("ops", "uid=jo")}, 10)(r)
			answer.references = []string{"ldap://x.test/" + dn}
			return answer
		}).list(t, nil)
		require.NoError(t, err)
		assert.Equal(t, partial, listing.Partial, dn)
		assert.Equal(t, partial, len(listing.Skipped) == 1, dn)
	}
}

// authentik's outpost reads only the last class.
func TestGroupIsTheLastClass(t *testing.T) {
	for _, posix := range []string{"0", "1"} {
		s := serve(t, directoryOf(nil, nil, 10))
		_, err := s.list(t, settings{"posix-groups": posix})
		require.NoError(t, err)
		assert.Regexp(t, `^\(\|(\(objectClass=\w+\))+\(objectClass=group\)\)$`, s.requests("search")[1].filter)
	}
}
