package servers

import (
	"fmt"
	"path/filepath"
	"testing"
)

// Kerberos is MIT's key and password servers, and a PAM stack that asks them
// through pam_krb5. It knows no system account.
type Kerberos struct {
	// ConfDir has the stack PAMService.
	ConfDir string
}

// StartKerberos sets the environment, so the test cannot be parallel. options are
// for pam_krb5.
func StartKerberos(t testing.TB, options string) *Kerberos {
	t.Helper()
	dir, ports := t.TempDir(), freePorts(t, 3)
	conf := write(t, dir, "krb5.conf", fmt.Sprintf(`[libdefaults]
default_realm = EXAMPLE.TEST
dns_lookup_kdc = false
dns_lookup_realm = false
dns_canonicalize_hostname = false
qualify_shortname = ""
default_keytab_name = FILE:%[1]s/keytab
[realms]
EXAMPLE.TEST = {
	kdc = %[2]s:%[3]s
	primary_kdc = %[2]s:%[3]s
	kdc_listen = %[2]s:%[3]s
	kdc_tcp_listen = %[2]s:%[3]s
	kadmind_listen = %[2]s:%[4]s
	kpasswd_server = %[2]s:%[5]s
	kpasswd_listen = %[2]s:%[5]s
	database_name = %[1]s/db
	key_stash_file = %[1]s/stash
	acl_file = %[6]s
}
[dbmodules]
db_module_dir = %[7]s
[logging]
default = STDERR
`, dir, loopback, ports[0], ports[1], ports[2], write(t, dir, "acl", ""), unpacked(t, "usr/lib/*/krb5/plugins/kdb")))
	t.Setenv("KRB5_CONFIG", conf)
	t.Setenv("KRB5_KDC_PROFILE", conf)
	t.Setenv("KRB5RCACHEDIR", dir)
	run(t, "env", withLibraries(t, "kdb5_util", "create", "-s", "-P", "master-pw")...)
	daemon(t, ports[0], "env", withLibraries(t, "krb5kdc", "-n")...)
	daemon(t, ports[2], "env", withLibraries(t, "kadmind", "-nofork")...)
	stack := write(t, dir, PAMService, fmt.Sprintf("auth required %s no_ccache ignore_k5login %s\naccount required %[1]s no_ccache ignore_k5login\n",
		unpacked(t, "lib/*/security/pam_krb5.so"), options))
	return &Kerberos{ConfDir: filepath.Dir(stack)}
}

// Admin runs a command of kadmin, as in Admin(t, "addprinc", "-pw", "secret", "alice").
func (*Kerberos) Admin(t testing.TB, args ...string) {
	t.Helper()
	run(t, "env", withLibraries(t, "kadmin.local", append([]string{"-p", "admin"}, args...)...)...)
}
