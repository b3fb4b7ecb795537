package lint_test

import (
	"io/fs"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/lint"
	"github.com/realmgate/realmgate/privilege"
)

func input(t *testing.T, userCfg, domainsCfg string) lint.Input {
	t.Helper()
	now := time.Unix(1_800_000_000, 0)
	users, err := config.ParseUsers([]byte(userCfg))
	require.NoError(t, err)
	policy, err := acl.Compile(users, privilege.PVE9(), acl.WithClock(func() time.Time { return now }))
	require.NoError(t, err)
	realms, err := config.ParseRealms([]byte(domainsCfg))
	require.NoError(t, err)
	return lint.Input{Users: users, Policy: policy, Realms: realms, Now: now, UsersText: []byte(userCfg)}
}

func report(in lint.Input) string {
	var lines []string
	for _, w := range lint.Check(in) {
		lines = append(lines, w.String())
	}
	return strings.Join(lines, "\n")
}

func TestUserFile(t *testing.T) {
	const start = "user:a@pve:1:0:\ngroup:ops:a@pve:\npool:dev/web::100:\n"
	for lines, want := range map[string]string{
		"acl:1:/access/groups/ops:a@pve:PVEUserAdmin:\nacl:1:/access/realm/pve:@ops:PVEUserAdmin:\nacl:1:/pool/dev:@ops:PVEVMUser:": "",
		"acl:1:/tool:@ops:PVEVMUser:\nacl:1:/dns/node:@ops:PVEVMUser:\nuser:b@pam:1:1800000001:":                                    "",
		"token:a@pve!tf:0:1:\nacl:1:/pool/dev:a@pve:PVEVMUser:\nacl:0:/vms/100:a@pve!tf:PVEAuditor:":                                "",

		"acl:1:/:b@pve:PVEAuditor:":                 `the entry names "b@pve", which does not exist`,
		"role:R:SDN.use:":                           `role R: the catalog pve9 has no privilege "SDN.use" (did you mean SDN.Use?)`,
		"role:R:VM.Config:":                         `role R: the catalog pve9 has no privilege "VM.Config" (did you mean VM.Config.CDROM?)`,
		"role:R:VM.Audit,VM.Monitor:":               `role R: the catalog pve9 has no privilege "VM.Monitor" (it is in pve7 and pve8)`,
		"acl:1:/access/realms/pve:@ops:PVEAuditor:": `the path "/access/realms/pve" may be misspelt (did you mean /access/realm/pve?)`,
		"acl:1:/node/n1:@ops:PVEAuditor:":           `the path "/node/n1" may be misspelt (did you mean /nodes/n1?)`,
		"acl:1:/access/realm/pvf:@ops:PVEAuditor:":  `the path "/access/realm/pvf" is about the realm "pvf", which does not exist (did you mean pve?)`,
		"acl:1:/access/groups/Ops:@ops:PVEAuditor:": `the path "/access/groups/Ops" is about the group "Ops", which does not exist (did you mean ops?)`,
		"acl:1:/pool/staging:@ops:PVEAuditor:":      `the path "/pool/staging" is about the pool "staging", which does not exist`,
		"acl:1:/:root@pam:NoAccess:":                "an entry has no effect on root@pam, who holds every privilege everywhere",
		"user:b@corp:1:0:":                          `the realm of the user "b@corp" does not exist`,
		"user:b@pve:1:1800000000:":                  `the user "b@pve" expired on 2027-01-15 at 08:00 UTC`,
		"token:a@pve!tf:1:1:":                       `the token "a@pve!tf" expired on 1970-01-01 at 00:00 UTC`,
		"token:b@pve!tf:0:1:":                       `the user of the token "b@pve!tf" does not exist`,
		"token:a@pve!tf:0:0:":                       `the token "a@pve!tf" can do nothing: its user holds no privilege`,
		"token:b@pve!tf:0:0:\nuser:b@pve:0:0:":      `the token "b@pve!tf" can do nothing: its user is disabled`,

		"token:a@pve!tf:0:1:\nacl:1:/:a@pve:PVEAuditor:":                                     `the token "a@pve!tf" can do nothing: it has privilege separation, and needs an entry of its own`,
		"token:a@pve!tf:0:1:\nacl:1:/vms:a@pve:PVEAuditor:\nacl:1:/sdn:a@pve!tf:PVEAuditor:": `the token "a@pve!tf" can do nothing: its entries give it nothing that its user also holds there`,
		"acl:1:/:a@pve,a@pve!tf:PVEAuditor:\ntoken:a@pve!tf:0:0:":                            `an entry has no effect on the token "a@pve!tf", which has no privilege separation and holds all that its user holds`,
	} {
		if want != "" {
			want = "user.cfg:4: " + want
		}
		assert.Equal(t, want, report(input(t, start+lines, "")), lines)
	}
}

func TestRealms(t *testing.T) {
	const (
		ad         = "ad: corp\n\tdomain example.org\n\tserver1 dc.example.org\n"
		unverified = "domains.cfg:1: realm corp does not verify its server's certificate; remove verify 0, and set capath if need be"
		plain      = "domains.cfg:1: realm corp sends passwords unencrypted; set mode to ldaps or ldap+starttls"
	)
	for text, want := range map[string]string{
		ad + "\tmode ldaps":                     "",
		ad + "\tsecure 1\n\tverify 0":           unverified,
		ad + "\tmode ldap+starttls\n\tverify 0": unverified,
		ad:                                      plain,
		ad + "\tmode ldap\n\tsecure 1":          plain,
		ad + "\tmode ldaps\n\tcolour red":       "domains.cfg:5: a realm of type ad has no setting colour",
		"openid: sso\n\tclient-id x":            "domains.cfg:1: realm sso lacks the setting issuer-url",
	} {
		assert.Equal(t, want, report(input(t, "", text)), text)
	}
}

func TestBindDNNeedsAPassword(t *testing.T) {
	in := input(t, "", "ad: corp\n\tdomain example.org\n\tserver1 dc\n\tmode ldaps\n\tbind_dn cn=reader")
	assert.Empty(t, report(in), "secrets that were not read are not missing")
	for _, secrets := range []config.Files{{}, {"priv/realm/corp.pw": []byte("\n")}} {
		in.Secrets = secrets
		assert.Contains(t, report(in), "domains.cfg:1: realm corp has a bind_dn but no stored password")
	}
	for _, name := range []string{"priv/realm/corp.pw", "priv/ldap/corp.pw"} {
		in.Secrets = config.Files{name: []byte("secret\n")}
		assert.Empty(t, report(in))
	}
}

func TestSecretsThatOutliveTheirOwners(t *testing.T) {
	const secret = "11111111-2222-4333-8444-555555555555"
	in := input(t, "user:a@pve:1:0:\ntoken:root@pam!kept:0:0:\ntoken:root@pam!bare:0:0:", "")
	assert.Empty(t, report(in), "secrets that were not read are not missing")
	in.Secrets = config.Files{
		"priv/shadow.cfg":    []byte("a:$5$x$y:\nb:$5$x$y:"),
		"priv/token.cfg":     []byte("root@pam!kept " + secret + "\nroot@pam!gone " + secret),
		"priv/tfa.cfg":       []byte(`{"users":{"b@pve":{"yubico":[{"id":"1","description":"","created":1,"entry":"cccccccccccc"}]}}}`),
		"priv/realm/corp.pw": []byte(secret),
	}
	assert.Equal(t, `priv/realm/corp.pw: there is a bind password for the realm "corp", which does not exist
priv/shadow.cfg: there is a password for the user "b@pve", who does not exist
priv/tfa.cfg: there is a second factor for the user "b@pve", who does not exist
priv/token.cfg: there is a secret for the token "root@pam!gone", which does not exist
user.cfg:3: the token "root@pam!bare" can do nothing: it has no secret in priv/token.cfg`, report(in))

	in.Secrets = config.Files{"priv/token.cfg": []byte("\n" + secret)}
	assert.Contains(t, report(in), "priv/token.cfg:2: ")
	assert.NotContains(t, report(in), secret)
}

func TestJobs(t *testing.T) {
	for text, want := range map[string]string{
		"realm-sync: j\n\trealm corp\n\tschedule daily\nvzdump: b\n\tall 1": "",
		"realm-sync: j\n\trealm gone\n\tschedule daily":                     "jobs.cfg:1: the job j syncs the realm gone, which does not exist",
		"realm-sync: j\n\trealm corp\n\tschedule 02-30":                     `jobs.cfg:3: invalid schedule "02-30": there is no such day`,
	} {
		in := input(t, "", "ad: corp\n\tdomain example.org\n\tserver1 dc\n\tmode ldaps")
		in.Jobs = []byte(text)
		assert.Equal(t, want, report(in))
	}
}

func TestModes(t *testing.T) {
	modes := map[string]fs.FileMode{"user.cfg": 0o644, "domains.cfg": 0o644, "priv": fs.ModeDir | 0o700, "priv/tfa.cfg": 0o600, "private": 0o644}
	in := input(t, "user:a@pve:1:0:::::x!oath:", "")
	in.Modes = modes
	assert.Empty(t, report(in))

	in = input(t, "user:a@pve:1:0:::::JBSWY3DPEHPK3PXP:", "openid: sso\n\tclient-id x\n\tissuer-url https://example.org\n\tclient-key y")
	modes["priv"], modes["priv/tfa.cfg"], modes["catalog.json"] = fs.ModeDir|0o755, 0o640, 0o666
	in.Modes = modes
	assert.Equal(t, `catalog.json: everyone can change this (mode 0666)
domains.cfg: everyone can read the secrets in this file (mode 0644); make it 0640
priv: others have access to this folder of secrets (mode 0755); make it 0700
priv/tfa.cfg: others can read the secrets in this file (mode 0640); make it 0600
user.cfg: everyone can read the secrets in this file (mode 0644); make it 0640`, report(in))
}

func TestProxmoxDirectory(t *testing.T) {
	read := func(name string) []byte {
		data, err := os.ReadFile("../../testdata/pve-dir/" + name)
		require.NoError(t, err)
		return data
	}
	in := input(t, string(read("user.cfg")), string(read("domains.cfg")))
	in.Secrets = config.Files{}
	for _, name := range []string{"priv/shadow.cfg", "priv/token.cfg", "priv/tfa.cfg"} {
		in.Secrets[name] = read(name)
	}
	in.ForProxmox = true
	assert.Equal(t, "domains.cfg:17: realm ad1 sends passwords unencrypted; set mode to ldaps or ldap+starttls", report(in))
}
