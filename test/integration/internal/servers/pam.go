package servers

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// PAMService is the service in the folder from NewPAM.
const PAMService = "realmgate"

// NewPAM returns a folder for pam.Options.ConfDir, whose stack asks pam_matrix
// and touches no system account. Each account is "name:password:service", and
// passes the account check only if its service is PAMService. The given lines
// go on top of the stack.
func NewPAM(t testing.TB, accounts []string, lines ...string) (confDir string) {
	t.Helper()
	modules, err := filepath.Glob("/usr/lib/*/pam_wrapper/pam_matrix.so")
	require.NoError(t, err)
	require.NotEmpty(t, modules, "pam_matrix is missing (test/integration/install installs it)")
	dir := t.TempDir()
	passdb := write(t, dir, "passdb", strings.Join(accounts, "\n")+"\n")
	write(t, dir, PAMService, fmt.Sprintf("%s\nauth required %s passdb=%s\naccount required %[2]s passdb=%[3]s\n", strings.Join(lines, "\n"), modules[0], passdb))
	return dir
}
