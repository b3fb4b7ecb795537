package servers

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The domain of every Samba, and an account for searches.
const (
	SambaDomain       = "ad.example.test"
	SambaBase         = "DC=ad,DC=example,DC=test"
	SambaBindDN       = "Administrator@" + SambaDomain
	SambaBindPassword = "Adm1n-pass!"
)

// Samba is a running Active Directory controller on 127.0.0.1.
type Samba struct {
	Certificate Certificate
	conf, db    string
}

// StartSamba takes ten seconds or so, and needs root. Samba's ports are fixed,
// so only one can run at a time.
func StartSamba(t testing.TB) *Samba {
	t.Helper()
	// Not t.TempDir: the paths of Samba's sockets must be short.
	dir, err := os.MkdirTemp("", "samba")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	s := &Samba{Certificate: NewCertificate(t), conf: filepath.Join(dir, "etc", "smb.conf"), db: filepath.Join(dir, "private", "sam.ldb")}
	run(t, "samba-tool", "domain", "provision", "-s", os.DevNull, "--targetdir="+dir,
		"--realm="+strings.ToUpper(SambaDomain), "--domain=AD", "--host-name=dc1", "--host-ip="+loopback,
		"--server-role=dc", "--dns-backend=NONE", "--adminpass="+SambaBindPassword,
		"--option=interfaces="+loopback, "--option=bind interfaces only=yes", "--option=server services=ldap")
	conf, err := os.ReadFile(s.conf)
	require.NoError(t, err)
	write(t, filepath.Dir(s.conf), "smb.conf", strings.Replace(string(conf), "[global]", fmt.Sprintf(`[global]
pid directory = %s
log file = %[1]s/log
ncalrpc dir = %[1]s/ncalrpc
winbindd socket directory = %[1]s/wb
multicast dns register = no
allow dns updates = disabled
disable netbios = yes
tls keyfile = %s
tls certfile = %s
tls cafile =`, dir, s.Certificate.Key, s.Certificate.Cert), 1))

	for _, port := range []string{"389", "636"} {
		listener, err := net.Listen("tcp", net.JoinHostPort(loopback, port))
		require.NoError(t, err, "the test would talk to a server that is not its own")
		require.NoError(t, listener.Close())
	}
	daemon(t, "636", "/usr/sbin/samba", "--foreground", "--no-process-group", "--debug-stdout", "-M", "single", "-s", s.conf)
	return s
}

// Tool runs samba-tool on this domain's database, as in
// Tool(t, "user", "create", "alice", "Al1ce-pass!").
func (s *Samba) Tool(t testing.TB, args ...string) {
	t.Helper()
	run(t, "samba-tool", append(args, "-s", s.conf, "-H", s.db)...)
}

// Modify applies LDIF change records as the administrator.
func (s *Samba) Modify(t testing.TB, ldif string) {
	t.Helper()
	run(t, "env", "LDAPTLS_CACERT="+s.Certificate.Cert, "ldapmodify", "-x", "-H", "ldaps://"+loopback, "-D", SambaBindDN, "-w", SambaBindPassword,
		"-f", write(t, t.TempDir(), "changes.ldif", ldif))
}

// Settings is an "ad" realm over verified LDAPS. A sync also needs SambaBindDN.
func (s *Samba) Settings() map[string]string {
	return map[string]string{"server1": loopback, "domain": SambaDomain, "mode": "ldaps", "capath": s.Certificate.Cert}
}
