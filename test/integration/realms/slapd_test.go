package realms_test

import (
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

var (
	ldapType = ldap.Type(ldap.Options{})
	alice    = servers.Person("alice", "alice-pw", "mail: alice@example.test", "givenName: Älice", "employeeType: staff")
	asReader = settings{"bind_dn": servers.SlapdBindDN, "password": servers.SlapdBindPassword}
)

func TestLDAPLogin(t *testing.T) {
	// This server takes a bind with a DN and no password for a success.
	s := servers.StartSlapd(t, servers.SlapdOptions{Config: "allow bind_anon_dn bind_anon_cred", LDIF: alice +
		servers.Person("a*(b)", "odd-pw") + servers.Person("twin1", "pw", "uid: twin") + servers.Person("twin2", "pw", "uid: twin")})
	for name, mode := range map[string]settings{
		"plain":    {"mode": "ldap"},
		"StartTLS": {"sslversion": "tlsv1_3"},
		"ldaps":    {"mode": "ldaps", "port": s.TLSPort},
		"bind_dn":  asReader,
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, ldapType, s.Settings(), mode)
			require.NoError(t, probe(t, r))
			require.NoError(t, login(t, r, "alice", "alice-pw"))
			require.NoError(t, login(t, r, "a*(b)", "odd-pw"))
			for _, wrong := range [][2]string{{"alice", "wrong"}, {"alice", ""}, {"nobody", "pw"}, {"twin", "pw"}} {
				assert.ErrorIs(t, login(t, r, wrong[0], wrong[1]), realm.ErrCredentials, wrong)
			}
			for _, name := range []string{"ali*", "*", "alice)(uid=*", `\61lice`, "alice\xff"} {
				assert.ErrorContains(t, login(t, r, name, "alice-pw"), "no such user", name)
			}
			for _, name := range []string{"Alice", " alice", "ａlice"} {
				assert.ErrorContains(t, login(t, r, name, "alice-pw"), "spelt differently", name)
			}
		})
	}
	assert.NoError(t, login(t, open(t, ldapType, s.Settings(), settings{"case-sensitive": "0"}), "ALICE", "alice-pw"))

	staff := open(t, ldapType, s.Settings(), settings{"filter": "employeeType=staff"})
	assert.NoError(t, login(t, staff, "alice", "alice-pw"))
	assert.ErrorIs(t, login(t, staff, "twin1", "pw"), realm.ErrCredentials)

	for text, fault := range map[string]settings{
		"bind_dn":        {"bind_dn": servers.SlapdBindDN, "password": "stale"},
		"no stored":      {"bind_dn": servers.SlapdBindDN},
		"No Such Object": {"base_dn": "ou=gone," + servers.SlapdBase},
	} {
		r := open(t, ldapType, s.Settings(), fault)
		requireOutage(t, login(t, r, "alice", "alice-pw"), text)
		requireOutage(t, probe(t, r), text)
	}
}

func TestLDAPCertificates(t *testing.T) {
	client, stranger := servers.NewCertificate(t), servers.NewCertificate(t)
	s := servers.StartSlapd(t, servers.SlapdOptions{LDIF: alice, Config: "TLSVerifyClient demand\nTLSCACertificateFile " + client.Cert})
	for mode, port := range map[string]string{"ldaps": s.TLSPort, "ldap+starttls": s.Port} {
		t.Run(mode, func(t *testing.T) {
			try := func(extra settings) error {
				own := settings{"mode": mode, "port": port, "cert": client.Cert, "certkey": client.Key}
				return login(t, open(t, ldapType, s.Settings(), own, extra), "alice", "alice-pw")
			}
			require.NoError(t, try(nil))
			require.NoError(t, try(settings{"capath": filepath.Dir(s.Certificate.Cert)}))
			require.NoError(t, try(settings{"capath": "", "verify": "0"}))
			for _, untrusted := range []settings{{"capath": ""}, {"capath": stranger.Cert}, {"server1": "localhost"}} {
				requireOutage(t, try(untrusted), "set capath", "verify 0")
			}
			requireOutage(t, try(settings{"capath": client.Key}), "capath", "no certificate")
			requireOutage(t, try(settings{"cert": "", "certkey": ""}))
			requireOutage(t, try(settings{"cert": stranger.Cert, "certkey": stranger.Key}))
		})
	}
}

func TestLDAPOldTLS(t *testing.T) {
	only := func(version string) realm.Realm {
		s := servers.StartSlapd(t, servers.SlapdOptions{Config: "TLSCipherSuite NORMAL:-VERS-ALL:+VERS-TLS" + version})
		return open(t, ldapType, s.Settings(), settings{"sslversion": "tlsv1"})
	}
	require.NoError(t, probe(t, only("1.2")))
	requireOutage(t, probe(t, only("1.1")), "TLS handshake")
}

func TestLDAPFailover(t *testing.T) {
	s := servers.StartSlapd(t, servers.SlapdOptions{LDIF: alice})
	first, err := net.Listen("tcp", "127.0.0.2:"+s.Port) // connections succeed, and get no answer
	require.NoError(t, err)
	defer first.Close()
	r := open(t, ldap.Type(ldap.Options{Timeout: time.Second}), s.Settings(), settings{"server1": "127.0.0.2", "server2": "127.0.0.1"})
	require.NoError(t, login(t, r, "alice", "alice-pw"), "server1 hangs")

	require.NoError(t, first.Close())
	require.NoError(t, login(t, r, "alice", "alice-pw"), "server1 is down")
	require.ErrorIs(t, login(t, r, "alice", "wrong"), realm.ErrCredentials)

	s.Stop()
	requireOutage(t, login(t, r, "alice", "alice-pw"), "127.0.0.2", "127.0.0.1")
}

func TestLDAPListing(t *testing.T) {
	s := servers.StartSlapd(t, servers.SlapdOptions{LDIF: alice + servers.Person("bob", "pw") +
		servers.Group("ops", "UID=Alice", "cn=inner", "uid=gone") + servers.Group("inner", "uid=bob", "cn=ops")})
	s.Modify(t, `dn: cn=unix,dc=example,dc=test
objectClass: posixGroup
cn: unix
gidNumber: 1000
description: wheel
memberUid: alice

dn: ou=My Users,dc=example,dc=test
objectClass: organizationalUnit

dn: cn=Doe\, Jo,ou=My Users,dc=example,dc=test
objectClass: inetOrgPerson
sn: Müller
uid: jo
userPassword: jo-pw
`)
	with := func(extra settings) realm.Realm { return open(t, ldapType, s.Settings(), extra) }

	users, groups := directory(t, with(settings{"sync_attributes": "email=MAIL,firstname=givenname"}))
	assert.Len(t, users, 3)
	assert.Equal(t, settings{"email": "alice@example.test", "firstname": "Älice"}, users["alice"].Fields)
	assert.Equal(t, settings{"ops": "alice", "inner": "bob"}, groups)

	_, groups = directory(t, with(settings{"nested-groups": "1", "posix-groups": "1"}))
	assert.Equal(t, settings{"ops": "alice bob", "inner": "alice bob", "unix": "alice"}, groups)

	_, groups = directory(t, with(settings{"nested-groups": "1", "group_filter": "cn=ops"}))
	assert.Equal(t, settings{"ops": "alice bob"}, groups)

	_, groups = directory(t, with(settings{"filter": "employeeType=staff"}))
	assert.Equal(t, settings{"ops": "alice", "inner": ""}, groups)

	_, groups = directory(t, with(settings{"posix-groups": "1", "user_attr": "mail", "group_name_attr": "description"}))
	assert.Equal(t, settings{"wheel": "alice@example.test"}, groups)

	users, groups = directory(t, with(settings{
		"base_dn": "OU=My Users," + servers.SlapdBase, "group_dn": servers.SlapdBase, "sync_attributes": "lastname=sn",
		"bind_dn": `CN="Doe, Jo",OU=My Users,` + servers.SlapdBase, "password": "jo-pw",
	}))
	assert.Equal(t, map[string]realm.User{"jo": {Name: "jo", Fields: settings{"lastname": "Müller"}}}, users)
	assert.Len(t, groups, 2)
}

func TestLDAPSizeLimits(t *testing.T) {
	var people strings.Builder
	for i := range 1200 {
		people.WriteString(servers.Person(fmt.Sprint("u", i), "pw"))
	}
	s := servers.StartSlapd(t, servers.SlapdOptions{LDIF: people.String(), Config: "sizelimit size=500 size.prtotal=unlimited"})
	users, _ := directory(t, open(t, ldapType, s.Settings()))
	assert.Len(t, users, 1200)

	s = servers.StartSlapd(t, servers.SlapdOptions{LDIF: people.String()}) // by default 500, over all pages
	listing, err := list(t, open(t, ldapType, s.Settings()))
	requireOutage(t, err, "size limit")
	assert.Nil(t, listing)
}
