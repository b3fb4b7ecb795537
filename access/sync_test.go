package access_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/realm"
)

var everything = access.SyncOptions{RemoveVanished: new(true), Overwrite: new(true), Purge: new(true)}

func listed(names string) (users []realm.User) {
	for name := range strings.FieldsSeq(names) {
		users = append(users, realm.User{Name: name})
	}
	return users
}

// openSynced has stays, gone and their groups from an earlier sync. The
// directory has lost gone and old since, and gained new.
func openSynced(t *testing.T, set settings) (*site, *script) {
	directory := &script{listing: realm.Listing{
		Users:  append(listed("new"), realm.User{Name: "stays", Fields: settings{"lastname": "Müller", "email": "s@example.org"}}),
		Groups: []realm.Group{{Name: "ops", Members: []string{"stays", "new", "new", "unlisted"}}},
	}}
	f := people("joe gone@corp", `user:stays@corp:1:0::Local::Note::
token:stays@corp!t1:0:0::
token:gone@corp!t1:0:1::
group:ops-corp:gone@corp,stays@corp:Kept:
group:old-corp:stays@corp::
acl:1:/vms:gone@corp,gone@corp!t1,@old-corp:PVEAuditor:
`)
	f["domains.cfg"], f["priv/token.cfg"] = corpRealm, "stays@corp!t1 "+tokenSecret+"\ngone@corp!t1 "+tokenSecret+"\n"
	s := open(t, f, directory.plugIn)
	s.do(changeRealm("corp", set))
	return s, directory
}

// sync also checks that a dry run writes nothing and gives the same report. It
// returns the names that were added, changed, removed and skipped.
func (s *site) sync(opts access.SyncOptions) (names [4]string) {
	s.t.Helper()
	before := s.all()
	dry, _, err := s.Admin().PreviewSync(s.t.Context(), "corp", opts)
	require.NoError(s.t, err)
	require.Equal(s.t, before, s.all())
	report, err := s.Admin().Sync(s.t.Context(), "corp", opts)
	require.NoError(s.t, err)
	require.Equal(s.t, dry, report)
	for i, items := range [][]access.SyncItem{report.Added, report.Changed, report.Removed, report.Skipped} {
		for _, item := range items {
			names[i] = strings.TrimSpace(names[i] + " " + item.Name)
			require.True(s.t, i == 0 || item.Detail != "", "%s needs a reason", item.Name)
		}
	}
	return names
}

func (s *site) refusesSync(a *access.Admin, kind error, opts access.SyncOptions) {
	s.t.Helper()
	before := s.file("user.cfg")
	require.ErrorIs(s.t, errOf(a.Sync(s.t.Context(), "corp", opts)), kind)
	require.Equal(s.t, before, s.file("user.cfg"))
}

func TestSyncOptions(t *testing.T) {
	for defaults, c := range map[string]struct {
		report     [4]string
		has, lacks string
	}{
		"": {[4]string{"new@corp", "@ops-corp stays@corp", "", "@old-corp gone@corp stays@corp"},
			"user:new@corp:1: ::Local:s@example.org:Note: group:ops-corp:new@corp,stays@corp:Kept: user:gone group:old", ""},
		"scope=users,enable-new=0": {[4]string{"new@corp", "stays@corp", "", "gone@corp stays@corp"}, "user:new@corp:0: ops-corp:gone@corp,stays@corp:", ""},
		"scope=groups,full=1":      {[4]string{"", "@ops-corp", "@old-corp", ""}, "ops-corp:stays@corp: user:gone", "new@corp group:old"},
		"full=1": {[4]string{"new@corp", "@ops-corp stays@corp", "@old-corp gone@corp", ""},
			"::M%C3%BCller:s@example.org::: /vms:@old-corp,gone@corp:", "user:gone group:old gone@corp!"},
		"full=1,purge=1":             {[4]string{"new@corp", "@ops-corp stays@corp", "@old-corp gone@corp", ""}, "", "gone old"},
		"remove-vanished=acl":        {[4]string{"new@corp", "@old-corp @ops-corp gone@corp stays@corp", "", "stays@corp"}, "user:gone group:old", "acl:"},
		"remove-vanished=properties": {[4]string{"new@corp", "@ops-corp stays@corp", "", "@old-corp gone@corp"}, "user:gone M%C3%BCller", "Note"},
	} {
		t.Run(defaults, func(t *testing.T) {
			s, _ := openSynced(t, settings{"sync-defaults-options": defaults})
			assert.Equal(t, c.report, s.sync(access.SyncOptions{}))
			for text := range strings.FieldsSeq(c.has) {
				assert.Contains(t, s.file("user.cfg"), text)
			}
			for text := range strings.FieldsSeq(c.lacks) {
				assert.Empty(t, s.mentions(text), text)
			}
			assert.NoError(t, s.verifyToken("stays@corp!t1", tokenSecret))
			once := s.all()
			again := s.sync(access.SyncOptions{})
			assert.Equal(t, []string{"", "", ""}, again[:3])
			assert.Equal(t, once, s.all())
		})
	}
}

func TestGivenOptionsBeatTheDefaults(t *testing.T) {
	s, _ := openSynced(t, settings{"sync-defaults-options": "scope=groups,enable-new=0,full=1,purge=1"})
	s.refusesSync(s.Admin(), access.ErrInvalid, access.SyncOptions{Scope: "all"})
	read := 0
	report := s.sync(access.SyncOptions{
		Scope: "both", EnableNew: new(true), RemoveVanished: new(false), Overwrite: new(false), Purge: new(false),
		Progress: func(users, _ int) { read = users },
	})
	assert.Equal(t, [4]string{"new@corp", "@ops-corp stays@corp", "", "@old-corp gone@corp stays@corp"}, report)
	assert.True(t, s.user("new@corp").Enabled)
	assert.Equal(t, 2, read)
}

func TestAReturningUserGetsOnlyTheirEntriesBack(t *testing.T) {
	s, directory := openSynced(t, nil)
	ticket := s.login("gone@corp").Ticket
	s.do(addRecovery(nil, "gone@corp"))
	_ = s.challenge("gone@corp")
	s.sync(access.SyncOptions{RemoveVanished: new(true)})
	assert.Empty(t, s.loginState())
	directory.listing.Users = listed("gone")
	s.sync(access.SyncOptions{Scope: "users"})
	assert.True(t, s.Checker().Allowed("gone@corp", "/vms", privilege.VMAudit))
	assert.Equal(t, []string{"user.cfg"}, s.mentions("gone@corp"))
	assert.Empty(t, s.user("gone@corp").Tokens)
	assert.ErrorIs(t, s.verify(ticket), access.ErrUnauthenticated)
}

func TestAFailedOrEmptyListingWritesNothing(t *testing.T) {
	s, directory := openSynced(t, nil)
	directory.err = errors.New("size limit exceeded")
	s.refusesSync(s.Admin(), access.ErrUnavailable, everything)
	directory.err, directory.listing.Groups = nil, nil
	s.refusesSync(s.Admin(), access.ErrInvalid, everything)
	directory.listing.Users = listed("x,unusable")
	s.refusesSync(s.Admin(), access.ErrInvalid, access.SyncOptions{Scope: "users", Purge: new(true)})
	assert.Empty(t, s.sync(access.SyncOptions{})[2])
	assert.Equal(t, "@old-corp @ops-corp gone@corp stays@corp", s.sync(access.SyncOptions{RemoveVanished: new(true), Force: true})[2])
	assert.ErrorIs(t, errOf(s.Admin().Sync(t.Context(), "pve", everything)), access.ErrInvalid)
}

func TestAPartialListingRemovesNothing(t *testing.T) {
	s, directory := openSynced(t, nil)
	forced := everything
	forced.Force, directory.listing.Partial = true, true
	assert.Equal(t, [4]string{"new@corp", "@ops-corp stays@corp", "", "@old-corp gone@corp"}, s.sync(forced))
	assert.True(t, s.Checker().Allowed("gone@corp", "/vms", privilege.VMAudit))
	assert.NoError(t, s.verifyToken("gone@corp!t1", tokenSecret))

	directory.listing.Groups = []realm.Group{{Name: "ops", Partial: true}}
	s.sync(everything)
	assert.Contains(t, s.file("user.cfg"), "group:ops-corp:gone@corp,new@corp,stays@corp:")
	directory.listing.Groups[0].Partial = false
	s.sync(everything)
	assert.Contains(t, s.file("user.cfg"), "group:ops-corp:gone@corp:", "those who are listed are known to have left")
}

func TestOthersMayWriteWhileTheDirectoryIsRead(t *testing.T) {
	s, directory := openSynced(t, nil)
	right := each(grant("/access/realm/corp", "joe@pve", "PVEUserAdmin"), grant("/access/groups", "joe@pve", "PVEUserAdmin"))
	directory.during = func() { t.Error("the directory is asked for somebody without the right") }
	s.refusesSync(s.As("joe@pve"), access.ErrDenied, everything)
	for kind, meanwhile := range map[error]change{
		access.ErrInvalid: changeRealm("corp", settings{"base_dn": "dc=other"}),
		access.ErrDenied:  revoke("/access/realm/corp", "joe@pve", "PVEUserAdmin"),
	} {
		s.do(right)
		directory.during = func() { s.do(meanwhile) }
		require.ErrorIs(t, errOf(s.As("joe@pve").Sync(t.Context(), "corp", everything)), kind)
		require.Empty(t, s.mentions("new@corp"))
	}
	s.do(right)
	directory.during = func() { s.do(addGroup("meanwhile")) }
	require.NoError(t, errOf(s.As("joe@pve").Sync(t.Context(), "corp", everything)))
	assert.NotEmpty(t, s.mentions("meanwhile"))
	assert.Contains(t, s.log.String(), `actor=joe@pve action="sync: remove" target=gone@corp`)
}
