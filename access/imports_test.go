package access_test

import (
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestWhatIsNotPluggedInIsNotLinked(t *testing.T) {
	linked, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-tags", "pam", ".", "./guard").Output()
	require.NoError(t, err)
	require.Contains(t, string(linked), "realmgate/acl\n")
	require.NotRegexp(t, `ldap|oidc|oauth2|openid|/pam|webauthn|etcd|testify`, string(linked))
}
