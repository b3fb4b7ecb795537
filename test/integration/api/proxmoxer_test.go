package api_test

import (
	"encoding/pem"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access/httpapi"
)

func TestProxmoxer(t *testing.T) {
	for name, login := range map[string][]string{"by password": {password}, "by token": {"strong", tokenSecret}} {
		t.Run(name, func(t *testing.T) {
			_, m, _ := serve(t)
			server := httptest.NewTLSServer(httpapi.New(m, httpapi.Options{})) // it speaks nothing but HTTPS
			defer server.Close()
			trusted := filepath.Join(t.TempDir(), "cert.pem")
			require.NoError(t, os.WriteFile(trusted, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))

			// Debian's own Python is the one that has Debian's packages.
			args := append([]string{"testdata/manage.py", server.Listener.Addr().String(), "admin@pve"}, login...)
			cmd := exec.CommandContext(t.Context(), "/usr/bin/python3", args...)
			cmd.Env = []string{"REQUESTS_CA_BUNDLE=" + trusted}
			out, err := cmd.CombinedOutput()
			require.NoError(t, err, "%s", out)
			require.Equal(t, "group user token role pool domain job acl\n", string(out))
		})
	}
}
