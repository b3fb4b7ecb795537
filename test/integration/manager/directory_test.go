package manager_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/realm/ldap"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
	"github.com/realmgate/realmgate/tfa"
)

func sync(t *testing.T, m *access.Manager) (*access.SyncReport, error) {
	return m.Admin().Sync(t.Context(), "corp", access.SyncOptions{RemoveVanished: new(true), Overwrite: new(true)})
}

func TestOpenLDAP(t *testing.T) {
	server := servers.StartSlapd(t, servers.SlapdOptions{
		LDIF: servers.Person("alice", "alice-pw", "givenName: Älice") + servers.Person("bob", "bob-pw") + servers.Group("ops", "uid=ALICE"),
	})
	m := open(t, ldap.Type(ldap.Options{}))
	more := settings{"bind_dn": servers.SlapdBindDN, "sync_attributes": "firstname=givenName"}
	require.ErrorIs(t, addCorp(t, m, "ldap", "stale", server.Settings(), more), access.ErrInvalid)
	require.NoError(t, addCorp(t, m, "ldap", servers.SlapdBindPassword, server.Settings(), more))
	require.ErrorIs(t, login(t, m, "alice@corp", "alice-pw", tfa.Answer{}), access.ErrUnauthenticated, "not synced yet")

	_, err := sync(t, m)
	require.NoError(t, err)
	update(t, m, func(tx *access.Tx) error {
		return tx.Grant(access.Grant{Path: "/vms", Members: []string{"@ops-corp"}, Roles: []string{"PVEAuditor"}})
	})
	assert.Equal(t, "Älice", user(t, m, "alice@corp").FirstName)
	assert.True(t, m.Checker().Allowed("alice@corp", "/vms/100", privilege.VMAudit))
	require.NoError(t, login(t, m, "alice@corp", "alice-pw", tfa.Answer{}))
	require.ErrorIs(t, login(t, m, "alice@corp", "bob-pw", tfa.Answer{}), access.ErrUnauthenticated)

	bob, err := m.Login(t.Context(), access.Credentials{User: "bob@corp", Password: "bob-pw"})
	require.NoError(t, err)
	server.Modify(t, "dn: uid=bob,"+servers.SlapdBase+"\nchangetype: delete\n")
	report, err := sync(t, m)
	require.NoError(t, err)
	assert.Equal(t, []access.SyncItem{{Name: "bob@corp", Detail: "gone from the directory"}}, report.Removed)
	_, err = m.VerifyTicket(t.Context(), bob.Ticket)
	require.ErrorIs(t, err, access.ErrUnauthenticated)

	server.Stop()
	require.ErrorIs(t, login(t, m, "alice@corp", "alice-pw", tfa.Answer{}), access.ErrUnavailable)
	_, err = sync(t, m)
	require.ErrorIs(t, err, access.ErrUnavailable)
	assert.True(t, m.Checker().Allowed("alice@corp", "/vms/100", privilege.VMAudit))
}

func TestRestrictionsAndReferrals(t *testing.T) {
	server := servers.StartSlapd(t, servers.SlapdOptions{
		LDIF: servers.Person("bob", "pw") + servers.Person("carol", "pw") +
			servers.Group("ops", "uid=bob", "cn=inner") + servers.Group("inner", "uid=carol"),
	})
	server.Modify(t, servers.Person("alice", "pw", "objectClass: shadowAccount", "shadowExpire: 90000"))
	m := open(t, ldap.Type(ldap.Options{}))
	require.NoError(t, addCorp(t, m, "ldap", "", server.Settings(), settings{"sync_attributes": "expire=shadowExpire", "nested-groups": "1"}))
	_, err := sync(t, m)
	require.NoError(t, err)
	alice, err := m.Login(t.Context(), access.Credentials{User: "alice@corp", Password: "pw"})
	require.NoError(t, err)

	server.Modify(t, `dn: uid=alice,dc=example,dc=test
changetype: modify
replace: shadowExpire
shadowExpire: 18628

dn: uid=bob,dc=example,dc=test
changetype: delete

dn: cn=inner,dc=example,dc=test
changetype: delete

dn: ou=far,dc=example,dc=test
objectClass: referral
objectClass: extensibleObject
ref: ldap://127.0.0.1:`+server.Port+`/ou=far,dc=example,dc=test
`)
	report, err := m.Admin().Sync(t.Context(), "corp", access.SyncOptions{RemoveVanished: new(true), Purge: new(true), Force: true})
	require.NoError(t, err)
	assert.Empty(t, report.Removed)
	assert.Equal(t, []access.SyncItem{{Name: "alice@corp", Detail: "expire"}}, report.Changed)
	assert.Regexp(t, `ou=far\S* this referral is not followed`, report.Skipped)
	assert.Equal(t, []string{"ops-corp"}, user(t, m, "bob@corp").Groups)
	assert.Equal(t, []string{"inner-corp", "ops-corp"}, user(t, m, "carol@corp").Groups)
	assert.Equal(t, 2021, user(t, m, "alice@corp").Expire.UTC().Year())
	_, err = m.VerifyTicket(t.Context(), alice.Ticket)
	require.ErrorIs(t, err, access.ErrUnauthenticated)
}

func TestActiveDirectory(t *testing.T) {
	const password = "Us3r-pass!"
	server := servers.StartSamba(t)
	server.Tool(t, "user", "create", "Alice", password)
	m := open(t, ldap.ADType(ldap.Options{}))
	require.NoError(t, addCorp(t, m, "ad", servers.SambaBindPassword, server.Settings(), settings{
		"bind_dn": servers.SambaBindDN, "default": "1", "case-sensitive": "0", "account-control": "1", "primary-groups": "1", "map-group-names": "1",
	}))
	_, err := sync(t, m)
	require.NoError(t, err)
	assert.Equal(t, []string{"Domain_Users-corp"}, user(t, m, "Alice@corp").Groups)
	require.NoError(t, login(t, m, "alice", password, tfa.Answer{}))
	require.ErrorIs(t, login(t, m, "alice", "wrong", tfa.Answer{}), access.ErrUnauthenticated)

	server.Tool(t, "user", "disable", "Alice")
	report, err := sync(t, m)
	require.NoError(t, err)
	assert.Equal(t, []access.SyncItem{{Name: "Alice@corp", Detail: "disabled"}}, report.Changed)
}
