package api_test

import (
	"testing"

	telmate "github.com/Telmate/proxmox-api-go/proxmox"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
)

// withTelmate runs a test by password and by token, side by side with the others:
// the client tries a failed read again for six seconds.
func withTelmate(t *testing.T, test func(*testing.T, *telmate.Client, *access.Manager)) {
	t.Parallel()
	for name, logIn := range map[string]func(*telmate.Client) error{
		"by password": func(c *telmate.Client) error { return c.Login("admin@pve", password, "") },
		"by token":    func(c *telmate.Client) error { c.SetAPIToken("admin@pve!strong", tokenSecret); return nil },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			base, m, _ := serve(t)
			c, err := telmate.NewClient(base, nil, "", nil, "", 10)
			require.NoError(t, err)
			require.NoError(t, logIn(c))
			test(t, c, m)
		})
	}
}

func TestTelmateReadsVersionAndPermissions(t *testing.T) {
	withTelmate(t, func(t *testing.T, c *telmate.Client, _ *access.Manager) {
		version, err := c.GetVersion()
		require.NoError(t, err)
		assert.Subset(t, version["data"], map[string]any{"release": "9.1"})
		held, err := c.GetUserPermissions(telmate.UserID{Name: "auditor", Realm: "pve"}, "/")
		require.NoError(t, err)
		assert.ElementsMatch(t, []string{"Datastore.Audit", "Pool.Audit", "SDN.Audit", "Sys.Audit", "VM.Audit"}, held)
	})
}

func TestTelmateManagesUsers(t *testing.T) {
	withTelmate(t, func(t *testing.T, c *telmate.Client, m *access.Manager) {
		id := telmate.UserID{Name: "jo", Realm: "pve"}
		user := telmate.ConfigUser{User: id, Comment: "first: 100%", Email: "jo@example.org", Enable: true, Expire: 4102444800,
			FirstName: "Jö", Groups: &[]telmate.GroupName{"others", "team"}}
		isStored := func() {
			t.Helper()
			read, err := telmate.NewConfigUserFromApi(id, c)
			require.NoError(t, err)
			assert.Equal(t, user, *read)
			all, err := telmate.ListUsers(c, true)
			require.NoError(t, err)
			assert.Contains(t, *all, user)
		}
		first := user
		require.NoError(t, first.SetUser(id, "first password", c))
		isStored()
		_, err := m.Login(t.Context(), access.Credentials{User: "jo@pve", Password: "first password"})
		require.NoError(t, err)

		assert.ErrorContains(t, user.CreateUser(c), "409")
		require.NoError(t, user.SetUser(id, "", c))
		isStored()
		assert.ErrorContains(t, first.UpdateUserPassword(c), "403", "the client cannot send the caller's password")

		user = telmate.ConfigUser{User: id, LastName: "Doe", Groups: &[]telmate.GroupName{}}
		require.NoError(t, user.UpdateUser(c))
		isStored()

		require.NoError(t, user.DeleteUser(c))
		assert.ErrorContains(t, user.DeleteUser(c), "does not exist")
		_, err = telmate.NewConfigUserFromApi(id, c)
		assert.ErrorContains(t, err, "404")
	})
}

func TestTelmateManagesGroups(t *testing.T) {
	withTelmate(t, func(t *testing.T, c *telmate.Client, _ *access.Manager) {
		member, nobody := telmate.UserID{Name: "member", Realm: "pve"}, telmate.UserID{Name: "nobody", Realm: "pve"}
		group := telmate.ConfigGroup{Name: "ops", Comment: "Operators", Members: &[]telmate.UserID{member, nobody}}
		set := func() {
			t.Helper()
			require.NoError(t, group.Set(c))
			read, err := telmate.NewConfigGroupFromApi(group.Name, c)
			require.NoError(t, err)
			assert.Equal(t, group, *read)
		}
		set()
		assert.ErrorContains(t, group.Create(c), "409")
		set()
		group.Comment, group.Members = "", &[]telmate.UserID{nobody}
		set()
		team, err := telmate.NewConfigGroupFromApi("team", c)
		require.NoError(t, err)
		assert.Equal(t, []telmate.UserID{member}, *team.Members, "their other groups stay")

		require.NoError(t, group.Name.Delete(c))
		assert.ErrorContains(t, group.Name.Delete(c), "404")
		_, err = telmate.NewConfigGroupFromApi(group.Name, c)
		assert.ErrorContains(t, err, "404")
	})
}

func TestTelmateManagesPools(t *testing.T) {
	withTelmate(t, func(t *testing.T, c *telmate.Client, _ *access.Manager) {
		read := func() map[string]any {
			t.Helper()
			pool, err := c.GetPoolInfo("web")
			require.NoError(t, err)
			return pool
		}
		require.NoError(t, c.CreatePool("web", "first"))
		assert.Equal(t, "first", read()["comment"])
		assert.ErrorContains(t, c.CreatePool("web", "again"), "409")
		require.NoError(t, c.UpdatePoolComment("web", "second"))
		assert.Equal(t, "second", read()["comment"])

		vm := telmate.NewVmRef(100)
		_, err := c.UpdateVMPool(vm, "web")
		require.NoError(t, err)
		assert.Len(t, read()["members"], 1)
		assert.ErrorContains(t, c.DeletePool("web"), "400")
		vm.SetPool("web")
		_, err = c.UpdateVMPool(vm, "lab")
		require.NoError(t, err)

		require.NoError(t, c.DeletePool("web"))
		_, err = c.GetPoolInfo("web")
		assert.ErrorContains(t, err, "404")
	})
}
