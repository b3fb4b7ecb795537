//go:build pam

package manager_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/realm/pam"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
	"github.com/realmgate/realmgate/tfa"
)

func TestPAM(t *testing.T) {
	dir := servers.NewPAM(t, []string{"root:root-pw:" + servers.PAMService, "alice:alice-pw:" + servers.PAMService, "bob:bob-pw:other"})
	m := open(t, pam.Type(pam.Options{Service: servers.PAMService, ConfDir: dir}))
	update(t, m, func(tx *access.Tx) error { return tx.AddUser("bob@pam", access.UserChange{}) })
	require.NoError(t, login(t, m, "root", "root-pw", tfa.Answer{}))
	for name, password := range map[string]string{"root": "wrong", "alice": "alice-pw", "bob": "bob-pw"} {
		require.ErrorIs(t, login(t, m, name, password, tfa.Answer{}), access.ErrUnauthenticated, name)
	}
}
