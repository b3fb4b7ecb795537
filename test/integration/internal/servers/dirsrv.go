package servers

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Without this entry the server adds its own, with the path of an installed package.
const uuidPlugin = `
dn: cn=entryuuid,cn=plugins,cn=config
objectClass: nsSlapdPlugin
cn: entryuuid
nsslapd-pluginpath: libentryuuid-plugin
nsslapd-plugininitfunc: entryuuid_plugin_init
nsslapd-plugintype: betxnpreoperation
nsslapd-pluginenabled: off
`

// Dirsrv is a running 389 Directory Server with the suffix SlapdBase. Anyone may
// read all but the passwords.
type Dirsrv struct{ port string }

// StartDirsrv takes a few seconds.
func StartDirsrv(t testing.TB) *Dirsrv {
	t.Helper()
	dir, s := t.TempDir(), &Dirsrv{port: freePorts(t, 1)[0]}
	me, err := user.Current()
	require.NoError(t, err)
	require.NoError(t, os.CopyFS(filepath.Join(dir, "schema"), os.DirFS(unpacked(t, "usr/share/dirsrv/schema"))))
	template, err := os.ReadFile(unpacked(t, "usr/share/dirsrv/data/template-dse.ldif"))
	require.NoError(t, err)
	digest := sha256.Sum256([]byte(slapdAdminPassword))
	dse := strings.NewReplacer(
		"%schema_dir%", filepath.Join(dir, "schema"), "%fqdn%", "localhost", "%ds_user%", me.Username, "%ds_suffix%", SlapdBase,
		"%ds_port%", s.port+"\nnsslapd-listenhost: "+loopback+"\npasswordStorageScheme: SSHA512", "%rootdn%", slapdAdmin, "%ds_passwd%", "{SHA256}"+base64.StdEncoding.EncodeToString(digest[:]),
		"%db_lib%", "bdb", "%ldapi%", filepath.Join(dir, "ldapi"), "%ldapi_enabled%", "off", "%ldapi_autobind%", "off",
	).Replace(strings.TrimSpace(string(template)) + "\n" + uuidPlugin)
	dse = regexp.MustCompile(`%\w+_dir%`).ReplaceAllLiteralString(dse, dir)
	dse = regexp.MustCompile(`(?i)(nsslapd-pluginpath: )(lib\S+)`).ReplaceAllString(dse, "${1}"+unpacked(t, "usr/lib/*/dirsrv/plugins")+"/${2}.so")
	write(t, dir, "dse.ldif", dse)
	write(t, dir, "slapd-collations.conf", "")
	daemon(t, s.port, "env", withLibraries(t, "ns-slapd", "-d", "0", "-D", dir, "-i", filepath.Join(dir, "pid"))...)
	s.Modify(t, fmt.Sprintf(`dn: cn=users,cn=ldbm database,cn=plugins,cn=config
objectClass: extensibleObject
objectClass: nsBackendInstance
nsslapd-suffix: %[1]s

dn: cn="%[1]s",cn=mapping tree,cn=config
objectClass: extensibleObject
objectClass: nsMappingTree
cn: %[1]s
nsslapd-state: backend
nsslapd-backend: users

dn: %[1]s
objectClass: domain
aci: (targetattr != "userPassword")(version 3.0; acl "all"; allow (read, search) userdn = "ldap:///anyone";)
`, SlapdBase))
	return s
}

// Settings is an "ldap" realm that searches anonymously.
func (s *Dirsrv) Settings() map[string]string {
	return map[string]string{"server1": loopback, "port": s.port, "base_dn": SlapdBase, "user_attr": "uid"}
}

// Modify applies LDIF change records. One without a changetype is added.
func (s *Dirsrv) Modify(t testing.TB, ldif string) {
	t.Helper()
	(&Slapd{Port: s.port}).Modify(t, ldif)
}
