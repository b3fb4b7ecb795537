package adminui_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
)

func TestWhyAndWho(t *testing.T) {
	s := open(t)
	s.update(func(tx *access.Tx) error {
		return errors.Join(
			tx.Grant(access.Grant{Path: "/orgs", Members: []string{"sue@pve"}, Roles: []string{"Sharer"}}),
			tx.Grant(access.Grant{Path: "/", Members: []string{"sue@pve"}, Roles: []string{"Auditor"}, NoPropagate: true}))
	})
	b := s.logIn("auditor")
	drawn := func(p page) string { return textOf(p.find("class", "card levels")...) }

	why := b.get("/why?user=sue@pve&path=orgs//globex/site&privilege=Project.Share")
	assert.Equal(t, "Denied: sue@pve lacks Project.Share on /orgs/globex/site.", why.text("verdict"))
	assert.Equal(t, "/ sue@pve Auditor does not propagate /orgs sue@pve Sharer replaced /orgs/globex @staff Custom applies /orgs/globex/site No entry that matters "+
		"/pool/web through the pool web @staff Writer applies", drawn(why))
	assert.Contains(t, b.get("/why?user=carl@pve!ci&path=/orgs/acme&privilege=Project.Read").text("main"), "The entries for carl@pve!ci")
	assert.Contains(t, b.get("/why?user=nobody@pve&privilege=Project.Read").text("verdict"), "there is no user")
	assert.Equal(t, []string{"path"}, b.get("/why?path=/a/../b&privilege=Project.Read").marked())
	assert.Equal(t, []string{"privilege"}, b.get("/who?privilege=VM.Audit").marked())

	who := b.get("/who?path=/orgs/globex/site&privilege=Project.Write")
	assert.Equal(t, "admin@pve admin@pve on / Why root@pam Needs no entry Why sue@pve @staff on /pool/web Why yu@keyed @staff on /pool/web Why", who.text("holders"))
	assert.Contains(t, drawn(who), "@staff Writer 2 holders")
}

func TestWhoListsWhomThePolicyDoes(t *testing.T) {
	s := open(t)
	s.update(func(tx *access.Tx) error {
		return errors.Join(
			tx.Grant(access.Grant{Path: "/orgs/acme", Members: []string{"carl@pve!ci"}, Roles: []string{"Writer", "UserAdmin"}}),
			tx.Grant(access.Grant{Path: "/orgs/acme/app", Members: []string{"@+anyone"}, Roles: []string{"Reader"}}),
			tx.ChangeUser("yu@keyed", access.UserChange{Enabled: new(false)}))
	})
	b := s.logIn("auditor")
	for _, path := range []string{"/", "/orgs/acme", "/orgs/acme/app", "/orgs/globex/site"} {
		for priv := range catalog.Privileges().All() {
			holders, err := s.Checker().Policy().WhoCan(path, priv)
			require.NoError(t, err)
			var want []string
			for _, h := range holders {
				want = append(want, h.User)
				for _, source := range h.Sources {
					want = append(want, source.Member, "on", source.Path)
				}
				want = append(want, "Why")
			}
			listed := b.get("/who?path=" + path + "&privilege=" + string(priv)).text("holders")
			assert.Equal(t, strings.Join(want, " "), strings.Replace(listed, " Needs no entry", "", 1), "%s on %s", priv, path)
		}
	}
}

func TestWhatIMayDo(t *testing.T) {
	b := open(t).logIn("sue")
	assert.Contains(t, b.get("/rights").text("main"), "/orgs/globex and below Project.Read /orgs/globex/site Project.Read Project.Write")
	assert.Contains(t, b.get("/rights?q=/orgs/globex/shop/cart").text("main"), "/orgs/globex/shop/cart and below Project.Read")
	assert.Contains(t, b.get("/rights?q=/orgs/acme").text("main"), "/orgs/acme nothing")
}

func TestHealth(t *testing.T) {
	const unlinted = "The files hold nothing unknown."
	assert.Equal(t, unlinted, open(t, func(_ *access.Options, o *adminui.Options) { o.Store = nil }).logIn("auditor").get("/health").text("findings"))

	s := open(t)
	b := s.logIn("auditor")
	shows := func(pattern string) {
		t.Helper()
		require.EventuallyWithT(t, func(c *assert.CollectT) { assert.Regexp(c, pattern, b.get("/health").text("main")) }, 10*time.Second, 10*time.Millisecond)
	}
	shows("current.*working.*bind_dn")

	require.NoError(t, s.store.Update(t.Context(), func(config.ReadFunc) (config.Files, error) {
		return config.Files{storename.Users: []byte("user:broken\n")}, nil
	}))
	shows("stale for .*user.cfg")
	refused := s.logIn("admin").get("/users/logout")
	assert.Equal(t, http.StatusServiceUnavailable, refused.Code)
	assert.NotContains(t, refused.text("main"), "user.cfg")
}
