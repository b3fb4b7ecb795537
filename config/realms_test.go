package config_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/testkit"
)

func proxmoxRealms(t testing.TB) string {
	data, err := os.ReadFile("../testdata/pve-dir/domains.cfg")
	require.NoError(t, err)
	return string(data)
}

func TestRealmsAsPeopleSaveThem(t *testing.T) {
	clean := proxmoxRealms(t)
	forms := testkit.SavedForms(strings.Replace(clean, "B%C3%BCro", "Büro", 1))
	forms["as written"] = []byte(clean)
	forms["indented with spaces"] = []byte(strings.ReplaceAll(clean, "\t", "    "))
	forms["not indented"] = []byte(strings.ReplaceAll(clean, "\t", ""))
	forms["no blank lines"] = []byte(strings.ReplaceAll(clean, "\n\n", "\n"))
	forms["other spellings"] = []byte(strings.NewReplacer("ldap: ", "LDAP : ", "verify 1", "Verify\tyes").Replace(clean))
	for name, data := range forms {
		realms, err := config.ParseRealms(data)
		require.NoError(t, err, name)
		assert.Empty(t, realms.Warnings, name)
		assert.Equal(t, clean, withoutNotes(realms.Format()), name)
		assert.Equal(t, "Büro: LDAP", realms.Find("corp").Settings["comment"])
		assert.Equal(t, "ad1", realms.Default())
	}
}

func TestBadRealms(t *testing.T) {
	for text, want := range map[string]string{
		"\tcomment x":                         ":1: expected a header",
		"pve: second":                         ":1: only the realm pve",
		"ldap: pam":                           ":1: realm pam must have the type pam",
		"ldap: aa\nad: aa":                    ":2: realm aa is also defined on line 1",
		"ldap: aa\n\tbase-dn dc=x":            ":2: base-dn: this is Proxmox Backup Server's",
		"pbs: pbs":                            ":1: this is Proxmox Backup Server's",
		"ldap: aa\n\tverify":                  ":2: verify: it has no value",
		"ldap: aa\n\tmode tls":                ":2: mode: ",
		"ldap: aa\n\tserver1: x":              ":2: expected a header",
		"ldap: aa\n\tport 1\n\tport 2":        ":3: realm aa has two different values",
		"pve: pve\n\ttfa type=totp":           ":2: tfa: type must be",
		"pve: pve\n\ttfa type=oath,digits=9":  ":2: tfa: digits",
		"pve: pve\n\ttfa type=yubico,hunter2": ":2: tfa: expected key=value",
		"openid: aa\n\trequires: telepathy":   ":2: realm aa requires the setting",
		"openid: aa\n\tclient-key=hunter2":    ":2: expected a header",
	} {
		_, err := config.ParseRealms([]byte(text))
		require.ErrorContains(t, err, "domains.cfg"+want, text)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestUnknownRealmSettingsWarnAndSurviveARewrite(t *testing.T) {
	const text = "# ours\nradius: rad\n\t# why\n\tsecret hunter2\n\npve: pve\n\tcolour blue\n\n"
	realms, err := config.ParseRealms([]byte(text))
	require.NoError(t, err)
	assert.Len(t, realms.Warnings, 2)
	assert.True(t, strings.HasPrefix(string(realms.Format()), text))
	assert.NotContains(t, fmt.Sprintf("%v %#v", realms.List, realms.List), "hunter2")

	realms, err = config.ParseRealms([]byte(text), "radius")
	require.NoError(t, err)
	assert.Len(t, realms.Warnings, 1)
}

func TestFlagsThatTheFirstReleaseLacksAreMarked(t *testing.T) {
	for text, mark := range map[string]string{
		"openid: aa\n\tmap-group-names 1\n":  "\trequires: map-group-names\n",
		"openid: aa\n\tunverified-email 1\n": "\trequires: unverified-email\n",
		"openid: aa\n\tmap-group-names 0\n":  "",
		"ldap: aa\n\tmap-group-names 1\n":    "",
	} {
		for _, saved := range []string{text, text + mark, strings.ReplaceAll(text+mark, "\t", ""), text + "\trequires: map-group-names\n"} {
			realms, err := config.ParseRealms([]byte(saved))
			require.NoError(t, err, saved)
			assert.Empty(t, realms.Warnings, saved)
			assert.True(t, strings.HasPrefix(string(realms.Format()), text+mark+"\n"), saved)
		}
	}
	realms, err := config.ParseRealms([]byte("openid: aa\n\tmap-group-names maybe\n"))
	require.NoError(t, err, "the first release opens it")
	assert.Len(t, realms.Warnings, 1)
}

func FuzzParseRealms(f *testing.F) {
	f.Add([]byte(proxmoxRealms(f) + "# note\nother: xx\n\tkey\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		realms, err := config.ParseRealms(data)
		if err != nil {
			return
		}
		again, err := config.ParseRealms(realms.Format())
		require.NoError(t, err)
		require.Len(t, again.List, len(realms.List))
		for i, realm := range realms.List {
			require.Equal(t, realm.Settings, again.List[i].Settings)
		}
	})
}
