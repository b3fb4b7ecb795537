package access_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
)

func idsOf[T any](t *testing.T, list func() ([]T, error), id func(T) string) (ids string) {
	t.Helper()
	items, err := list()
	require.NoError(t, err)
	for _, item := range items {
		ids += id(item) + " "
	}
	return ids
}

func errOf[T any](_ T, err error) error { return err }

func TestListsShowWhatTheActorMaySee(t *testing.T) {
	s := open(t, hosting())
	s.do(each(addRecovery(nil, "ann@pve"), addRecovery(nil, "staff@pve")))
	for actor, want := range map[string][5]string{
		"ann@pve":    {"ann@pve ", "", "", "/vms/100 ", "ann@pve "},
		"ann@pve!t1": {},
		"joe@pve":    {"ann@pve both@pve far@corp joe@pve ", "customers ", "", "", "ann@pve "},
		"auditor@pve": {
			"ann@pve auditor@pve boss@pve both@pve far@corp joe@pve root@pam staff@pve sys@pam ", "admins customers ", "dev ",
			"/ / /access/groups/customers /access/realm/pve /nodes /vms/100 ", "ann@pve staff@pve ",
		},
	} {
		a := s.As(actor)
		assert.Equal(t, want, [5]string{
			idsOf(t, a.Users, func(u access.User) string { return u.ID }),
			idsOf(t, a.Groups, func(g access.Group) string { return g.ID }),
			idsOf(t, a.Pools, func(p access.Pool) string { return p.ID }),
			idsOf(t, a.Grants, func(g access.Grant) string { return g.Path }),
			idsOf(t, func() ([]access.Factors, error) { return a.AllFactors(t.Context()) }, func(f access.Factors) string { return f.User }),
		}, actor)
		assert.Contains(t, idsOf(t, a.Roles, func(r access.Role) string { return r.ID }), "NoAccess Own PVEAdmin")
	}
	s.do(enable("auditor@pve", false))
	assert.ErrorIs(t, errOf(s.As("auditor@pve").Roles()), access.ErrDenied)
}

func TestReadingOneRecord(t *testing.T) {
	s := open(t, hosting())
	read := func(a *access.Admin, user, group, pool, realm string) []error {
		return []error{
			errOf(a.User(user)), errOf(a.Tokens(user)), errOf(a.Factors(t.Context(), user)), errOf(a.NewTOTPKey(user, "")),
			errOf(a.Permissions(user, "")), errOf(a.Group(group)), errOf(a.Pool(pool)), errOf(a.Realm(realm)),
		}
	}
	for _, c := range []struct {
		actor string
		ids   [4]string
		want  error
	}{
		{"boss@pve", [4]string{"staff@pve", "admins", "dev", "corp"}, nil},
		{"joe@pve", [4]string{"staff@pve", "admins", "dev", "corp"}, access.ErrDenied},
		{"joe@pve", [4]string{"none@pve", "none", "none", "none"}, access.ErrDenied}, // tells nothing of what exists
		{"root@pam", [4]string{"none@pve", "none", "none", "none"}, access.ErrNotFound},
	} {
		for i, err := range read(s.As(c.actor), c.ids[0], c.ids[1], c.ids[2], c.ids[3]) {
			assert.ErrorIs(t, err, c.want, "%v: %d", c, i)
		}
	}
	held, err := s.As("ann@pve").Permissions("ann@pve", "/vms/100/")
	require.NoError(t, err)
	assert.Contains(t, held[0].Held.String(), "VM.Allocate")
	require.NoError(t, errOf(s.As("ann@pve").Permissions("ann@pve!t1", "")))
	require.ErrorIs(t, errOf(s.As("ann@pve!t1").Permissions("ann@pve", "")), access.ErrDenied)
}

func TestAPreviewShowsNoEntriesThatAListWouldHide(t *testing.T) {
	s := open(t, hosting())
	changes, err := s.As("joe@pve").Preview(t.Context(), enable("both@pve", false))
	require.NoError(t, err)
	assert.Empty(t, changes)
	changes, err = s.As("ann@pve").Preview(t.Context(), grantHere("/vms/100", "joe@pve", "Own"))
	require.NoError(t, err)
	assert.Len(t, changes, 1)
}

func TestListsAreCopies(t *testing.T) {
	s := open(t, office())
	s.user("joe@pve").Groups[0] = "changed"
	group, err := s.Admin().Group("ops")
	require.NoError(t, err)
	group.Members[0] = "changed@pve"
	s.do(addGroup("new"))
	assert.Empty(t, s.mentions("changed"))
}
