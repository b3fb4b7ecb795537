package promises

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/realmgate/realmgate"

// linked returns the other modules, and this one's public packages, that a package links.
func linked(t *testing.T, pkg string) (modules, own []string) {
	cmd := exec.Command("go", "list", "-deps", "-tags", "pam", "-f", "{{with .Module}}{{.Path}} {{$.ImportPath}}{{end}}", module+"/"+pkg)
	cmd.Env = append(os.Environ(), "CGO_ENABLED=1", "GOOS=linux") // listing compiles nothing
	out, err := cmd.Output()
	require.NoError(t, err)
	for line := range strings.Lines(string(out)) {
		if from, path, _ := strings.Cut(strings.TrimSpace(line), " "); from != module {
			modules = append(modules, from)
		} else if path = strings.TrimPrefix(path, module+"/"); path != pkg && !strings.Contains(path, "internal/") {
			own = append(own, path)
		}
	}
	slices.Sort(modules)
	return slices.Compact(modules), own
}

func TestProgramsLinkOnlyWhatTheyImport(t *testing.T) {
	locking := []string{"github.com/gofrs/flock", "golang.org/x/sys"}
	logins := append([]string{"github.com/boombuler/barcode", "github.com/go-crypt/crypt", "github.com/go-crypt/x", "github.com/pquerna/otp"}, locking...)
	core := []string{"privilege", "config", "acl", "tfa", "realm"}
	for pkg, want := range map[string]struct{ modules, own []string }{
		"privilege":       {},
		"config":          {locking, core[:1]},
		"acl":             {locking, core[:2]},
		"config/sqlstore": {locking, core[:2]},
		"access":          {logins, core},
		"access/guard":    {logins, append(core, "access")},
		"access/httpapi":  {logins, append(core, "access", "access/guard")},
	} {
		modules, own := linked(t, pkg)
		assert.ElementsMatch(t, want.modules, modules, pkg)
		assert.ElementsMatch(t, want.own, own, pkg)
	}
}

func TestEachPluginLinksNoOther(t *testing.T) {
	plugins := map[string]string{
		"realm/ldap":   "github.com/go-ldap/ldap/v3",
		"realm/pam":    "github.com/msteinert/pam/v2",
		"realm/openid": "github.com/coreos/go-oidc/v3",
		"tfa/webauthn": "github.com/go-webauthn/webauthn",
		"config/etcd":  "google.golang.org/grpc",
	}
	for pkg := range plugins {
		modules, own := linked(t, pkg)
		assert.NotContains(t, own, "access")
		for other, library := range plugins {
			assert.Equal(t, other == pkg, slices.Contains(modules, library), "%s and %s", pkg, library)
		}
	}
}
