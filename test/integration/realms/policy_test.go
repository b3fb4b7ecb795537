package realms_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func requireRefusal(t *testing.T, err error, text string) {
	t.Helper()
	require.ErrorIs(t, err, realm.ErrCredentials)
	require.ErrorContains(t, err, text)
}

func TestPasswordPolicy(t *testing.T) {
	s := servers.StartSlapd(t, servers.SlapdOptions{
		Database: "overlay ppolicy\nppolicy_default cn=policy," + servers.SlapdBase,
		LDIF: alice + servers.Person("reset", "pw", "pwdReset: TRUE") + servers.Person("old", "pw", "pwdChangedTime: 20200101000000Z") +
			servers.Person("locked", "pw", "pwdAccountLockedTime: 000001010000Z") + servers.Person("was", "pw", "pwdAccountLockedTime: 20200101000000Z") +
			servers.Person("ends", "pw", "pwdEndTime: 20210101000000Z") + `dn: cn=policy,dc=example,dc=test
objectClass: organizationalRole
objectClass: pwdPolicy
cn: policy
pwdAttribute: 2.5.4.35
pwdMustChange: TRUE
pwdMaxAge: 86400
pwdLockout: TRUE
pwdLockoutDuration: 60
`})
	r := open(t, ldapType, s.Settings(), asReader)
	require.NoError(t, login(t, r, "alice", "alice-pw"))
	requireRefusal(t, login(t, r, "reset", "pw"), "was reset, and must be changed")
	requireRefusal(t, login(t, r, "old", "pw"), "expired")
	requireRefusal(t, login(t, r, "locked", "pw"), "Invalid Credentials")

	r = open(t, ldapType, s.Settings(), settings{"account-control": "1", "sync_attributes": "expire=pwdEndTime"})
	requireRefusal(t, login(t, r, "locked", "pw"), "pwdAccountLockedTime")
	require.NoError(t, login(t, r, "was", "pw"))
	users, _ := directory(t, r)
	for name, user := range users {
		assert.Equal(t, name == "locked", user.Disabled, name)
	}
	assert.Equal(t, "1609459200", users["ends"].Fields["expire"])
}

func TestAnUnwillingServer(t *testing.T) {
	s := servers.StartSlapd(t, servers.SlapdOptions{LDIF: alice, Config: "disallow bind_simple"})
	requireOutage(t, login(t, open(t, ldapType, s.Settings()), "alice", "alice-pw"), "Unwilling To Perform")
}

func Test389DirectoryServer(t *testing.T) {
	s := servers.StartDirsrv(t)
	s.Modify(t, alice+servers.Person("locked", "pw", "nsAccountLock: true")+
		servers.Person("j doe", "pw")+servers.Group("ops", "UID=ALICE", "uid=J  Doe")+
		"dn: cn=config\nchangetype: modify\nreplace: passwordMustChange\npasswordMustChange: on\n\n"+servers.Person("reset", "pw"))
	r := open(t, ldapType, s.Settings(), settings{"user_attr": "userid"})
	require.NoError(t, login(t, r, "alice", "alice-pw"))
	requireRefusal(t, login(t, r, "alice", "wrong"), "Invalid Credentials")
	requireRefusal(t, login(t, r, "reset", "pw"), "must be changed")
	requireOutage(t, login(t, r, "locked", "pw"), "Account inactivated")

	r = open(t, ldapType, s.Settings(), settings{"account-control": "1"})
	requireRefusal(t, login(t, r, "locked", "pw"), "nsAccountLock")
	users, groups := directory(t, r)
	assert.True(t, users["locked"].Disabled)
	assert.False(t, users["alice"].Disabled)
	assert.Equal(t, settings{"ops": "alice j doe"}, groups)
}
