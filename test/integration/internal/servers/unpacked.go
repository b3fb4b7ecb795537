package servers

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// unpacked finds a file of the packages that test/integration/install unpacks.
func unpacked(t testing.TB, pattern string) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	require.NoError(t, err)
	found, err := filepath.Glob(filepath.Join(cache, "realmgate-servers", pattern))
	require.NoError(t, err)
	require.NotEmpty(t, found, "%s is missing (test/integration/install unpacks it)", pattern)
	return found[0]
}

// withLibraries returns the arguments with which env runs an unpacked program.
func withLibraries(t testing.TB, program string, args ...string) []string {
	t.Helper()
	dirsrv := unpacked(t, "usr/lib/*/dirsrv")
	path := "LD_LIBRARY_PATH=" + strings.Join([]string{filepath.Dir(dirsrv), dirsrv, filepath.Join(dirsrv, "plugins")}, ":")
	return append([]string{path, unpacked(t, "usr/sbin/"+program)}, args...)
}
