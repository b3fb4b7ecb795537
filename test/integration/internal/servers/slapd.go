package servers

import (
	"fmt"
	"testing"
)

// The suffix of every Slapd, and its account for searches.
const (
	SlapdBase         = "dc=example,dc=test"
	SlapdBindDN       = "cn=reader," + SlapdBase
	SlapdBindPassword = "reader-pw"
)

const slapdAdmin, slapdAdminPassword = "cn=admin," + SlapdBase, "admin-pw"

// SlapdOptions says what a Slapd holds and demands.
type SlapdOptions struct {
	// LDIF is the entries below SlapdBase, in the schemas core, cosine,
	// inetorgperson and nis.
	LDIF string
	// Config is further global lines of slapd.conf, such as "sizelimit 2".
	Config string
	// Database is further lines for the database, such as "overlay ppolicy".
	Database string
}

// Slapd is a running OpenLDAP. Anyone may read all but the passwords.
type Slapd struct {
	Port, TLSPort string // on 127.0.0.1
	Certificate   Certificate
	// Stop ends the server early.
	Stop func()
}

// StartSlapd takes a fraction of a second.
func StartSlapd(t testing.TB, opts SlapdOptions) *Slapd {
	t.Helper()
	dir, ports := t.TempDir(), freePorts(t, 2)
	s := &Slapd{Port: ports[0], TLSPort: ports[1], Certificate: NewCertificate(t)}
	conf := write(t, dir, "slapd.conf", fmt.Sprintf(`
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
include /etc/ldap/schema/nis.schema
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload ppolicy
TLSCertificateFile %q
TLSCertificateKeyFile %q
%s
database mdb
maxsize 1073741824
dbnosync
directory %q
suffix %q
rootdn %q
rootpw %s
access to attrs=userPassword by anonymous auth by * none
access to * by * read
%s
`, s.Certificate.Cert, s.Certificate.Key, opts.Config, dir, SlapdBase, slapdAdmin, slapdAdminPassword, opts.Database))
	seed := write(t, dir, "seed.ldif", fmt.Sprintf(`dn: %s
objectClass: domain
dc: example

dn: %s
objectClass: organizationalRole
objectClass: simpleSecurityObject
cn: reader
userPassword: %s

%s`, SlapdBase, SlapdBindDN, SlapdBindPassword, opts.LDIF))
	run(t, "/usr/sbin/slapadd", "-q", "-f", conf, "-l", seed)
	s.Stop = daemon(t, s.TLSPort, "/usr/sbin/slapd", "-d", "0", "-f", conf,
		"-h", fmt.Sprintf("ldap://%s:%s ldaps://%[1]s:%[3]s", loopback, s.Port, s.TLSPort))
	return s
}

// Settings is an "ldap" realm that searches anonymously over verified StartTLS.
func (s *Slapd) Settings() map[string]string {
	return map[string]string{
		"server1": loopback, "port": s.Port, "mode": "ldap+starttls", "capath": s.Certificate.Cert,
		"base_dn": SlapdBase, "user_attr": "uid",
	}
}

// Modify applies LDIF change records. One without a changetype is added.
func (s *Slapd) Modify(t testing.TB, ldif string) {
	t.Helper()
	run(t, "ldapmodify", "-a", "-x", "-H", "ldap://"+loopback+":"+s.Port, "-D", slapdAdmin, "-w", slapdAdminPassword,
		"-f", write(t, t.TempDir(), "changes.ldif", ldif))
}

// Person returns the LDIF of uid=<name> below SlapdBase, with any further
// "attribute: value" lines.
func Person(name, password string, lines ...string) string {
	ldif := fmt.Sprintf("dn: uid=%s,%s\nobjectClass: inetOrgPerson\nuid: %[1]s\ncn: %[1]s\nsn: %[1]s\nuserPassword: %[3]s\n", name, SlapdBase, password)
	for _, line := range lines {
		ldif += line + "\n"
	}
	return ldif + "\n"
}

// Group returns the LDIF of the groupOfNames cn=<name>. Members, of which it
// needs one, are DNs without SlapdBase: "uid=alice".
func Group(name string, members ...string) string {
	ldif := fmt.Sprintf("dn: cn=%s,%s\nobjectClass: groupOfNames\ncn: %[1]s\n", name, SlapdBase)
	for _, member := range members {
		ldif += "member: " + member + "," + SlapdBase + "\n"
	}
	return ldif + "\n"
}
