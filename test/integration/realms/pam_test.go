//go:build pam

package realms_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/pam"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func openPAM(t *testing.T, lines ...string) realm.Realm {
	dir := servers.NewPAM(t, []string{"alice:secret:" + servers.PAMService, "bob:pw:other"}, lines...)
	return open(t, pam.Type(pam.Options{Service: servers.PAMService, ConfDir: dir}))
}

func TestPAMLogin(t *testing.T) {
	r := openPAM(t)
	require.NoError(t, login(t, r, "alice", "secret"))
	for _, wrong := range [][2]string{{"alice", "wrong"}, {"alice", ""}, {"nobody", "secret"}, {"alice", "secret\x00x"}, {"alice\x00x", "secret"}} {
		assert.ErrorIs(t, login(t, r, wrong[0], wrong[1]), realm.ErrCredentials, wrong)
	}
	err := login(t, r, "bob", "pw")
	require.ErrorIs(t, err, realm.ErrCredentials)
	require.ErrorContains(t, err, "account check")
}

func TestPAMGetsTheClientAddress(t *testing.T) {
	r := openPAM(t, "auth requisite pam_succeed_if.so quiet rhost = 127.0.0.7")
	from := func(addr string) error {
		return r.Authenticate(t.Context(), realm.Credentials{Name: "alice", Password: "secret", ClientAddr: addr})
	}
	require.NoError(t, from("127.0.0.7"))
	require.ErrorIs(t, from("127.0.0.8"), realm.ErrCredentials)
}

func TestPAMOutages(t *testing.T) {
	requireOutage(t, login(t, open(t, pam.Type(pam.Options{ConfDir: t.TempDir()})), "alice", "secret"), "realmgate")
	requireOutage(t, login(t, openPAM(t, "auth requisite pam_debug.so auth=authinfo_unavail"), "alice", "secret"), "authentication")

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	slow := openPAM(t, "auth required pam_faildelay.so delay=30000000")
	require.ErrorIs(t, slow.Authenticate(ctx, realm.Credentials{Name: "alice", Password: "wrong"}), context.DeadlineExceeded)
}
