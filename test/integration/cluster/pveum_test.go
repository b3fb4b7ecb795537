package cluster_test

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestPveum(t *testing.T) {
	t.Parallel()
	program := filepath.Join(t.TempDir(), "pveum")
	out, err := exec.CommandContext(t.Context(), "go", "build", "-C", "../../..", "-o", program, "./cmd/pveum").CombinedOutput()
	require.NoError(t, err, "%s", out)
	cert := servers.NewCertificate(t)
	s := newSite(t, servers.StartEtcd(t, &cert))
	pveum := func(store string, args ...string) (string, error) {
		cmd := exec.CommandContext(t.Context(), program, append([]string{"--store", store}, args...)...)
		cmd.Env = []string{"ETCDCTL_CACERT=" + cert.Cert, "ETCDCTL_CERT=" + cert.Cert, "ETCDCTL_KEY=" + cert.Key, "ETCDCTL_DIAL_TIMEOUT=30s"}
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	must := func(store string, args ...string) string {
		out, err := pveum(store, args...)
		require.NoError(t, err, out)
		return out
	}

	source, backup := t.TempDir(), filepath.Join(t.TempDir(), "backup")
	files := smallFiles("state", 150)
	files["user.cfg"] = append([]byte("# by hand\r\n"), userLines("u", 40_000)...)
	files["priv/binary"], files["empty"] = []byte{0, 0xff}, []byte{}
	mustPut(t, config.Dir(source), files)
	must(source, "store", "copy", s.url())
	s.requireExactly(files)

	node := openNode(t, s.store(), access.Options{})
	assert.Empty(t, must(s.url(), "user", "add", joe), "the client logs nothing")
	must(s.url(), "acl", "modify", console.Path, "--users", joe, "--roles", console.Roles[0])
	eventually(t, "the node has pveum's change", func() bool { return hasConsole(node) })

	changed := mustRead(t, s.store(), "/")
	must(s.url(), "store", "copy", backup)
	requireSame(t, changed, mustRead(t, config.Dir(backup), "/"))

	refusal, err := pveum(source, "store", "copy", s.url())
	require.Error(t, err)
	assert.Contains(t, refusal, "not empty")
	s.requireExactly(changed)
	must(source, "store", "copy", s.url(), "--force")
	s.requireExactly(files)
	eventually(t, "the node has the restored policy", func() bool { return !hasConsole(node) })
}
