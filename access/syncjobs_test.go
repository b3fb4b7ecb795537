package access_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
)

func addJob(id, realm string, fields access.SyncJobChange) change {
	return func(tx *access.Tx) error { return tx.AddSyncJob(id, realm, fields) }
}

func changeJob(id string, fields access.SyncJobChange) change {
	return func(tx *access.Tx) error { return tx.ChangeSyncJob(id, fields) }
}

func deleteJob(id string) change { return func(tx *access.Tx) error { return tx.DeleteSyncJob(id) } }

func every(schedule string) access.SyncJobChange { return access.SyncJobChange{Schedule: &schedule} }

func (s *site) job() access.SyncJob {
	s.t.Helper()
	list, err := s.Admin().SyncJobs(s.t.Context())
	require.NoError(s.t, err)
	require.Len(s.t, list, 1)
	return list[0]
}

func TestSyncJobsAreKeptBesideOtherJobs(t *testing.T) {
	const backup = "vzdump: backup\n\tschedule sun 01:00\n\tall 1\n\n"
	s := open(t, files{"domains.cfg": corpRealm + ssoRealm, "jobs.cfg": backup})
	s.do(func(tx *access.Tx) error {
		return errors.Join(
			tx.AddSyncJob("j", "corp", access.SyncJobChange{Schedule: new("daily"), Scope: new("users"), EnableNew: new(false)}),
			tx.ChangeSyncJob("j", access.SyncJobChange{Schedule: new("*/15 UTC"), Comment: new("a\nb"), RemoveVanished: new("entry;acl")}))
	})
	assert.Equal(t, backup+"realm-sync: j\n\tcomment a%0Ab\n\tschedule */15 UTC\n\tenable-new 0\n\tenabled 1\n\trealm corp\n\tremove-vanished entry;acl\n\tscope users\n\n", s.file("jobs.cfg"))
	assert.Equal(t, access.SyncJob{ID: "j", Realm: "corp", Schedule: "*/15 UTC", Enabled: true, Comment: "a\nb", Scope: "users", EnableNew: new(false),
		RemoveVanished: "entry;acl", NextRun: epoch.Add(15 * time.Minute).UTC()}, s.job())
	assert.Contains(t, s.log.String(), `action="add sync job" target=j`)

	s.do(changeJob("j", access.SyncJobChange{Enabled: new(false), Comment: new(""), Scope: new(""), RemoveVanished: new(""), ClearEnableNew: true}))
	assert.Equal(t, access.SyncJob{ID: "j", Realm: "corp", Schedule: "*/15 UTC"}, s.job())

	for kind, changes := range map[error][]change{
		access.ErrExists:   {addJob("j", "corp", every("daily")), addJob("backup", "corp", every("daily"))},
		access.ErrNotFound: {addJob("k", "gone", every("daily")), changeJob("backup", every("daily")), deleteJob("backup"), deleteJob("k")},
	} {
		for _, c := range changes {
			_ = s.refuses(s.Admin(), kind, c)
		}
	}
	for field, changes := range map[string][]change{
		"id":              {addJob("a b", "corp", every("daily")), addJob("", "corp", every("daily"))},
		"realm":           {addJob("k", "pve", every("daily")), addJob("k", "sso", every("daily"))},
		"schedule":        {addJob("k", "corp", access.SyncJobChange{}), changeJob("j", every("")), changeJob("j", every("25:00"))},
		"scope":           {changeJob("j", access.SyncJobChange{Scope: new("users\n\trealm other")})},
		"remove-vanished": {changeJob("j", access.SyncJobChange{RemoveVanished: new("all")})},
		"comment":         {changeJob("j", access.SyncJobChange{Comment: new("\xff")}), changeJob("j", access.SyncJobChange{Comment: new(string(make([]byte, 4097)))})},
	} {
		for _, c := range changes {
			var bad *access.FieldError
			require.ErrorAs(t, s.refuses(s.Admin(), access.ErrInvalid, c), &bad)
			assert.Equal(t, field, bad.Field)
		}
	}

	s.do(deleteJob("j"))
	assert.Equal(t, backup, s.file("jobs.cfg"))
	assert.NotContains(t, s.all(), "priv/job-runs.json")
}

func TestWhoMayManageSyncJobs(t *testing.T) {
	f := people("syncer half auditor system", `role:System:Sys.Modify:
acl:1:/access/realm/corp:syncer@pve,half@pve:PVEUserAdmin:
acl:1:/access/groups:syncer@pve:PVEUserAdmin:
acl:1:/access:half@pve:PVEAuditor:
acl:0:/:auditor@pve:PVEAuditor:
acl:0:/:system@pve:System:
`)
	f["domains.cfg"] = corpRealm + "ad: other\n\tdomain example.org\n\tserver1 127.0.0.1\n"
	s := open(t, f)
	s.do(addJob("theirs", "other", every("daily")))
	for _, c := range []struct {
		user string
		change
	}{{"syncer@pve", addJob("j", "corp", every("daily"))}, {"syncer@pve", changeJob("j", every("hourly"))}, {"system@pve", deleteJob("j")}} {
		for _, user := range []string{"syncer@pve", "half@pve", "auditor@pve", "system@pve"} {
			if user != c.user {
				s.denies(user, c.change)
			}
			_, err := s.As(user).SyncJobs(t.Context())
			assert.Equal(t, user != "auditor@pve", errors.Is(err, access.ErrDenied), user)
		}
		s.doAs(s.As(c.user), c.change)
	}
	s.denies("syncer@pve", addJob("k", "other", every("daily")))
	s.denies("syncer@pve", changeJob("theirs", every("hourly")))
	s.denies("half@pve", changeJob("none", every("hourly")))
	_ = s.refuses(s.As("auditor@pve"), access.ErrNotFound, changeJob("none", every("hourly")))
}

func TestAJobIsNoWayRoundStrict(t *testing.T) {
	f := people("syncer admin", "acl:1:/access:syncer@pve:PVEUserAdmin:\nacl:1:/:admin@pve:Administrator:\n")
	s := open(t, plus(f, "domains.cfg", corpRealm), func(o *access.Options) { o.Strict = true })
	for _, c := range []change{addJob("j", "corp", every("daily")), changeJob("j", every("hourly"))} {
		assert.ErrorContains(t, s.refuses(s.As("syncer@pve"), access.ErrDenied, c), "Permissions.Modify")
		s.doAs(s.As("admin@pve"), c)
	}
}
