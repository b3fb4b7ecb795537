package realms_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestActiveDirectory(t *testing.T) {
	const password = "Us3r-pass!"
	s := servers.StartSamba(t)
	s.Tool(t, "user", "create", "alice", password, "--surname=Müller", "--given-name=Alice")
	s.Tool(t, "user", "create", "bob", password)
	s.Tool(t, "user", "create", "carol", password)
	s.Tool(t, "user", "disable", "carol")
	s.Tool(t, "group", "add", "ops")
	s.Tool(t, "group", "add", "inner")
	s.Tool(t, "group", "addmembers", "ops", "alice,inner")
	s.Tool(t, "group", "addmembers", "inner", "bob,ops")
	adType := ldap.ADType(ldap.Options{PageSize: 3})
	asAdmin := settings{"bind_dn": servers.SambaBindDN, "password": servers.SambaBindPassword}

	for _, mode := range []string{"ldaps", "ldap+starttls"} {
		t.Run(mode, func(t *testing.T) {
			r := open(t, adType, s.Settings(), settings{"mode": mode})
			require.NoError(t, probe(t, r))
			require.NoError(t, login(t, r, "alice", password))
			require.NoError(t, login(t, r, "alice@"+servers.SambaDomain, password))
			for _, wrong := range [][2]string{{"alice", "wrong"}, {"alice", ""}, {"nobody", password}, {"carol", password}, {"ali*", password}, {"alice@other.test", password}} {
				assert.ErrorIs(t, login(t, r, wrong[0], wrong[1]), realm.ErrCredentials, wrong)
			}
		})
	}

	t.Run("outages", func(t *testing.T) {
		requireOutage(t, login(t, open(t, adType, s.Settings(), settings{"mode": "ldap"}), "alice", password), "set mode")
		requireOutage(t, login(t, open(t, adType, s.Settings(), settings{"capath": ""}), "alice", password), "capath", "verify 0")
		requireOutage(t, probe(t, open(t, adType, s.Settings(), asAdmin, settings{"password": "stale"})), "bind_dn")
		_, err := list(t, open(t, adType, s.Settings()))
		requireOutage(t, err)
	})

	t.Run("filter", func(t *testing.T) {
		for _, searcher := range []settings{nil, asAdmin} {
			r := open(t, adType, s.Settings(), searcher, settings{"filter": "memberOf=CN=ops,CN=Users," + servers.SambaBase})
			require.NoError(t, probe(t, r))
			require.NoError(t, login(t, r, "alice", password))
			require.NoError(t, login(t, r, "alice@"+servers.SambaDomain, password))
			require.ErrorIs(t, login(t, r, "alice", "wrong"), realm.ErrCredentials)
			err := login(t, r, "bob", password)
			require.ErrorIs(t, err, realm.ErrCredentials)
			require.ErrorContains(t, err, "filter leaves them out")
		}
	})

	t.Run("listing", func(t *testing.T) {
		users, groups := directory(t, open(t, adType, s.Settings(), asAdmin, settings{"sync_attributes": "lastname=sn"}))
		assert.Equal(t, realm.User{Name: "alice", Fields: settings{"lastname": "Müller"}}, users["alice"])
		assert.Equal(t, realm.User{Name: "carol", Fields: settings{}}, users["carol"])
		assert.Subset(t, groups, settings{"ops": "alice", "inner": "bob", "Domain Users": "", "Domain Admins": "Administrator"})

		users, groups = directory(t, open(t, adType, s.Settings(), asAdmin, settings{"nested-groups": "1", "primary-groups": "1", "account-control": "1"}))
		assert.True(t, users["carol"].Disabled)
		assert.False(t, users["alice"].Disabled)
		assert.Subset(t, groups, settings{"ops": "alice bob", "inner": "alice bob", "Domain Users": "Administrator alice bob carol dns-dc1 krbtgt"})

		users, _ = directory(t, open(t, adType, s.Settings(), asAdmin, settings{"filter": "objectCategory=person"}))
		assert.Contains(t, users, "bob")
		assert.NotContains(t, users, "DC1$")
	})

	t.Run("expiry and references", func(t *testing.T) {
		s.Modify(t, "dn: CN=bob,CN=Users,"+servers.SambaBase+"\nchangetype: modify\nreplace: accountExpires\naccountExpires: 132539328000000000\n")
		r := open(t, adType, s.Settings(), asAdmin, settings{"sync_attributes": "expire=accountExpires"})
		users, _ := directory(t, r)
		assert.Equal(t, "1609459200", users["bob"].Fields["expire"])
		assert.Equal(t, "0", users["alice"].Fields["expire"])
		require.ErrorIs(t, login(t, r, "bob", password), realm.ErrCredentials)
		listing, err := list(t, r)
		require.NoError(t, err)
		assert.False(t, listing.Partial, "the domain refers only to its own partitions")
	})

	t.Run("names", func(t *testing.T) { testADNames(t, s) })
}
