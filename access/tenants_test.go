package access_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

func tenants() files {
	return people("joe ann bob", `role:Owner:Group.Allocate,Sys.Modify,Permissions.Modify,User.Modify,VM.Audit:
group:/orgs/beta~devs:bob@pve::
role:/orgs/beta~Viewer:VM.Audit:
acl:1:/orgs/acme:joe@pve:Owner:
acl:1:/orgs/beta:ann@pve:Owner:
acl:1:/orgs/beta/site:@/orgs/beta~devs:/orgs/beta~Viewer:
`)
}

func TestGroupsAndRolesThatBelongToAPath(t *testing.T) {
	s := open(t, tenants())
	joe := s.confirmed("joe@pve")
	s.doAs(joe, each(addGroup("/orgs/acme~devs"), addRole("/orgs/acme~Viewer", privilege.VMAudit), members("/orgs/acme~devs", []string{"ann@pve", "bob@pve"}, nil),
		grant("/orgs/acme/site", "@/orgs/acme~devs", "/orgs/acme~Viewer")))
	assert.True(t, s.Checker().Allowed("ann@pve", "/orgs/acme/site", privilege.VMAudit))
	for _, c := range []change{
		addToken(nil, "ann@pve!t1", full), setPassword("ann@pve", password), comment("ann@pve", "x"), addGroup("devs"), addGroup("/orgs/beta~more"),
		members("/orgs/beta~devs", []string{"joe@pve"}, nil), addRole("/orgs/acme~Strong", privilege.VMConsole), on((*access.Tx).DeleteRole, "/orgs/beta~Viewer"),
	} {
		_ = s.refuses(joe, access.ErrDenied, c)
	}
	for _, c := range []change{
		grant("/orgs/beta", "@/orgs/acme~devs", "Owner"), grant("/orgs", "bob@pve", "/orgs/acme~Viewer"),
		addGroup(config.AllUsers), members(config.AllUsers, nil, []string{"joe@pve"}), on((*access.Tx).DeleteGroup, config.Anyone),
	} {
		_ = s.refuses(s.Admin(), access.ErrInvalid, c)
	}
	seen := fmt.Sprint(fmt.Sprint(joe.Groups()), fmt.Sprint(joe.Roles()), fmt.Sprint(joe.Grants()), fmt.Sprint(joe.Users()),
		s.refuses(joe, access.ErrNotFound, grant("/orgs/acme", "bob@pve", "/orgs/acme~Viewr")))
	assert.Contains(t, seen, "/orgs/acme~devs")
	assert.NotContains(t, seen, "beta")
	require.ErrorIs(t, errOf(joe.Group("/orgs/beta~devs")), access.ErrDenied)

	s.do(setGroups("bob@pve"))
	assert.Len(t, s.user("bob@pve").Groups, 2)
}

func TestTheAnonymousCallerNeverAdministers(t *testing.T) {
	s := open(t, people("joe", "acl:1:/:@+anyone:Administrator:\n"))
	s.denies(config.Anyone, grant("/vms/1", "joe@pve", "PVEVMUser"))
	require.ErrorIs(t, errOf(s.As(config.Anyone).Users()), access.ErrDenied)
	require.ErrorIs(t, errOf(s.As(config.Anyone).Confirm(t.Context(), password, "")), access.ErrUnauthenticated)
}

func move(from, to string) change { return func(tx *access.Tx) error { return tx.Move(from, to) } }

func TestMoveTakesAllThatAPathHas(t *testing.T) {
	s := open(t, plus(tenants(), "user.cfg", "pool:p::::/orgs/beta/site:\nacl:0:/orgs/beta/site:joe@pve:NoAccess:\n"))
	s.do(grantUntil("/orgs/beta", "bob@pve", "Owner", epoch.Add(time.Hour)))
	before := s.file("user.cfg")
	_ = s.refuses(s.Admin(), access.ErrExists, move("/orgs/beta", "/orgs/acme"))
	_ = s.refuses(s.Admin(), access.ErrInvalid, move("/orgs/beta", "/orgs/beta/inner"))
	_ = s.refuses(s.Admin(), access.ErrInvalid, move("/orgs/beta/site", "/orgs/acme/site"))
	s.denies("ann@pve", move("/orgs/beta", "/orgs/gamma"))
	s.doAs(s.AdminFor("ann@pve"), move("/orgs/beta", "/orgs/gamma"))
	assert.Equal(t, strings.ReplaceAll(before, "beta", "gamma"), s.file("user.cfg"))
	assert.Contains(t, s.log.String(), "actor=ann@pve action=move")
	s.do(on((*access.Tx).Forget, "/orgs/gamma"))
	assert.NotContains(t, s.file("user.cfg"), "gamma")
}

func TestATransactionReadsWhatItHasMade(t *testing.T) {
	s := open(t, tenants())
	s.doAs(s.As("joe@pve"), each(addGroup("/orgs/acme~devs"), grant("/orgs/acme/site", "bob@pve", "Owner"), func(tx *access.Tx) error {
		grants, err := tx.Grants("/orgs/acme/site")
		assert.Equal(t, []access.Grant{entry("/orgs/acme/site", "bob@pve", "Owner")}, grants)
		assert.ErrorIs(t, errOf(tx.User("bob@pve")), access.ErrDenied)
		assert.ErrorIs(t, errOf(tx.Pool("dev")), access.ErrDenied)
		assert.ErrorIs(t, errOf(tx.Role("/orgs/beta~Viewer")), access.ErrDenied)
		return errors.Join(err, errOf(tx.Group("/orgs/acme~devs")), errOf(tx.Role("Owner")), tx.SetName("joe@pve", "Joe", "Doe"))
	}))
	assert.Equal(t, "Doe", s.user("joe@pve").LastName)
}

func TestBootstrapIsForAnEmptyStoreAlone(t *testing.T) {
	s := open(t, nil)
	require.ErrorIs(t, errOf(s.Bootstrap(t.Context(), "joe@pve", "")), access.ErrInvalid)
	for i, user := range []string{"joe@pve", "ann@pve"} {
		created, err := s.Bootstrap(t.Context(), user, password)
		require.NoError(t, err)
		assert.Equal(t, i == 0, created)
		assert.Equal(t, i == 0, s.Checker().Allowed(user, "/", privilege.PermissionsModify))
	}
	s.login("joe@pve")
}

func TestAGrantToAFullTokenDrawsAWarning(t *testing.T) {
	s := open(t, hosting())
	s.do(grant("/vms", "ann@pve!t1", "PVEAuditor"))
	assert.NotContains(t, s.log.String(), "does nothing")
	s.do(grant("/vms", "boss@pve!t1", "PVEAuditor"))
	assert.Contains(t, s.log.String(), "does nothing")
}
