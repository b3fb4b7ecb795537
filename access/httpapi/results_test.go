package httpapi_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/api"
)

func TestResultsHaveProxmoxShapes(t *testing.T) {
	admin := open(t, nil).byToken()
	const phone = `{"id":"phone","type":"totp","description":"Phone","created":1700000000,"enable":1}`
	for path, want := range map[string]string{
		"/access/users?enabled=0":              `[]`,
		"/access/users/admin@pve":              `{"enable":1,"expire":0,"groups":[],"tokens":{"ci":{"expire":0,"privsep":0}}}`,
		"/access/users/admin@pve/token":        `[{"tokenid":"ci","expire":0,"privsep":0}]`,
		"/access/users/joe@pve/token":          `[]`,
		"/access/users/old@keyed/tfa":          `{"realm":"oath","user":"oath"}`,
		"/access/users/two@pve/tfa?multiple=1": `{"types":["recovery","totp"]}`,
		"/access/tfa/two@pve/phone":            phone,
		"/access/tfa/joe@pve":                  `[]`,
		"/access/groups":                       `[{"groupid":"dev","users":""},{"groupid":"ops","comment":"Operators","users":"joe@pve"}]`,
		"/access/groups/dev":                   `{"members":[]}`,
		"/access/roles/PVEPoolAdmin":           `{"Pool.Allocate":1,"Pool.Audit":1}`,
		"/access/acl": `[{"path":"/","type":"user","ugid":"admin@pve","roleid":"Administrator","propagate":1},
			{"path":"/vms/100","type":"group","ugid":"ops","roleid":"PVEVMUser","propagate":1}]`,
		"/access/permissions?userid=joe@pve&path=/vms/101": `{"/vms/101":{}}`,
		"/pools":                         `[{"poolid":"lab"}]`,
		"/pools?poolid=lab&type=storage": `[{"poolid":"lab","members":[{"id":"storage/local","type":"storage","storage":"local"}]}]`,
		"/pools/lab?type=qemu":           `{"poolid":"lab","members":[{"id":"qemu/100","type":"qemu","vmid":100}]}`,
	} {
		assert.JSONEq(t, want, string(admin.send("GET "+path, "", "").Data), path)
	}
	assert.Contains(t, admin.form("GET /access/users", "full", "1").Body.String(),
		`{"userid":"joe@pve","email":"joe@example.org","enable":1,"expire":0,"firstname":"Joe","realm-type":"pve","groups":"ops","tokens":null}`)
	realm := admin.form("GET /access/domains/keyed").Body.String()
	for _, field := range []string{`"port":389`, `"case-sensitive":0`, `"verify":1`, `"type":"ldap"`} {
		assert.Contains(t, realm, field)
	}
}

func TestWhatWasReadCanBeSentBack(t *testing.T) {
	admin := open(t, nil).byToken()
	for _, path := range []string{"/access/domains/yubi", "/access/domains/sso", "/access/domains/keyed", "/access/groups/ops"} {
		read := admin.form("GET " + path).is(http.StatusOK)
		admin.send("PUT "+path, jsonType, string(read.Data)).has("null")
	}
	admin.form("PUT /access/users/old@keyed", "keys", "x").has("null")
	assert.Contains(t, admin.file("domains.cfg"), "key=eXViaWNvLWtleQ==")
	assert.Contains(t, admin.file("domains.cfg"), "the-client-key")
	assert.Contains(t, admin.file("user.cfg"), totpSecret)
	assert.Equal(t, "the-bind-password\n", admin.file("priv/realm/keyed.pw"))
}

func TestAStaleDigestChangesNothing(t *testing.T) {
	admin := open(t, nil).byToken()
	read := data[struct{ Digest string }](admin.form("GET /access/domains/sso"))
	admin.form("PUT /access/domains/sso", "digest", read.Digest, "delete", "autocreate").has("null")
	admin.form("PUT /access/domains/sso", "digest", read.Digest, "autocreate", "1").blames("digest")
	assert.NotContains(t, admin.file("domains.cfg"), "autocreate")
}

func TestNoReplyHoldsAStoredSecret(t *testing.T) {
	admin := open(t, files{"jobs.cfg": "realm-sync: phone\n\trealm keyed\n\tschedule daily\n"}).as("admin")
	var replies strings.Builder
	for _, op := range api.All {
		if !strings.HasPrefix(op.Route, "GET") {
			continue
		}
		answered := false
		for _, ids := range [][2]string{{"admin@pve", "keyed"}, {"two@pve", "yubi"}, {"old@keyed", "sso"}} {
			route := strings.NewReplacer("{userid}", ids[0], "{realm}", ids[1], "{tokenid}", "ci", "{id}", "phone",
				"{groupid}", "ops", "{roleid}", "NoAccess", "{poolid}", "lab").Replace(op.Route)
			for _, got := range []reply{admin.form(route), admin.form(route, "full", "1")} {
				answered = answered || got.Code == http.StatusOK
				replies.WriteString(got.Body.String())
			}
		}
		require.True(t, answered, op.Route)
	}
	for _, secret := range []string{"$5$", totpSecret, tokenSecret, "eXViaWNv", "the-client-key", "the-bind-password", "the-recovery-secret", "abababab"} {
		assert.NotContains(t, replies.String(), secret)
	}
}

func TestAnErrorDoesNotRepeatASecret(t *testing.T) {
	s := open(t, nil)
	admin := s.as("admin")
	for i, got := range []reply{
		admin.form("PUT /access/password", "userid", "joe@pve", "password", "hush", "confirmation-password", password),
		admin.form("PUT /access/users/old@keyed", "keys", "hush!", "confirmation-password", password),
		admin.form("POST /access/tfa/joe@pve", "type", "totp", "totp", "otpauth://totp/x?secret=hush!", "value", "1", "password", password),
		admin.form("PUT /access/domains/keyed", "password", "hush\nhush"),
		admin.form("PUT /access/domains/sso", "client-key", "hush\nhush"),
		admin.form("PUT /access/domains/yubi", "tfa", "type=yubico,key=hush"),
		s.ticket("username", "two", "password", password, "otp", "hush:hush"),
		s.ticket("username", "two", "password", "hush", "tfa-challenge", "x"),
	} {
		assert.Equal(t, http.StatusBadRequest, got.Code, i)
		assert.NotContains(t, got.Body.String(), "hush", i)
	}
}

func TestATokensSecretIsShownOnce(t *testing.T) {
	s := open(t, nil)
	joe, token := s.as("joe"), s.anonymous()
	type made struct {
		ID    string `json:"full-tokenid"`
		Value string
	}
	first := data[made](joe.form("POST /access/users/joe@pve/token/tf", "comment", "c", "expire", "1900000000"))
	token.header.Set("Authorization", "PVEAPIToken="+first.ID+"="+first.Value)
	token.form("GET /access/permissions").has(`{}`)
	joe.form("PUT /access/users/joe@pve/token/tf", "privsep", "0", "delete", "comment,expire").has(`{"expire":0,"privsep":0}`)
	assert.Contains(t, token.form("GET /access/permissions").Body.String(), `"VM.PowerMgmt":1`)

	assert.NotEmpty(t, data[made](joe.form("PUT /access/users/joe@pve/token/tf", "regenerate", "1")).Value)
	token.form("GET /access/permissions").is(http.StatusUnauthorized)
}

func TestMissingAndPresentThings(t *testing.T) {
	admin := open(t, nil).byToken()
	for _, path := range []string{"users/joe@pve/token/no", "groups/no", "roles/no", "domains/no", "tfa/two@pve/no"} {
		admin.form("GET /access/" + path).is(http.StatusNotFound)
	}
	admin.form("POST /access/groups", "groupid", "ops").is(http.StatusConflict)
}

func TestADenialExplainsNothing(t *testing.T) {
	joe := open(t, nil).as("joe")
	for _, got := range []reply{
		joe.form("GET /access/users/admin@pve"),
		joe.form("GET /access/users/nobody@pve"),
		joe.form("GET /access/permissions", "userid", "nobody@pve"),
		joe.form("DELETE /access/groups/dev"),
		joe.form("GET /pools/lab"),
		joe.form("GET /pools/none"),
		joe.form("PUT /access/acl", "path", "/vms/100", "roles", "Administrator", "users", "joe@pve"),
		joe.ticket("username", "joe", "password", password, "path", "/", "privs", "Sys.Audit"),
	} {
		assert.JSONEq(t, `{"data":null,"message":"permission denied","errors":{"message":"permission denied"}}`, got.is(http.StatusForbidden).Body.String())
	}
	assert.Equal(t, joe.form("PUT /access/users/admin@pve").is(http.StatusForbidden).Message, joe.form("PUT /access/users/nobody@pve").Message)
}

func TestAnOutageShowsItsCauseToTheLogAlone(t *testing.T) {
	for file, call := range map[string]func(*site) reply{
		"priv/shadow.cfg": func(s *site) reply { return s.ticket("username", "joe", "password", password) },
		"priv/token.cfg":  func(s *site) reply { return s.byToken().form("GET /pools") },
		"priv/tfa.cfg":    func(s *site) reply { return s.byToken().form("GET /access/tfa") },
		"domains.cfg":     func(s *site) reply { return s.anonymous().form("GET /access/domains") },
	} {
		s := open(t, files{file: "{broken\n"})
		const message = `"message":"unavailable; the server's log says why"`
		assert.JSONEq(t, `{"data":null,`+message+`,"errors":{`+message+`}}`, call(s).is(http.StatusServiceUnavailable).Body.String())
		assert.Contains(t, s.log.String(), file)
		assert.Regexp(t, `route="(GET|POST) /`, s.log.String())
	}
}
