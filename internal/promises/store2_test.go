package promises

import (
	"encoding/json"
	"errors"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

// testdata/store-2 has every form that the second release added. Like store-1,
// it was made at the time written, and is never made again.
type clients2 struct {
	Ticket, LoggedOutTicket      string // of two logins by joe
	SparedTicket, UnsparedTicket string // of ann, who enrolled a factor with the first
	Invitation, SpentInvitation  string
}

func TestStore2OpensWhole(t *testing.T) {
	data, err := os.ReadFile("testdata/store-2.json")
	require.NoError(t, err)
	var held clients2
	require.NoError(t, json.Unmarshal(data, &held))
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/store-2")))
	m := open(t, dir)

	// A change rewrites files, and must lose nothing either.
	require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error {
		return errors.Join(tx.AddUser("later@pve", access.UserChange{}), tx.LogOut("later@pve"), tx.RecordCatalog(),
			tx.ChangeRealm("pam", access.RealmChange{Settings: map[string]string{"comment": "later"}}),
			tx.AddSyncJob("later", "corp", access.SyncJobChange{Schedule: new("daily")}))
	}))
	require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error { return tx.DeleteSyncJob("later") }))
	t.Run("decisions", func(t *testing.T) { checkDecisions2(t, dir) })
	t.Run("realms and jobs", func(t *testing.T) { checkJobs2(t, open(t, dir)) })
	t.Run("tickets and invitations", func(t *testing.T) { checkCredentials2(t, open(t, dir), held) })
}

func checkDecisions2(t *testing.T, dir string) {
	for _, c := range []struct {
		after      time.Duration
		user, path string
		priv       privilege.Name
		want       bool
	}{
		{0, "joe@pve", "/orgs/büro 1/web", "Project.Build", true}, // a path's own group and role
		{0, "joe@pve", "/orgs/büro 1/web", "Project.Read", true},  // which adds to what +users have above
		{0, "joe@pve", "/orgs/other/web", "Project.Build", false},
		{0, "ann@pve", "/orgs/büro 1/web", "Project.Build", false},
		{0, "+anyone", "/public", "Project.Read", true},
		{0, "+anyone", "/orgs", "Project.Read", false},
		{time.Hour - time.Second, "ann@pve", "/orgs/other", "Project.Build", true},
		{time.Hour, "ann@pve", "/orgs/other", "Project.Build", false},
	} {
		m, err := access.Open(t.Context(), config.Dir(dir), options(t, written.Add(c.after)))
		require.NoError(t, err)
		require.Equal(t, c.want, m.Checker().Allowed(c.user, c.path, c.priv), c)
		require.NoError(t, m.Close())
	}
}

func checkJobs2(t *testing.T, m *access.Manager) {
	sso, err := m.Admin().Realm("sso")
	require.NoError(t, err)
	require.Equal(t, map[string]string{"client-id": "app", "issuer-url": "https://id.example.org", "map-group-names": "1", "unverified-email": "1"}, sso.Settings)

	jobs, err := m.Admin().SyncJobs(t.Context())
	require.NoError(t, err)
	require.Len(t, jobs, 1)
	job := jobs[0]
	job.LastRun, job.NextRun = job.LastRun.UTC(), job.NextRun.UTC()
	require.Equal(t, access.SyncJob{
		ID: "often", Realm: "corp", Schedule: "*/15 UTC", Enabled: true, Comment: "Büro: 100%", Scope: "users", EnableNew: new(false), RemoveVanished: "entry;acl",
		LastRun: written.UTC(), NextRun: written.Add(15 * time.Minute).UTC(), LastResult: "1 added, 0 changed, 0 removed, 0 skipped",
	}, job)
}

func checkCredentials2(t *testing.T, m *access.Manager, held clients2) {
	for _, c := range []struct{ ticket, user string }{
		{held.Ticket, "joe@pve"}, {held.LoggedOutTicket, ""}, {held.SparedTicket, "ann@pve"}, {held.UnsparedTicket, ""},
	} {
		user, err := m.VerifyTicket(t.Context(), c.ticket)
		require.Equal(t, c.user, user)
		require.Equal(t, c.user == "", errors.Is(err, access.ErrUnauthenticated), err)
	}
	require.NoError(t, m.LogOut(t.Context(), held.Ticket))
	_, err := m.VerifyTicket(t.Context(), held.Ticket)
	require.ErrorIs(t, err, access.ErrUnauthenticated)

	_, err = m.Redeem(t.Context(), held.SpentInvitation, password)
	require.ErrorIs(t, err, access.ErrUnauthenticated)
	user, err := m.Redeem(t.Context(), held.Invitation, password)
	require.NoError(t, err)
	require.Equal(t, "new@pve", user)
}
