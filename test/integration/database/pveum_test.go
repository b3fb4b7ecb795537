package database_test

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestCommands(t *testing.T) {
	t.Parallel()
	bin := t.TempDir()
	out, err := exec.CommandContext(t.Context(), "go", "build", "-C", "../../..", "-o", bin, "./cmd/pveum", "./examples/daemon").CombinedOutput()
	require.NoError(t, err, "%s", out)
	pveum := func(store string, args ...string) (string, error) {
		cmd := exec.CommandContext(t.Context(), bin+"/pveum", append([]string{"--store", store}, args...)...)
		cmd.Env = []string{"ETCDCTL_DIAL_TIMEOUT=30s"}
		out, err := cmd.CombinedOutput()
		require.NotContains(t, string(out), servers.PostgresPassword)
		return string(out), err
	}
	must := func(store string, args ...string) {
		out, err := pveum(store, args...)
		require.NoError(t, err, out)
	}
	s := newSite(t, servers.StartPostgres(t))
	direct, pooled, file := s.url(s.Addr), s.url(s.StartPgBouncer()), "sqlite:"+filepath.Join(t.TempDir(), "myd.db")
	cluster := "etcd://" + strings.Join(servers.StartEtcd(t, nil).Addrs, ",")

	source, backup := t.TempDir(), t.TempDir()
	files := config.Files{"user.cfg": []byte("# by hand\r\n"), "priv/large": []byte(strings.Repeat("\x00\xff\\x", 200_000)), "empty": {}}
	require.NoError(t, put(t.Context(), config.Dir(source), files))
	// Each kind of database is copied to and from each other kind of store.
	route := []string{
		source, direct, file, cluster + "/one", pooled + "&table_prefix=second_", t.TempDir(), file + "?table_prefix=second_",
		direct + "&table_prefix=third_", cluster + "/two", file + "?table_prefix=third_", backup,
	}
	for i, to := range route[1:] {
		must(route[i], "store", "copy", to)
	}
	require.Equal(t, files, readAll(t, config.Dir(backup)))

	must(pooled, "user", "add", "joe@pve")
	must(direct, "acl", "modify", "/vms", "--users", "joe@pve", "--roles", "PVEAuditor")
	must(pooled, "check", "joe@pve", "/vms/100", "VM.Audit")

	closed := servers.StartRelay(t, s.Addr)
	closed.Cut()
	for url, want := range map[string]string{
		strings.Replace(direct, "@", "x@", 1):         "password authentication failed",
		servers.PostgresURL(s.Addr, "none"):           `"none" does not exist`,
		s.url(closed.Addrs[0]) + "&connect_timeout=1": "unavailable",
		direct + "&table_prefix=a-b":                  "invalid table prefix",
	} {
		out, err := pveum(url, "user", "list", "--verbose")
		require.Error(t, err)
		require.Contains(t, out, want)
	}

	for _, store := range []string{pooled, file} {
		daemon := exec.CommandContext(t.Context(), bin+"/daemon", "--store", store)
		daemon.Stderr, daemon.SysProcAttr = t.Output(), &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
		out, err := daemon.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, daemon.Start())
		first, _ := bufio.NewReader(out).ReadString('\n')
		require.Regexp(t, `^Open http://localhost:\d+\n`, first)
		require.NoError(t, daemon.Process.Signal(os.Interrupt))
		require.NoError(t, daemon.Wait())
	}
}
