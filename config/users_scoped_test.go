package config_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

func TestFormsBeyondProxmoxVEAreWrittenBack(t *testing.T) {
	const text = `user:root@pam:1:0::::::

group:/orgs/a%20b~devs:root@pam::
group:/~devs:::


role:/orgs/a%20b~Dev:Sys.Audit:

acl:1:/orgs:@+anyone,@+users:Viewer:
acl:1:/orgs:@/~devs:Viewer:99:
acl:1:/orgs:root@pam:Viewer:100:
acl:0:/orgs/a%20b:@/orgs/a%20b~devs:/orgs/a%20b~Dev:
`
	users, err := config.ParseUsers([]byte(text))
	require.NoError(t, err)
	assert.Empty(t, users.Warnings)
	assert.Equal(t, text, string(users.Format()))
	assert.EqualValues(t, 99, users.Entries[1].Expire)
	assert.Contains(t, users.Groups, config.ScopedID("/orgs/a b", "devs"))

	path, name := config.SplitScopedID(config.ScopedID("/a~b/c@d,e", "devs"))
	assert.Equal(t, []string{"/a~b/c@d,e", "devs"}, []string{path, name})
}

func TestACommentMayStandInPlaceOfAnExpiry(t *testing.T) {
	for line, want := range map[string]int64{"R:# 5:6": 0, "R:: #5": 0, "R: 5 :# why": 5, "R:0:": 0, "R:5": 5} {
		users, err := config.ParseUsers([]byte("acl:1:/:root@pam:" + line))
		require.NoError(t, err, line)
		assert.Equal(t, want, users.Entries[0].Expire, line)
	}
}

func TestMalformedFormsBeyondProxmoxVEAreRefused(t *testing.T) {
	for line, cause := range map[string]string{
		"acl:1:/:a@pve:R:5x:":       "not a time",
		"acl:1:/:a@pve:R:-5:":       "too many fields",
		"acl:1:/:a@pve:R::5:":       "too many fields",
		"acl:1:/:a@pve:R:5:6:":      "too many fields",
		"acl:1:/:+anyone:R:":        "as @group",
		"acl:1:/:@+others:R:":       "invalid group",
		"acl:1:/:a@pve:+users:":     "invalid role",
		"group:+users:a@pve:":       "built in",
		"group:g:+anyone:":          "no realm",
		"group:/a/~g::":             `write it as "/a~g"`,
		"group:/%61~g::":            `write it as "/a~g"`,
		"group:/a%2Fb~g::":          `write it as "/a/b~g"`,
		"group:/a/..~g::":           "not allowed",
		"group:a~g::":               "invalid group",
		"group:/a~::":               "invalid group",
		"role:/a~noaccess:VM.Audit": "pass for NoAccess",
	} {
		_, err := config.ParseUsers([]byte(line))
		assert.ErrorContains(t, err, cause, line)
	}
}
