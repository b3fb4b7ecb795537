package lint_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/lint"
	"github.com/realmgate/realmgate/internal/secretfile"
	"github.com/realmgate/realmgate/privilege"
)

// onHost returns the findings that ForProxmox adds.
func onHost(t *testing.T, in lint.Input) string {
	require.NotContains(t, report(in), "Proxmox")
	in.ForProxmox = true
	var found []string
	for _, w := range lint.Check(in) {
		if strings.HasPrefix(w.Message, "Proxmox VE") {
			found = append(found, w.Message)
		}
	}
	return strings.Join(found, "\n")
}

func TestUserFileOnAHost(t *testing.T) {
	own, err := privilege.NewCatalog(privilege.Definition{Privileges: []privilege.Name{"Job.Run"}, Roles: map[string][]privilege.Name{"Operator": {"Job.Run"}}})
	require.NoError(t, err)
	additive, err := privilege.PVE9().Extend(privilege.Definition{Additive: true})
	require.NoError(t, err)
	pve7, pve9 := privilege.PVE7(), privilege.PVE9()
	for _, c := range []struct {
		catalog     *privilege.Catalog
		lines, want string
	}{
		{pve7, "pool:p::100:local:\nrole:PVE_Mine:VM.Audit:\nacl:1:/vms/a.b_c-1:a@pve:PVE_Mine,PVEAdmin,NoAccess:", ""},
		{pve9, "role:R:VM.Replicate:\nacl:1:/:a@pve:PVESDNUser:", ""},
		{pve9, "pool:p::100:local:/jobs/x:", `Proxmox VE would drop the path "/jobs/x" from the pool "p"`},
		{pve9, "acl:1:/vms/web%2B1:a@pve:NoAccess:", `Proxmox VE would drop NoAccess on "/vms/web+1", since a path there has only letters, digits and ._-/`},
		{pve7, "role:PVESDNUser:VM.Audit:\nacl:1:/:a@pve:PVESDNUser:", "Proxmox VE 8 and 9 would replace the role PVESDNUser with its built-in one"},
		{pve7, "role:R:VM.Monitor:", `Proxmox VE 9 would drop the privilege "VM.Monitor" from the role "R"`},
		{own, "acl:1:/jobs:a@pve:Operator:", `Proxmox VE 9 would drop the unknown role "Operator" on "/jobs", and apply what is inherited`},
		{own, "acl:1:/:a@pve:Administrator:", "Proxmox VE would replace the catalog's role Administrator with its built-in one, which has other privileges"},
		{additive, "", "Proxmox VE would not add entries up: a deeper one replaces those above it, even a NoAccess"},
		{pve9, "acl:1:/vms:a@pve:PVEAuditor:4000000000:", `Proxmox VE would not let PVEAuditor on "/vms" expire`},
		{pve9, "acl:1:/vms:@+users:NoAccess:", `Proxmox VE would drop NoAccess on "/vms" for the built-in group +users`},
		{pve9, "group:/orgs/a~devs:a@pve:", `Proxmox VE would drop the group "/orgs/a~devs", which belongs to a path, and its entries`},
		{pve9, "role:/orgs/a~R:VM.Audit:", `Proxmox VE would drop the role "/orgs/a~R", which belongs to a path, and its entries`},
		{pve9, "user:b@pve:no:0:", `Proxmox VE would not read "no" as 0; any change rewrites it`},
		{pve9, "user:b@pve:1:0:J\xf6rg:", "Proxmox VE would misread this file's encoding; any change rewrites it as UTF-8"},
	} {
		in := input(t, "user:a@pve:1:0:\n"+c.lines, "")
		in.Policy, err = acl.Compile(in.Users, c.catalog)
		require.NoError(t, err)
		assert.Equal(t, c.want, onHost(t, in), c.lines)
	}
}

func TestTokenDigestsOnAHost(t *testing.T) {
	const secret = "11111111-2222-4333-8444-555555555555"
	in := input(t, "token:root@pam!clear:0:0:\ntoken:root@pam!hashed:0:0:", "")
	digest := secretfile.TokenDigest(secret)
	in.Secrets = config.Files{"priv/token.cfg": []byte("root@pam!clear " + secret + "\nroot@pam!hashed " + digest)}
	found := onHost(t, in)
	assert.Regexp(t, `^[^\n]*"root@pam!hashed" for a working secret[^\n]*$`, found)
	assert.NotContains(t, found, digest)
}

func TestRealmsOnAHost(t *testing.T) {
	const ad = "ad: corp\n\tdomain example.org\n\tserver1 dc\n"
	for text, want := range map[string]string{
		ad + "\tmode ldaps\n\tverify 1": "",
		ad + "\tmode ldaps":             "Proxmox VE would not verify the certificate of the realm corp; set verify 1",
		ad + "\tnested-groups 1":        "Proxmox VE would drop the setting nested-groups of the realm corp",
		"radius: wifi":                  "Proxmox VE would drop the realm wifi, of the type radius",
	} {
		assert.Equal(t, want, onHost(t, input(t, "", text)), text)
	}
}
