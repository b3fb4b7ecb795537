package adminui_test

import (
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/internal/storename"
)

var people = []string{"plain", "auditor", "delegate", "tenant", "admin"}

const (
	everybody = "plain auditor delegate tenant admin"
	confirmed = "current=" + password
)

// A visit is an address, what is typed there, and who may.
type visit struct{ address, typed, who string }

var pageVisits = []visit{
	{address: "/account", who: everybody},
	{address: "/rights", who: everybody},
	{address: "/rights?id=carl@pve", who: "auditor admin"},
	{address: "/users", who: everybody},
	{address: "/users/show?id=carl@pve", who: "auditor delegate admin"},
	{address: "/users/show?id=sue@pve", who: "auditor admin"},
	{address: "/groups", who: everybody},
	{address: "/groups/show?id=customers", who: "auditor delegate admin"},
	{address: "/groups/show?id=staff", who: "auditor admin"},
	{address: "/groups/show?id=" + acmeTeam, who: "auditor tenant admin"},
	{address: "/groups/show?id=" + globexTeam, who: "auditor admin"},
	{address: "/pools", who: everybody},
	{address: "/pools/show?id=web", who: "auditor admin"},
	{address: "/roles", who: everybody},
	{address: "/roles/show?id=Custom", who: everybody},
	{address: "/permissions", who: everybody},
	{address: "/realms", who: "auditor admin"},
	{address: "/realms/show?id=corp", who: "auditor admin"},
	{address: "/why?user=sue@pve&path=/orgs/globex/site&privilege=Project.Write", who: "auditor admin"},
	{address: "/who?path=/orgs/globex/site&privilege=Project.Write", who: "auditor admin"},
	{address: "/health", who: "auditor admin"},
	{address: "/suggest?kind=user,token,group,role,path", who: everybody},
}

func formVisits() []visit {
	return []visit{
		{"/users/add", "name=new&realm=pve&groups=customers&password=" + password, "delegate admin"},
		{"/users/edit", "lastname=New", everybody},
		{"/users/edit?user=carl@pve", "lastname=New", "delegate admin"},
		{"/users/edit?user=sue@pve", "lastname=New", "admin"},
		{"/users/edit?user=root@pam", "lastname=New", ""},
		{"/users/password", confirmed + "&password=battery-staple&again=battery-staple", everybody},
		{"/users/password?user=carl@pve", confirmed + "&password=battery-staple&again=battery-staple", "delegate admin"},
		{"/users/password?user=admin@pve", confirmed + "&password=battery-staple&again=battery-staple", "admin"},
		{"/users/keys?user=yu@keyed", confirmed + "&keys=cccccccccccb", "admin"},
		{"/users/unlock?user=carl@pve", "", "delegate admin"},
		{"/users/logout", "", everybody},
		{"/users/logout?user=sue@pve", "", "admin"},
		{"/users/delete?user=carl@pve", "", "delegate admin"},
		{"/users/delete?user=sue@pve", "", "admin"},
		{"/tokens/add", "name=ci", everybody},
		{"/tokens/add?user=sue@pve", "name=ci", "admin"},
		{"/tokens/edit?id=carl@pve!ci", "privsep=", "delegate admin"},
		{"/tokens/regenerate?id=carl@pve!ci", "", "delegate admin"},
		{"/tokens/delete?id=carl@pve!ci", "", "delegate admin"},
		{"/factors/totp", confirmed + "&uri=" + escaped("otpauth://totp/x?secret="+totpKey) + "&code=" + code(totpKey, 0), everybody},
		{"/factors/totp?user=sue@pve", confirmed + "&uri=" + escaped("otpauth://totp/x?secret="+totpKey) + "&code=" + code(totpKey, 0), "admin"},
		{"/factors/key", confirmed + "&description=blue", everybody},
		{"/factors/key?user=sue@pve", confirmed + "&description=blue", "admin"},
		{"/factors/yubico?user=yu@keyed", confirmed + "&description=ring&otp=cccccccccccb", "admin"},
		{"/factors/recovery?user=carl@pve", confirmed, "delegate admin"},
		{"/factors/edit?user=carl@pve&id=" + factorID, confirmed + "&description=new", "delegate admin"},
		{"/factors/delete?user=carl@pve&id=" + factorID, confirmed, "delegate admin"},
		{"/factors/clear?user=carl@pve", confirmed, "delegate admin"},
		{"/groups/add", "name=new", "tenant admin"},
		{"/groups/edit?id=" + acmeTeam, "comment=new", "tenant admin"},
		{"/groups/join?id=" + acmeTeam, "users=sue@pve", "tenant admin"},
		{"/groups/join?id=" + globexTeam, "users=tenant@pve", "admin"},
		{"/groups/leave?user=sharer@pve&id=" + acmeTeam, "", "tenant admin"},
		{"/groups/delete?id=" + acmeTeam, "", "tenant admin"},
		{"/groups/delete?id=" + globexTeam, "", "admin"},
		{"/groups/edit?id=customers", "comment=new", "admin"},
		{"/groups/join?id=staff", "users=carl@pve", "admin"},
		{"/groups/leave?id=customers&user=carl@pve", "", "delegate admin"},
		{"/groups/delete?id=customers", "", "admin"},
		{"/pools/add", "name=new", "admin"},
		{"/pools/edit?id=web", "comment=new", "admin"},
		{"/pools/join?id=web", "paths=/orgs/acme/app", "admin"},
		{"/pools/leave?id=web&path=/orgs/globex/site", "", "admin"},
		{"/pools/delete?id=spare", "", "admin"},
		{"/roles/add", "name=New&privs=Project.Read", "tenant admin"},
		{"/roles/edit?id=" + acmeRole, "privs=Project.Write", "tenant admin"},
		{"/roles/delete?id=" + acmeRole, "", "tenant admin"},
		{"/roles/edit?id=Custom", "privs=Project.Write", "admin"},
		{"/roles/edit?id=Reader", "privs=Project.Write", ""},
		{"/roles/delete?id=Custom", "", "admin"},
		{"/permissions/grant", "path=/orgs/acme/app&members=sue@pve&roles=Writer", "tenant admin"},
		{"/permissions/revoke?path=/orgs/acme&member=@customers&role=Reader", "", "tenant admin"},
		{"/permissions/revoke?path=/orgs/globex&member=@staff&role=Custom", "", "admin"},
		{"/realms/add?type=ldap", "name=new&server1=127.0.0.1&base_dn=dc%3Dnew&user_attr=uid", "admin"},
		{"/realms/edit?id=corp", "comment=new", "admin"},
		{"/realms/test?id=corp", "", "admin"},
		{"/realms/sync?id=corp", "run=1&was=,", "admin"},
		{"/realms/jobs/add?id=corp", "name=often&schedule=hourly", "admin"},
		{"/realms/jobs/edit?id=nightly", "enabled=", "admin"},
		{"/realms/jobs/delete?id=nightly", "", "admin"},
		{"/realms/delete?id=sso", "", "admin"},
	}
}

func (v visit) allows(name string) bool { return slices.Contains(strings.Fields(v.who), name) }

func TestNoPageOrFormIsLeftOut(t *testing.T) {
	paths := func(visits []visit) (all []string) {
		for _, v := range visits {
			all = append(all, pathOf(v.address))
		}
		slices.Sort(all)
		return slices.Compact(all)
	}
	assert.Equal(t, adminui.Pages, paths(pageVisits))
	assert.Equal(t, adminui.Forms, paths(formVisits()))
}

func TestNobodyGetsOnlyTheLogin(t *testing.T) {
	s := open(t)
	before := s.files()
	for _, v := range slices.Concat(pageVisits, formVisits()) {
		assert.Equal(t, prefix+"/login?next="+escaped(prefix+v.address), s.stranger().get(v.address).address)
	}
	for _, v := range formVisits() {
		refused := s.stranger().send(http.MethodPost, prefix+v.address, withTyped(t, url.Values{}, v.typed))
		assert.Equal(t, http.StatusUnauthorized, refused.Code, v.address)
	}
	assert.Equal(t, before, s.files())
}

func TestWhoSeesWhichPage(t *testing.T) {
	s := open(t)
	for _, name := range people {
		b := s.logIn(name)
		for _, v := range pageVisits {
			want := http.StatusForbidden
			if v.allows(name) {
				want = http.StatusOK
			}
			assert.Equal(t, want, b.get(v.address).Code, "%s on %s", name, v.address)
		}
	}
}

// Those who may not get the form as the administrator has it, and send that.
func TestWhoMayNotSendAFormChangesNothing(t *testing.T) {
	s := open(t)
	admin := s.logIn("admin")
	for _, name := range people {
		b := s.logIn(name)
		csrf, _ := attr(b.get("/account").find("name", guard.CSRFName)[0], "value")
		before := s.files()
		for _, v := range formVisits() {
			if v.allows(name) {
				continue
			}
			values := url.Values{"was": {""}}
			if v.allows("admin") {
				_, values = admin.get(v.address).form()
			}
			values.Set(guard.CSRFName, csrf)
			assert.Equal(t, http.StatusForbidden, b.get(v.address).Code, "%s opens %s", name, v.address)
			assert.Equal(t, http.StatusForbidden, b.send(http.MethodPost, prefix+v.address, withTyped(t, values, v.typed)).Code, "%s sends %s", name, v.address)
			require.Equal(t, before, s.files(), "%s sends %s", name, v.address)
		}
	}
}

func TestWhoMaySendAFormChangesTheStore(t *testing.T) {
	open(t)
	for _, v := range formVisits() {
		for _, name := range strings.Fields(v.who) {
			t.Run(name+v.address, func(t *testing.T) {
				s := open(t)
				if pathOf(v.address) == "/users/unlock" {
					s.lockOut("carl")
				}
				form, before := s.logIn(name).get(v.address), s.files()
				require.Equal(t, http.StatusOK, form.Code, form.text("problem"))

				action, values := form.form()
				values.Del(guard.CSRFName)
				require.Equal(t, http.StatusUnauthorized, form.b.send(http.MethodPost, action, withTyped(t, values, v.typed)).Code)
				require.Equal(t, before, s.files(), "with no CSRF token")

				if pathOf(v.address) == "/factors/key" { // as pages.js does; a browser test has the rest
					form.b.header.Set("Accept", "application/json")
				}
				result := form.done(v.typed)
				if pathOf(v.address) == "/realms/test" {
					assert.Contains(t, result.text("main"), "The connection works.")
				} else {
					assert.NotEqual(t, before, s.files())
				}
			})
		}
	}
}

func (s *site) lockOut(name string) {
	challenge := s.stranger().get("/login").submit("user=" + name + "&password=" + password)
	for range 9 {
		challenge = challenge.submit("answer=000000")
	}
	require.Contains(s.t, challenge.text("problem"), "too many wrong answers")
}

// crawl follows every link, and returns the pages by their addresses.
func crawl(b *browser) map[string]page {
	pages := map[string]page{}
	for todo := []string{prefix + "/"}; len(todo) > 0; todo = todo[1:] {
		if _, seen := pages[todo[0]]; !seen {
			pages[todo[0]] = b.send(http.MethodGet, todo[0], nil)
			todo = append(todo, pages[todo[0]].links()...)
		}
	}
	return pages
}

func TestEveryLink(t *testing.T) {
	own := "/account /rights /users/edit /users/password /users/logout /tokens/add /factors/totp /factors/key /factors/recovery "
	for name, want := range map[string]struct{ menu, paths, unseen string }{
		"plain": {"My account", own, "carl sue customers staff globex acme"},
		"auditor": {"Users Groups Pools Roles Permissions Realms Why Who Health My account",
			own + "/users /users/show /groups /groups/show /pools /pools/show /roles /roles/show /permissions /realms /realms/show /why /who /health", ""},
		"delegate": {"Users Groups My account",
			own + "/users /users/show /users/add /users/delete /users/unlock /groups /groups/show /groups/join /groups/leave " +
				"/tokens/edit /tokens/regenerate /tokens/delete /factors/edit /factors/delete /factors/clear", "sue staff globex acme"},
		"tenant": {"Groups Roles Permissions My account",
			own + "/groups /groups/show /groups/add /groups/edit /groups/join /groups/leave /groups/delete /roles/add /roles/edit /roles/delete " +
				"/roles /roles/show /permissions /permissions/grant /permissions/revoke", "sue staff globex"},
		"admin": {"Users Groups Pools Roles Permissions Realms Why Who Health My account",
			strings.Replace(strings.Join(slices.Concat(adminui.Pages, adminui.Forms), " "), "/suggest", "", 1), ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t)
			s.lockOut("carl")
			b := s.logIn(name)
			before := s.files()
			pages := crawl(b)
			assert.Equal(t, before, s.files(), "a GET changes nothing")
			assert.Equal(t, want.menu, textOf(pages[prefix+"/"].find("class", "menu")...))

			pages["suggestions"] = b.get("/suggest?kind=user,token,group,role,path")
			secrets := []string{hush, "aHVzaC1odXNo", totpKey, tokenSecret, "$5$", "sha256:"}
			require.Contains(t, string(before[storename.Passwords]), "$5$")
			paths := map[string]bool{}
			for address, p := range pages {
				assert.Equal(t, http.StatusOK, p.Code, "%s is offered: %s", address, p.text("problem"))
				assert.Contains(t, p.Header().Get("Content-Security-Policy"), "default-src 'none'", address)
				assert.NotContains(t, p.Body.String(), "<script>", address)
				for _, secret := range secrets {
					assert.NotContains(t, p.Body.String(), secret, address)
				}
				if !strings.Contains(address, "/static/") {
					for _, word := range strings.Fields(want.unseen) {
						assert.NotRegexp(t, `\b`+word+`\b`, textOf(p.root), address)
					}
					paths[pathOf(address)] = true
				}
			}
			delete(paths, "/")
			delete(paths, "suggestions")
			assert.ElementsMatch(t, slices.Compact(slices.Sorted(slices.Values(strings.Fields(want.paths)))), slices.Collect(maps.Keys(paths)))
		})
	}
}

func TestAFormGivesNoMoreThanItOffers(t *testing.T) {
	s := open(t)
	s.update(func(tx *access.Tx) error {
		return errors.Join(
			tx.ChangeUser("carl@pve", access.UserChange{AddGroups: []string{"staff"}}), tx.AddGroup("partners", access.GroupChange{}),
			tx.Grant(access.Grant{Path: "/access/groups/partners", Members: []string{"delegate@pve"}, Roles: []string{"UserAdmin"}}))
	})
	delegate, tenant, sharer := s.logIn("delegate"), s.logIn("tenant"), s.logIn("sharer")
	before := s.files()
	for _, refused := range []page{
		delegate.get("/users/add").complete("name=new&groups=staff"),
		delegate.get("/users/edit?user=carl@pve").complete("was=groups%3Dstaff%26enable%3D1&groups="),
		tenant.get("/permissions/grant").complete("path=/orgs/globex&members=tenant@pve&roles=Reader"),
		tenant.get("/groups/add").complete("name=new&home=/orgs/globex"),
		tenant.get("/roles/add").complete("name=New&home=/orgs"),
		sharer.get("/permissions/grant").complete("members=sharer@pve&roles=Writer"),
	} {
		assert.Equal(t, http.StatusForbidden, refused.Code, refused.address)
		assert.Equal(t, "You may not do that.", refused.text("problem"))
	}
	assert.Equal(t, `Users : There is no user "admin@pve" whom you may add.`, delegate.get("/groups/join?id=customers").complete("users=admin@pve").text("problem"))
	assert.Equal(t, before, s.files())

	s.logIn("sue").get("/users/edit").done("lastname=New&email=sue@example.com&groups=customers&expire=2099-01-01")
	assert.Equal(t, access.User{ID: "sue@pve", Enabled: true, FirstName: markup, LastName: "New", Comment: markup, Groups: []string{"staff"}}, s.user("sue@pve"))

	assert.Equal(t, []string{"Custom", "Reader", "Sharer"}, sharer.get("/permissions/grant").offered("roles"))
	form := delegate.get("/users/edit?user=carl@pve")
	assert.NotContains(t, form.offered("groups"), "staff")
	form.done("groups=partners&groups=customers")
	assert.Equal(t, []string{"customers", "partners", "staff"}, s.user("carl@pve").Groups, "a group that the form does not show stays")
}

func (p page) offered(name string) (values []string) {
	for _, n := range p.find("name", name) {
		value, _ := attr(n, "value")
		values = append(values, value)
	}
	return values
}
