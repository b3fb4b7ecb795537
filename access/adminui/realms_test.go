package adminui_test

import (
	"bufio"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/storename"
)

func TestEverySettingHasAField(t *testing.T) {
	b := open(t).logIn("admin")
	for _, realmType := range []string{"ldap", "ad", "openid"} {
		page := b.get("/realms/add?type=" + realmType).Body.String()
		for name := range realmkeys.Names(realmType) {
			if name != "secure" {
				assert.Regexp(t, `name="`+name+`[."]`, page, realmType)
			}
		}
	}
}

func TestEditingARealmKeepsItsSecrets(t *testing.T) {
	s := open(t)
	b := s.logIn("admin")
	stored := func(name string) string { return string(s.files()[name]) }
	before := s.files()
	for _, id := range []string{"corp", "keyed", "sso", "pve"} {
		b.get("/realms/edit?id=" + id).done("")
		assert.Equal(t, before, s.files(), id)
	}
	for _, id := range []string{"corp", "keyed", "sso"} {
		b.get("/realms/edit?id=" + id).done("comment=new")
	}
	assert.Contains(t, stored(storename.BindPasswords+"corp.pw"), hush)
	assert.Contains(t, stored(storename.Realms), "client-key "+hush)
	assert.Contains(t, stored(storename.Realms), "key=aHVzaC1odXNo")

	b.get("/realms/edit?id=corp").done("bind_dn.password=other&tfa.type=oath&tfa.digits=8&tfa.id=stale")
	assert.Equal(t, "other\n", stored(storename.BindPasswords+"corp.pw"))
	assert.Contains(t, stored(storename.Realms), "tfa type=oath,digits=8\n")
	b.get("/realms/edit?id=corp").done("forget-secret=1")
	b.get("/realms/edit?id=sso").done("forget-secret=1")
	assert.NotContains(t, s.files(), storename.BindPasswords+"corp.pw")
	assert.NotContains(t, stored(storename.Realms), hush)
}

func TestSync(t *testing.T) {
	s := open(t)
	s.update(func(tx *access.Tx) error {
		return errors.Join(tx.AddUser("gone@corp", access.UserChange{AddGroups: []string{"staff"}}), tx.AddUser("kept@corp", access.UserChange{}))
	})
	before := s.files()
	preview := s.logIn("admin").get("/realms/sync?id=corp").submit("")
	assert.Regexp(t, "To add: 1 lee@corp .*To skip: 2", preview.text("report"))
	other := preview.submit("entry=1&run=1")
	assert.Regexp(t, "This is a preview.*To remove: 2 gone@corp.*gone@corp on and below /orgs/globex loses", other.text("report"), "other options than those previewed")
	assert.NotContains(t, other.submit("only=gone@").text("report"), "kept@corp")
	assert.Equal(t, before, s.files())
	assert.Regexp(t, "The sync is done. Removed: 2 .*Added: 1", other.submit("run=1").text("report"))
	assert.True(t, s.user("lee@corp").Enabled)

	s.directory.err = errors.New("no route to the directory")
	assert.Contains(t, preview.submit("").text("problem"), "no route to the directory")
	assert.Contains(t, preview.b.get("/realms/test?id=corp").submit("").text("problem"), "no route to the directory")
}

func TestAScheduledSyncShowsItsLastResult(t *testing.T) {
	var ahead atomic.Int64
	s := open(t, func(o *access.Options, _ *adminui.Options) {
		o.RunSyncJobs, o.Now = true, func() time.Time { return time.Now().Add(time.Duration(ahead.Load())) }
	})
	s.directory.err = errors.New("no route to the directory")
	b := s.logIn("admin")
	assert.Contains(t, b.get("/realms/jobs/edit?id=nightly").done("schedule=*/15&scope=users&enable-new=0&remove-vanished=entry&remove-vanished=acl").text("jobs"),
		"It has not run yet. Next run")
	jobs, err := s.Admin().SyncJobs(t.Context())
	require.NoError(t, err)
	assert.Equal(t, []any{"users", new(false), "acl;entry"}, []any{jobs[0].Scope, jobs[0].EnableNew, jobs[0].RemoveVanished})

	ahead.Store(int64(20 * time.Minute))
	b.get("/realms/jobs/edit?id=nightly").done("comment=wakes the runner")
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		assert.Regexp(c, "failed .*Last run .*no route to the directory", b.get("/realms/show?id=corp").text("jobs"))
		assert.Regexp(c, "Scheduled syncs failing .*no route to the directory", b.get("/health").text("main"))
	}, 90*time.Second, 50*time.Millisecond)
}

func TestWhoMayOnlySyncSeesNoSettings(t *testing.T) {
	s := open(t)
	s.update(func(tx *access.Tx) error {
		return errors.Join(
			tx.Grant(access.Grant{Path: "/access/realm/corp", Members: []string{"plain@pve"}, Roles: []string{"UserAdmin"}}),
			tx.Grant(access.Grant{Path: "/access/groups", Members: []string{"plain@pve"}, Roles: []string{"UserAdmin"}}))
	})
	b := s.logIn("plain")
	assert.NotContains(t, b.get("/realms").text("main"), "keyed")
	assert.NotContains(t, b.get("/realms/show?id=corp").text("main"), "dc=corp")
	assert.Contains(t, b.get("/realms/sync?id=corp").submit("").submit("run=1").text("report"), "Added: 1")
	s.directory.err = errors.New("no route to the directory")
	assert.Equal(t, "That is not available now. The server's log says why.", b.get("/realms/sync?id=corp").submit("").text("problem"))
}

func TestALongSyncShowsItsProgress(t *testing.T) {
	s := open(t)
	s.directory.wait = make(chan struct{})
	form := s.logIn("admin").get("/realms/sync?id=corp")
	action, values := form.form()
	server := httptest.NewServer(s.handler)
	defer server.Close()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL+action, strings.NewReader(values.Encode()))
	require.NoError(t, err)
	r.Header = form.b.header
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := server.Client().Do(r)
	require.NoError(t, err)
	defer response.Body.Close()

	body := bufio.NewReader(response.Body)
	for piece := ""; err == nil && !strings.HasPrefix(piece, "Read 7 users and 1 group"); {
		piece, err = body.ReadString('>')
	}
	close(s.directory.wait)
	require.NoError(t, err)
	rest, err := io.ReadAll(body)
	require.NoError(t, err)
	assert.Regexp(t, `(?s)To add: 1.*</html>`, string(rest))
}
