package adminui_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/privilege"
)

func TestARefusedFormKeepsWhatWasTypedAndMarksTheField(t *testing.T) {
	s := open(t)
	b := s.logIn("admin")
	before := s.files()
	ldap := "name=new&server1=127.0.0.1&base_dn=x&user_attr=uid"
	for _, c := range []struct{ address, typed, field string }{
		{"/users/add", "name=&comment=" + escaped(markup), "name"},
		{"/users/add", "name=a:b&lastname=Doe", "name"},
		{"/users/add", "name=carl&groups=staff", "name"},
		{"/users/add", "name=new&email=nowhere&realm=corp", "email"},
		{"/users/add", "name=new&expire=soon", "expire"},
		{"/users/add", "name=new&expire=1970-01-01", "expire"},
		{"/users/add", "name=new&groups=stuff", "groups"},
		{"/users/edit?user=sue@pve", "email=nowhere&firstname=Sue", "email"},
		{"/tokens/add", "name=a@pve!b&comment=kept", "name"},
		{"/tokens/add?user=carl@pve", "name=ci", "name"},
		{"/factors/totp", confirmed + "&code=000000&description=kept", "code"},
		{"/factors/totp", "current=wrong&code=000000", "current"},
		{"/groups/add", "name=two words", "name"},
		{"/groups/join?id=staff", "users=carl@pve nobody@pve", "users"},
		{"/pools/add", "name=web", "name"},
		{"/pools/join?id=web", "paths=/pool/spare", "paths"},
		{"/roles/add", "name=Reader&privs=Project.Read&privs=Project.Write", "name"},
		{"/roles/add", "name=New&privs=VM.Audit", "privs"},
		{"/permissions/grant", "path=/a/../b&members=sue@pve&roles=Reader", "path"},
		{"/permissions/grant", "path=/a&members=@stuff&roles=Reader", "members"},
		{"/permissions/grant", "path=/a&members=sue&roles=Reader", "members"},
		{"/permissions/grant", "path=/a&members=sue@pve", "roles"},
		{"/realms/add", "name=9&server1=127.0.0.1&base_dn=x&user_attr=uid", "name"},
		{"/realms/add", ldap + "&port=http", "port"},
		{"/realms/add", ldap + "&tfa.type=oath&tfa.digits=9", "tfa.type"},
		{"/realms/jobs/add?id=corp", "name=nightly", "name"},
		{"/realms/jobs/add?id=corp", "name=a b", "name"},
		{"/realms/jobs/add?id=corp", "name=new&schedule=sometimes&scope=users", "schedule"},
		{"/realms/jobs/edit?id=nightly", "remove-vanished=entry&remove-vanished=none", "remove-vanished"},
		{"/realms/edit?id=keyed", "tfa.id=8", "tfa.key"},
	} {
		refused := b.get(c.address).complete(c.typed)
		assert.GreaterOrEqual(t, refused.Code, http.StatusBadRequest, "%s %s", c.address, c.typed)
		assert.Equal(t, []string{c.field}, refused.marked(), "%s %s: %s", c.address, c.typed, refused.text("problem"))
		_, kept := refused.form()
		for name, typed := range withTyped(t, url.Values{}, c.typed) {
			if name == "current" {
				typed = []string{""}
			}
			assert.Equal(t, typed, kept[name], "%s %s", c.address, c.typed)
		}
	}
	assert.Equal(t, before, s.files())
}

func TestANewPasswordOutlastsARefusalUnseen(t *testing.T) {
	s := open(t)
	refused := s.logIn("admin").get("/users/add").submit("name=new&email=nowhere&password=battery-staple")
	assert.NotContains(t, refused.Body.String(), "battery-staple")

	elsewhere := refused // as if another node had the next request
	elsewhere.b = &browser{t, adminui.New(s.Manager, adminui.Options{Prefix: prefix}), refused.b.header}
	assert.Equal(t, []string{"password"}, elsewhere.submit("email=").marked())

	refused.done("email=")
	_, err := s.Login(t.Context(), access.Credentials{User: "new@pve", Password: "battery-staple"})
	assert.NoError(t, err)
}

func TestTwoPeopleEditingOneField(t *testing.T) {
	for address, field := range map[string]string{
		"/users/edit?user=carl@pve": "lastname", "/groups/edit?id=staff": "comment", "/pools/edit?id=web": "comment", "/realms/edit?id=corp": "filter",
		"/realms/jobs/edit?id=nightly": "comment", "/tokens/edit?id=carl@pve!ci": "comment", "/factors/edit?user=carl@pve&id=": "description",
	} {
		s := open(t)
		if field == "description" {
			address += factorID
		}
		stored := func() string {
			_, values := s.logIn("admin").get(address).form()
			return values.Get(field)
		}
		first, second := s.logIn("admin").get(address), s.logIn("admin").get(address)
		first.done(confirmed + "&" + field + "=theirs")
		refused := second.complete(confirmed + "&" + field + "=mine")
		assert.Equal(t, http.StatusConflict, refused.Code, address)
		assert.Equal(t, []string{field}, refused.marked())
		assert.Contains(t, refused.text("p-"+field), "theirs")
		assert.Equal(t, "theirs", stored())
		refused.done(confirmed)
		assert.Equal(t, "mine", stored())
	}
}

func TestTwoPeopleEditingDifferentThingsKeepBoth(t *testing.T) {
	s := open(t)
	b := s.logIn("admin")
	noon := time.Date(2099, 1, 2, 12, 0, 0, 0, time.UTC)
	s.update(func(tx *access.Tx) error {
		return tx.ChangeUser("carl@pve", access.UserChange{Comment: new("two\nlines"), Expire: &noon})
	})
	first, second := b.get("/users/edit?user=carl@pve"), b.get("/users/edit?user=carl@pve")
	first.done("enable=&groups=")
	second.done("lastname=Doe&groups=customers&groups=staff")
	carl := s.user("carl@pve")
	assert.False(t, carl.Enabled, "a form from before does not enable the user again")
	assert.Equal(t, []string{"staff"}, carl.Groups)
	assert.Equal(t, "Doe", carl.LastName)
	assert.Equal(t, "two\nlines", carl.Comment)
	assert.Equal(t, noon, carl.Expire.UTC())

	first, second = b.get("/roles/edit?id=Custom"), b.get("/roles/edit?id=Custom")
	first.done("privs=Project.Write")
	assert.Contains(t, second.done("privs=Project.Read&privs=Project.Share").text("main"), "Project Project.Share Project.Write")

	first, second = b.get("/realms/edit?id=corp"), b.get("/realms/edit?id=corp")
	first.done("sync-defaults-options.entry=1")
	second.done("sync-defaults-options.scope=users")
	corp, err := s.Admin().Realm("corp")
	require.NoError(t, err)
	assert.Equal(t, "remove-vanished=entry,scope=users", corp.Settings["sync-defaults-options"])
}

func TestReview(t *testing.T) {
	s := open(t)
	b := s.logIn("admin")
	holds := func(user, path string, priv privilege.Name) bool { return s.Checker().Allowed(user, path, priv) }

	small := b.get("/permissions/grant").submit("path=/orgs/acme/app&members=plain@pve&roles=Reader")
	assert.Contains(t, small.text("main"), "Granted.", "a small gain needs none")

	loss := b.get("/permissions/grant").submit("path=/orgs/acme/app&members=tenant@pve&roles=Reader")
	assert.Regexp(t, `tenant@pve on and below /orgs/acme/app loses .*Project.Write`, loss.text("impact"))
	assert.True(t, holds("tenant@pve", "/orgs/acme/app", "Project.Write"))
	assert.Contains(t, loss.submit("members=admin@pve").text("impact"), "You would lose privileges yourself")
	loss.submit("")
	assert.False(t, holds("tenant@pve", "/orgs/acme/app", "Project.Write"))

	assert.Contains(t, b.get("/permissions/grant").submit("path=/orgs&members=plain@pve&roles=Writer").text("impact"), "plain@pve on and below /orgs gains")
	assert.Contains(t, b.get("/users/edit?user=sue@pve").submit("enable=").text("impact"), "sue@pve on and below /orgs/globex loses Project.Read")

	shown := b.get("/groups/delete?id=customers")
	assert.Contains(t, shown.text("impact"), "carl@pve on and below /orgs/acme loses Project.Read")
	s.update(func(tx *access.Tx) error {
		return tx.ChangeUser("sue@pve", access.UserChange{AddGroups: []string{"customers"}})
	})
	again := shown.submit("")
	assert.Regexp(t, "differs from what you were shown.*carl@pve, sue@pve", again.text("impact"))
	assert.True(t, holds("sue@pve", "/orgs/acme", "Project.Read"))
	again.submit("")
	assert.False(t, holds("sue@pve", "/orgs/acme", "Project.Read"))

	assert.Contains(t, b.get("/pools/delete?id=web").text("problem"), "/orgs/globex/site", "what cannot be deleted says so at once")
}

func TestInACrowdADeletionIsReviewedAfterAClick(t *testing.T) {
	files := maps.Clone(open(t).files())
	for i := range 10_000 {
		files[storename.Users] = fmt.Appendf(files[storename.Users], "user:u%d@pve:1:0:\n", i)
	}
	s := openOn(t, config.Memory(files))
	form := s.logIn("admin").get("/groups/delete?id=customers")
	assert.Empty(t, form.text("impact"))
	review := form.submit("")
	assert.Contains(t, review.text("impact"), "carl@pve on and below /orgs/acme loses")
	assert.NotEmpty(t, s.user("carl@pve").Groups)
	review.submit("")
	assert.Empty(t, s.user("carl@pve").Groups)
	assert.Equal(t, http.StatusForbidden, s.logIn("auditor").get("/groups/delete?id=staff").Code)
}

var manyPattern = regexp.MustCompile(`many\d+`)

func TestListsAreSearchedAndPaged(t *testing.T) {
	s := open(t)
	s.update(func(tx *access.Tx) error {
		for i := range 120 {
			name := fmt.Sprintf("many%03d", i)
			require.NoError(t, tx.AddGroup(name, access.GroupChange{}))
			require.NoError(t, tx.AddPool(name, access.PoolChange{}))
			require.NoError(t, tx.AddRole(name, access.RoleChange{}))
			require.NoError(t, tx.AddUser(name+"@pve", access.UserChange{AddGroups: []string{"staff"}}))
			require.NoError(t, tx.Grant(access.Grant{Path: "/orgs/" + name, Members: []string{"sue@pve"}, Roles: []string{"Reader"}}))
			require.NoError(t, tx.ChangePool("web", access.PoolChange{Add: []string{"/sites/" + name}}))
		}
		return nil
	})
	b := s.logIn("admin")
	for _, list := range []string{
		"/users?", "/groups?", "/pools?", "/roles?", "/permissions?", "/groups/show?id=staff&", "/pools/show?id=web&",
		"/who?path=/orgs/globex&privilege=Project.Read&", "/rights?id=sue@pve&",
	} {
		seen := map[string]bool{}
		for p := b.get(list + "q=MANY"); ; {
			found := manyPattern.FindAllString(p.text("main"), -1)
			assert.LessOrEqual(t, len(found), 50, list)
			for _, name := range found {
				seen[name] = true
			}
			if len(p.find("rel", "next")) == 0 {
				break
			}
			next, _ := attr(p.find("rel", "next")[0], "href")
			p = b.send(http.MethodGet, next, nil)
		}
		assert.Len(t, seen, 120, list)
		assert.Subset(t, []string{"many077"}, manyPattern.FindAllString(b.get(list+"q=many077").text("main"), -1), list)
		assert.Contains(t, b.get(list+"q=many077").text("main"), "many077", list)
	}
	for _, picker := range []string{"/users/add", "/users/edit?user=sue@pve", "/permissions/grant", "/groups/join?id=staff", "/why", "/suggest?kind=user&q=many"} {
		assert.NotContains(t, b.get(picker).Body.String(), "many077", picker)
	}
	assert.JSONEq(t, `["@many077", "many077@pve"]`, b.get("/suggest?kind=@group,user&q=many077").Body.String())
	b.get("/users/edit?user=sue@pve").done("groups=staff&groups=many077, many078")
	assert.Equal(t, []string{"many077", "many078", "staff"}, s.user("sue@pve").Groups)
}

func TestOddNames(t *testing.T) {
	s := open(t)
	b := s.logIn("admin")
	for _, name := range []string{"jo@example.org", `<b>&"'?#%+`, "zoë"} {
		shown := b.get("/users/add").done("name=" + escaped(name) + "&password=" + password)
		assert.Contains(t, shown.text("main"), name+"@pve")
		assert.NotContains(t, shown.Body.String(), "<b>")
		for _, address := range shown.links() {
			assert.Equal(t, http.StatusOK, b.send(http.MethodGet, address, nil).Code, address)
		}
		assert.Equal(t, name+"@pve", s.stranger().get("/login").submit("user="+escaped(name)+"&password="+password).text("caller"))
	}
	for _, path := range append(adminui.Pages, adminui.Forms...) {
		for _, odd := range []string{markup, "", "\x00\xff", "-1"} {
			query := url.Values{}
			for _, name := range []string{"id", "user", "path", "q", "after", "member", "role", "privilege", "done", "type", "like", "issuer"} {
				query.Set(name, odd)
			}
			p := b.get(path + "?" + query.Encode())
			assert.Less(t, p.Code, http.StatusInternalServerError, "%s with %q", path, odd)
			assert.NotContains(t, p.Body.String(), "<script>", path)
		}
	}
}
