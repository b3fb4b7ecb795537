package ldap

import (
	"crypto/tls"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

func TestUnquoteDN(t *testing.T) {
	for dn, want := range map[string]string{
		`CN="Doe, Jo",DC=x`:      `CN=Doe\, Jo,DC=x`,
		`CN= " a+b; ",OU="#<c>"`: `CN=\ a\+b\;\ ,OU=\#\<c\>`,
		`CN="say \"hi\", \\"`:    `CN=say \"hi\"\, \\`,
		`CN=a=\"b\",DC=x`:        `CN=a=\"b\",DC=x`,
		`CN="Müller, J"`:         `CN=Müller\, J`,
		`AD\reader`:              `AD\reader`,
	} {
		assert.Equal(t, want, unquoteDN(dn))
	}
}

func TestConnectionSettings(t *testing.T) {
	for _, c := range []struct {
		set           map[string]string
		mode, address string
		minVersion    uint16
	}{
		{map[string]string{"server1": "h"}, "ldap", "h:389", tls.VersionTLS12},
		{map[string]string{"server1": "::1", "secure": "1", "sslversion": "tlsv1"}, "ldaps", "[::1]:636", tls.VersionTLS12},
		{map[string]string{"server1": "[::1]", "secure": "1", "mode": "ldap+starttls"}, "ldap+starttls", "[::1]:389", tls.VersionTLS12},
		{map[string]string{"server1": "h", "mode": "LDAPS", "port": "3269", "sslversion": "tlsv1_3"}, "ldaps", "h:3269", tls.VersionTLS13},
	} {
		c.set["domain"] = "x.test"
		s, err := parseSettings("ad", config.Realm{Settings: c.set})
		require.NoError(t, err)
		assert.Equal(t, c.mode, s.mode)
		assert.Equal(t, []string{c.address}, s.servers)
		loaded, err := s.tls.load()
		require.NoError(t, err)
		assert.Equal(t, c.minVersion, loaded.MinVersion)
		assert.False(t, loaded.InsecureSkipVerify)
	}
}

func TestLooseKey(t *testing.T) {
	for _, dn := range []string{
		"CN=john  doe+UID=j", `userid=j+commonName=\ John Doe\ `, "2.5.4.3=Ｊohn\u00a0Doe+uid=j", "OID.2.5.4.3=Jo\u00adhn\tDoe+uid=j",
	} {
		assert.Equal(t, looseKey("cn=John Doe+uid=j"), looseKey(dn), dn)
	}
	for _, dn := range []string{"cn=JohnDoe+uid=j", "sn=John Doe+uid=j", "cn=John Doe,uid=j", "cn=Jöhn Doe+uid=j"} {
		assert.NotEqual(t, looseKey("cn=John Doe+uid=j"), looseKey(dn), dn)
	}
}

func TestNetBIOSDomain(t *testing.T) {
	answer := "\x17\x00" + string(make([]byte, 22)) + "\x01x\x04test\x00" + "\xc0\x18" + "\x03dc1\xc0\x18" + "\x04CORP\x00"
	assert.Equal(t, "CORP", netBIOSDomain(answer))
	for length := range len(answer) {
		assert.Empty(t, netBIOSDomain(answer[:length]), length)
	}
}
