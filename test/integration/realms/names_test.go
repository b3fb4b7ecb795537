package realms_test

import (
	"encoding/base64"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestAttributesByAnyName(t *testing.T) {
	s := servers.StartSlapd(t, servers.SlapdOptions{
		Config: "attributetype ( 1.3.6.1.4.1.32473.1 NAME ( 'badge' 'staffID' ) SUP name )",
	})
	s.Modify(t, servers.Person("alice", "pw", "objectClass: extensibleObject", "badge: alice", "gn: Älice", "title: boss")+servers.Group("ops", "userid=alice"))
	for _, attribute := range []string{"userid", "0.9.2342.19200300.100.1.1", "commonName", "staffid", "1.3.6.1.4.1.32473.1"} {
		r := open(t, ldapType, s.Settings(), settings{
			"user_attr": attribute, "group_name_attr": "commonName", "sync_attributes": "firstname=gn,lastname=surname,comment=2.5.4.12", "posix-groups": "1",
		})
		require.NoError(t, login(t, r, "alice", "pw"), attribute)
		users, groups := directory(t, r)
		assert.Equal(t, settings{"firstname": "Älice", "lastname": "alice", "comment": "boss"}, users["alice"].Fields, attribute)
		assert.Equal(t, settings{"ops": "alice"}, groups, attribute)
	}
}

func TestALoginMindsTheClasses(t *testing.T) {
	s := servers.StartSlapd(t, servers.SlapdOptions{LDIF: alice + `dn: host=h,dc=example,dc=test
objectClass: account
objectClass: simpleSecurityObject
host: h
uid: alice
userPassword: host-pw
`})
	for classes, right := range (settings{"": "alice-pw", "account": "host-pw"}) {
		for _, password := range []string{"alice-pw", "host-pw"} {
			assert.Equal(t, password == right, login(t, open(t, ldapType, s.Settings(), settings{"user_classes": classes}), "alice", password) == nil)
		}
	}
}

func TestMembersCompareAsOnTheServer(t *testing.T) {
	encoded := func(rdn string) string {
		return base64.StdEncoding.EncodeToString([]byte(rdn + "," + servers.SlapdBase))
	}
	var ldif string
	for uid, cn := range (settings{"john": "John Doe", "jose": "José", "strauss": "Strauss", "sigma": "οδοσ"}) {
		ldif += fmt.Sprintf("dn:: %s\nobjectClass: inetOrgPerson\nsn: x\nuid: %s\ncn: %s\n\n", encoded("cn="+cn), uid, cn)
	}
	want := settings{}
	for i, c := range [][2]string{
		{"cn=John  Doe", "john"}, {`commonName=\ john doe\20`, "john"}, {"2.5.4.3=Ｊohn\u00a0Doe", "john"}, {"cn=JOSE\u0301", "jose"}, {"cn=JOSÉ", "jose"},
		{"cn=Strauß", ""}, {"cn=οδος", ""}, {"cn=JohnDoe", ""}, {"sn=John Doe", ""},
	} {
		ldif += fmt.Sprintf("dn: cn=g%d,%s\nobjectClass: groupOfUniqueNames\ncn: g%[1]d\nuniqueMember:: %[3]s\n\n", i, servers.SlapdBase, encoded(c[0]))
		want[fmt.Sprint("g", i)] = c[1]
	}
	r := open(t, ldapType, servers.StartSlapd(t, servers.SlapdOptions{LDIF: ldif}).Settings())
	_, groups := directory(t, r)
	assert.Equal(t, want, groups)
	listing, err := list(t, r)
	require.NoError(t, err)
	require.Len(t, listing.Skipped, 4)
	assert.Contains(t, listing.Skipped[0].Reason, "matches nobody")
}

// testADNames gives Jane, who is outside CN=Users, the principal that John's name suggests.
func testADNames(t *testing.T, s *servers.Samba) {
	const john, jane, principal = "J0hn-pass!", "J4ne-pass!", "jsmith@example.test"
	s.Tool(t, "ou", "add", "OU=Guests")
	s.Tool(t, "user", "create", "jsmith", john, "--given-name=John", "--surname=Smith@HQ", "--mail-address=john@mail.test")
	s.Tool(t, "user", "create", "jane", jane, "--userou=OU=Guests")
	const johnDN, janeDN = "CN=John Smith@HQ,CN=Users," + servers.SambaBase, "CN=jane,OU=Guests," + servers.SambaBase
	set := func(dn, attribute, value string) {
		s.Modify(t, fmt.Sprintf("dn: %s\nchangetype: modify\nreplace: %s\n%[2]s: %s\n", dn, attribute, value))
	}
	set(johnDN, "userPrincipalName", "john@mail.test")
	set(janeDN, "userPrincipalName", principal)

	for _, searcher := range []settings{nil, {"bind_dn": servers.SambaBindDN, "password": servers.SambaBindPassword}} {
		with := func(layers ...settings) realm.Realm {
			return open(t, ldap.ADType(ldap.Options{}), append(layers, s.Settings(), searcher, settings{"domain": "example.test"})...)
		}
		for _, scope := range []settings{nil, {"base_dn": "CN=Users," + servers.SambaBase}, {"filter": "givenName=John"}} {
			r := with(scope)
			assert.NoError(t, login(t, r, "jsmith", john), scope)
			assert.NoError(t, login(t, r, "JSmith", john), scope)
			for _, wrong := range [][2]string{{"jsmith", jane}, {principal, jane}, {principal, john}, {"John Smith@HQ", john}, {`AD\jsmith`, john}, {"john", john}} {
				assert.ErrorIs(t, login(t, r, wrong[0], wrong[1]), realm.ErrCredentials, "%v %v", scope, wrong)
			}
			assert.Equal(t, scope == nil, login(t, r, "jane", jane) == nil, scope)
		}
		catalog := with(settings{"port": "3269"})
		assert.ErrorIs(t, login(t, catalog, "jsmith", jane), realm.ErrCredentials)
		assert.Equal(t, searcher != nil, login(t, catalog, "jsmith", john) == nil)
		assert.ErrorIs(t, login(t, with(settings{"user_classes": "computer"}), "jsmith", john), realm.ErrCredentials)

		byMail := with(settings{"user_attr": "mail"})
		set(johnDN, "mail", "john@mail.test")
		assert.NoError(t, login(t, byMail, "john@mail.test", john))
		set(johnDN, "mail", principal)
		assert.ErrorIs(t, login(t, byMail, principal, jane), realm.ErrCredentials)
		if err := login(t, byMail, principal, john); searcher == nil {
			assert.ErrorContains(t, err, "needs bind_dn")
		} else {
			assert.NoError(t, err)
		}
	}
}
