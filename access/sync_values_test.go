package access_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

func TestASyncNeverLetsAnyoneBackIn(t *testing.T) {
	for _, fields := range []settings{nil, {"enable": "1", "expire": "0", "keys": totpSecret}, {"expire": "soon", "keys": "x!oath"}} {
		s, directory := openSynced(t, nil)
		s.do(each(addRecovery(nil, "stays@corp"), enable("gone@corp", false), changeUser("gone@corp", access.UserChange{Expire: &epoch})))
		directory.listing.Users = []realm.User{{Name: "stays", Fields: fields}, {Name: "gone", Fields: fields}}
		s.sync(everything)
		_ = s.challenge("stays@corp")
		assert.Contains(t, s.file("user.cfg"), "user:stays@corp:1:0:::::x:\n")
		assert.Contains(t, s.file("user.cfg"), "user:gone@corp:0:1800000000:")
	}
}

func TestTheDirectoryDisables(t *testing.T) {
	for _, user := range []realm.User{{Disabled: true}, {Fields: settings{"enable": "FALSE"}}, {Fields: settings{"enable": "?"}}} {
		s, directory := openSynced(t, nil)
		ticket := s.login("stays@corp").Ticket
		user.Name = "stays"
		directory.listing.Users = []realm.User{user}
		s.sync(access.SyncOptions{})
		require.False(t, s.user("stays@corp").Enabled)
		s.do(enable("stays@corp", true))
		assert.ErrorIs(t, s.verify(ticket), access.ErrUnauthenticated)
	}
}

func TestAnExpiryFollowsTheDirectory(t *testing.T) {
	s, directory := openSynced(t, nil)
	for _, c := range []struct {
		listed    string
		overwrite bool
		want      int64
		skipped   bool
	}{
		{listed: "132539328000000000", skipped: true},
		{listed: "1900000000", want: 1900000000},
		{listed: "1600000000", want: 1600000000},
		{listed: "1900000000", want: 1600000000, skipped: true},
		{listed: "1700000000000", overwrite: true, want: 1600000000, skipped: true},
		{listed: "-1", overwrite: true, want: 1600000000, skipped: true},
		{listed: "0", overwrite: true, want: 1600000000},
		{listed: "1900000000", overwrite: true, want: 1900000000},
	} {
		directory.listing.Users = append(listed("gone"), realm.User{Name: "stays", Fields: settings{"expire": c.listed}})
		report := s.sync(access.SyncOptions{Scope: "users", Overwrite: &c.overwrite})
		assert.Equal(t, c.want, max(s.user("stays@corp").Expire.Unix(), 0), c)
		assert.Equal(t, c.skipped, report[3] == "stays@corp", c)
		assert.Equal(t, c.want == 1600000000, s.verifyToken("stays@corp!t1", tokenSecret) != nil, c)
	}
}

func TestKeysComeFromTheDirectory(t *testing.T) {
	s, directory := openSynced(t, settings{"tfa": "type=oath"})
	directory.listing.Users = []realm.User{{Name: "new", Fields: settings{"keys": totpSecret}}, {Name: "bad", Fields: settings{"keys": totpSecret + "!"}}}
	assert.Equal(t, "bad@corp", s.sync(everything)[3])
	require.NoError(t, s.loginErr("new@corp", s.rightCode()))
	require.Same(t, access.ErrUnauthenticated, s.loginErr("bad@corp", tfa.Answer{}))
	report, err := s.Admin().Sync(t.Context(), "corp", everything)
	require.NoError(t, err)
	assert.NotContains(t, s.log.String()+report.Skipped[0].Detail, totpSecret)
}

func TestWhatCannotBeStoredIsSkipped(t *testing.T) {
	s, directory := openSynced(t, nil)
	directory.listing = realm.Listing{
		Users:   append(listed("x,bob a:b gone gone"), realm.User{Name: "stays", Fields: settings{"email": "a@b\nacl:1:/", "lastname": "\xff"}}),
		Groups:  []realm.Group{{Name: "a:b"}, {Name: "Domain Admins"}, {Name: "ops", Members: []string{"x,bob", "stays"}}},
		Skipped: []realm.Skipped{{Name: "cn=odd", Reason: "it has no name"}},
	}
	report := s.sync(everything)
	assert.Empty(t, report[0])
	assert.Equal(t, "@old-corp", report[2])
	assert.Equal(t, "@Domain Admins-corp @a:b-corp a:b@corp cn=odd gone@corp gone@corp stays@corp stays@corp x,bob@corp", report[3])
	assert.Equal(t, access.Health{}, s.Health())
	assert.Empty(t, s.user("stays@corp").Email)
}

func TestMappedGroupNamesMustNotCollide(t *testing.T) {
	s, directory := openSynced(t, settings{"map-group-names": "1"})
	directory.listing.Groups = []realm.Group{{Name: "Domain Admins"}, {Name: "a b"}, {Name: "a_b"}, {Name: "ops"}, {Name: "old"}}
	report := s.sync(access.SyncOptions{Scope: "groups"})
	assert.Equal(t, "@Domain_Admins-corp", report[0])
	assert.Equal(t, "@a_b-corp @a_b-corp", report[3])
}

func TestASyncLeavesOtherGroupsAlone(t *testing.T) {
	s, directory := openSynced(t, nil)
	s.do(each(addRealm("eu-corp", "own", access.RealmChange{}), addGroup("ops-eu-corp"), addGroup("dev-eu-corp"), addGroup("local"),
		addGroup("mixed-corp"), setGroups("joe@pve", "mixed-corp", "ops-corp")))
	directory.listing.Groups = append(directory.listing.Groups, realm.Group{Name: "ops-eu", Members: []string{"stays"}})
	report := s.sync(access.SyncOptions{Scope: "groups", RemoveVanished: new(true)})
	assert.Equal(t, [4]string{"", "", "@old-corp", "@mixed-corp @ops-corp @ops-eu-corp"}, report)
	assert.Equal(t, []string{"mixed-corp", "ops-corp"}, s.user("joe@pve").Groups)
	assert.Equal(t, []string{"ops-corp"}, s.user("stays@corp").Groups)
}

func TestNamesInAnotherCase(t *testing.T) {
	s, directory := openSynced(t, settings{"case-sensitive": "0"})
	directory.listing = realm.Listing{Users: listed("STAYS Gone twin Twin"), Groups: []realm.Group{{Name: "ops", Members: []string{"STAYS", "Gone", "twin"}}}}
	assert.Equal(t, [4]string{"", "stays@corp", "@old-corp", "Twin@corp twin@corp"}, s.sync(everything))
}
