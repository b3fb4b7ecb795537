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
