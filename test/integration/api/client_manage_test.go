package api_test

import (
	"strconv"
	"testing"

	"github.com/luthermonson/go-proxmox"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
)

// daemon is a client who may do everything, and the Manager behind the API.
type daemon struct {
	*proxmox.Client
	base string
	m    *access.Manager
}

func eachWayIn(t *testing.T, test func(*testing.T, daemon)) {
	for name, login := range map[string]proxmox.Option{
		"ticket": proxmox.WithCredentials(&proxmox.Credentials{Username: "admin@pve", Password: password}),
		"token":  proxmox.WithAPIToken("admin@pve!strong", tokenSecret),
	} {
		t.Run(name, func(t *testing.T) {
			base, m, _ := serve(t)
			test(t, daemon{proxmox.NewClient(base, login), base, m})
		})
	}
}

// must is for a call that returns a value: must(c.Users(ctx))(t).
func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		require.NoError(t, err)
		return value
	}
}

func requireGone[T any](_ T, err error) func(*testing.T) {
	return func(t *testing.T) {
		t.Helper()
		require.True(t, proxmox.IsNotFound(err), err)
	}
}

func TestClientManagesUsersAndGroups(t *testing.T) {
	eachWayIn(t, func(t *testing.T, d daemon) {
		ctx := t.Context()
		require.NoError(t, d.NewGroup(ctx, "ops", "Büro: 1"))
		require.NoError(t, d.NewUser(ctx, &proxmox.NewUser{UserID: "jö@pve", Enable: true, Firstname: "Jö", Groups: proxmox.CSV{"ops"}, Password: password}))
		require.NoError(t, works(t, byPassword(d.base, "jö@pve", password), "jö@pve"))
		assert.True(t, proxmox.IsBadRequest(d.NewUser(ctx, &proxmox.NewUser{UserID: "a:b@pve"})))

		user := must(d.User(ctx, "jö@pve"))(t)
		require.NoError(t, user.Update(ctx, proxmox.UserOptions{Append: true, Groups: proxmox.CSV{"team"}, Enable: new(proxmox.IntOrBool(false)), Expire: 4_000_000_000}))
		user = must(d.User(ctx, "jö@pve"))(t)
		assert.Equal(t, proxmox.CSV{"ops", "team"}, user.Groups)
		assert.Equal(t, "Jö", user.Firstname)
		assert.Equal(t, 4_000_000_000, user.Expire)
		assert.False(t, bool(user.Enable))
		assert.Len(t, must(d.Users(ctx))(t), 8)

		group := must(d.Group(ctx, "ops"))(t)
		assert.Equal(t, "Büro: 1", group.Comment)
		group.Comment = "read"
		require.NoError(t, group.Update(ctx))
		group = must(d.Groups(ctx))(t)[0]
		group.Comment += " and listed"
		require.NoError(t, group.Update(ctx))
		assert.Equal(t, access.Group{ID: "ops", Comment: "read and listed", Members: []string{"jö@pve"}}, must(d.m.Admin().Group("ops"))(t))

		require.NoError(t, user.Delete(ctx))
		assert.Empty(t, must(d.Group(ctx, "ops"))(t).Members)
		require.NoError(t, group.Delete(ctx))
		requireGone(d.Group(ctx, "ops"))(t)
	})
}

func TestClientManagesRolesEntriesAndTokens(t *testing.T) {
	eachWayIn(t, func(t *testing.T, d daemon) {
		ctx := t.Context()
		require.NoError(t, d.NewRole(ctx, "Starter", "VM.Audit"))
		roles := must(d.Roles(ctx))(t)
		role := roles[len(roles)-1]
		require.Equal(t, "Starter", role.RoleID)
		role.Privs += ",VM.PowerMgmt"
		require.NoError(t, role.Update(ctx))
		both := proxmox.Permission{"VM.Audit": true, "VM.PowerMgmt": true}
		assert.Equal(t, both, must(d.Role(ctx, "Starter"))(t))

		user := must(d.User(ctx, "member@pve"))(t)
		made := must(user.NewAPIToken(ctx, proxmox.Token{TokenID: "tf", Comment: "c", Privsep: true}))(t)
		assert.Equal(t, proxmox.Token{Comment: "c", Privsep: true}, must(user.APIToken(ctx, "tf"))(t))
		assert.Len(t, must(user.GetAPITokens(ctx))(t), 2)
		token := proxmox.NewClient(d.base, proxmox.WithAPIToken(made.FullTokenID, made.Value))
		assert.Empty(t, must(token.Permissions(ctx, nil))(t))

		grant := proxmox.ACLOptions{Path: "/vms/200", Roles: "Starter", Groups: "team", Tokens: made.FullTokenID, Propagate: true}
		require.NoError(t, d.UpdateACL(ctx, grant))
		assert.Contains(t, must(d.ACL(ctx))(t), &proxmox.ACL{Path: "/vms/200", RoleID: "Starter", Type: "token", UGID: "member@pve!tf", Propagate: true})
		assert.Equal(t, proxmox.Permissions{"/vms/200": both}, must(token.Permissions(ctx, nil))(t))
		assert.True(t, d.m.Checker().Allowed("member@pve", "/vms/200", privilege.VMPowerMgmt))
		grant.Delete = true
		require.NoError(t, d.UpdateACL(ctx, grant))
		assert.False(t, d.m.Checker().Allowed("member@pve", "/vms/200", privilege.VMPowerMgmt))

		must(user.UpdateAPIToken(ctx, "tf"))(t) // which can only send privsep=0
		assert.Equal(t, proxmox.Token{Comment: "c"}, must(d.User(ctx, "member@pve"))(t).Tokens["tf"])
		require.NoError(t, user.DeleteAPIToken(ctx, "tf"))
		_, err := token.Permissions(ctx, nil)
		assert.True(t, proxmox.IsNotAuthorized(err))
		require.NoError(t, role.Delete(ctx))
		requireGone(d.Role(ctx, "Starter"))(t)
	})
}

func TestClientManagesRealms(t *testing.T) {
	settings := startDirectory(t).Settings
	settings["realm"], settings["type"], settings["check-connection"] = "corp", "ldap", "1"
	eachWayIn(t, func(t *testing.T, d daemon) {
		ctx := t.Context()
		// NewDomain sends no settings, and every type of realm needs some.
		require.ErrorContains(t, d.NewDomain(ctx, "corp", "ldap"), "base_dn")
		require.NoError(t, d.Post(ctx, "/access/domains", settings, nil))
		assert.Len(t, must(d.Domains(ctx))(t), 3)

		for _, id := range []string{"pve", "corp"} {
			realm := must(d.Domain(ctx, id))(t)
			realm.Comment = "changed"
			require.NoError(t, realm.Update(ctx))
			assert.Equal(t, "changed", must(d.Domain(ctx, id))(t).Comment)
		}
		corp := must(d.Domain(ctx, "corp"))(t)
		assert.Equal(t, settings["port"], strconv.Itoa(corp.Port))
		assert.True(t, bool(corp.Verify), "an update keeps the certificate check on")
		for _, listed := range must(d.Domains(ctx))(t) {
			require.NoError(t, listed.Update(ctx))
		}
		assert.True(t, bool(must(d.Domain(ctx, "corp"))(t).Verify), "so does one of a listed realm")

		require.NoError(t, corp.Sync(ctx, proxmox.DomainSyncOptions{Scope: "both", RemoveVanished: new("entry;acl")}))
		assert.Equal(t, []string{"alice@corp"}, must(d.Group(ctx, "staff-corp"))(t).Members)
		require.NoError(t, works(t, byPassword(d.base, "alice@corp", "alice-pw"), "alice@corp"))

		require.NoError(t, must(d.User(ctx, "alice@corp"))(t).Delete(ctx))
		require.NoError(t, corp.Delete(ctx))
		requireGone(d.Domain(ctx, "corp"))(t)
	})
}

func TestClientManagesPools(t *testing.T) {
	eachWayIn(t, func(t *testing.T, d daemon) {
		ctx := t.Context()
		require.NoError(t, d.NewPool(ctx, "lab/web", "Web"))
		assert.Len(t, must(d.Pools(ctx))(t), 3)
		pool := must(d.Pool(ctx, "lab/web"))(t)
		require.NoError(t, pool.Update(ctx, &proxmox.PoolUpdateOption{VirtualMachines: "200,201", Storage: "local"}))
		assert.Equal(t, []proxmox.ClusterResource{{ID: "storage/local", Type: "storage", Storage: "local"}}, must(d.Pool(ctx, "lab/web", "storage"))(t).Members)

		vault := must(d.Pool(ctx, "vault"))(t)
		assert.True(t, proxmox.IsBadRequest(vault.Update(ctx, &proxmox.PoolUpdateOption{VirtualMachines: "201"})))
		require.NoError(t, vault.Update(ctx, &proxmox.PoolUpdateOption{VirtualMachines: "201", AllowMove: true}))
		assert.Equal(t, []proxmox.ClusterResource{{ID: "qemu/201", Type: "qemu", VMID: 201}}, must(d.Pool(ctx, "vault"))(t).Members)

		assert.True(t, proxmox.IsBadRequest(pool.Delete(ctx)), "it has members")
		require.NoError(t, pool.Update(ctx, &proxmox.PoolUpdateOption{VirtualMachines: "200", Storage: "local", Delete: true}))
		require.NoError(t, pool.Delete(ctx))
		requireGone(d.Pool(ctx, "lab/web"))(t)
	})
}
