//go:build pam

package realms_test

import (
	"context"
	"os"
	"path/filepath"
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

func TestPAMNeverRenewsAPassword(t *testing.T) {
	for _, options := range []string{"", "silent", "force_pwchange", "defer_pwchange"} {
		t.Run(options, func(t *testing.T) {
			k := servers.StartKerberos(t, options)
			k.Admin(t, "addprinc", "-pw", "secret", "rg-alice")
			r := open(t, pam.Type(pam.Options{ConfDir: k.ConfDir}))
			require.NoError(t, login(t, r, "rg-alice", "secret"))
			for _, expiry := range [][]string{{"-pwexpire", "2021-01-01"}, {"-pwexpire", "never", "+needchange"}} {
				k.Admin(t, append(append([]string{"modprinc"}, expiry...), "rg-alice")...)
				for range 2 { // the first must not have renewed it
					requireRefusal(t, login(t, r, "rg-alice", "secret"), "new")
				}
			}
		})
	}
}

func TestPAMMayAskTwice(t *testing.T) {
	second, err := os.ReadFile(filepath.Join(servers.NewPAM(t, []string{"alice:secret:" + servers.PAMService}), servers.PAMService))
	require.NoError(t, err)
	require.NoError(t, login(t, openPAM(t, string(second)), "alice", "secret"))
}

func TestPAMServiceWithCapitals(t *testing.T) {
	dir := servers.NewPAM(t, []string{"alice:secret:mydaemon"})
	in := func(name string) string { return filepath.Join(dir, name) }
	require.NoError(t, os.WriteFile(in("other"), []byte("auth required pam_permit.so\naccount required pam_permit.so\n"), 0o600))
	r := open(t, pam.Type(pam.Options{Service: "MyDaemon", ConfDir: dir}))
	require.NoError(t, os.Rename(in(servers.PAMService), in("MyDaemon")))
	requireOutage(t, login(t, r, "alice", "wrong"), "mydaemon")

	require.NoError(t, os.Rename(in("MyDaemon"), in("mydaemon")))
	require.NoError(t, login(t, r, "alice", "secret"))
	require.ErrorIs(t, login(t, r, "alice", "wrong"), realm.ErrCredentials)

	require.NoError(t, os.WriteFile(in("MyDaemon"), []byte("auth required pam_deny.so\n"), 0o600))
	requireOutage(t, login(t, r, "alice", "secret"), "mydaemon")
}
