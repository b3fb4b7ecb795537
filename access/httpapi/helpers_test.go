package httpapi_test

import (
	"encoding/json"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/httpapi"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

const (
	password    = "correct horse"
	cheapHash   = "$5$Rr8dRbqF$I1slBrNBm/LoeqeRe.jXgli5hyEqHGMfdLMMUxIViX5" // of password
	totpSecret  = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	totpURI     = "otpauth://totp/x?secret=" + totpSecret
	tokenSecret = "78403df1-32f7-47bf-b487-181b42af97f0"
	origin      = "https://example.test"
	formType    = "application/x-www-form-urlencoded"
	jsonType    = "application/json"
)

type files = map[string]string

var now = time.Unix(1_800_000_000, 0)

var fixture = files{
	"user.cfg": `user:admin@pve:1:0::::::
token:admin@pve!ci:0:0::
user:joe@pve:1:0:Joe::joe@example.org:::
user:two@pve:1:0:::::x:
user:old@keyed:1:0:::::` + totpSecret + `:
group:ops:joe@pve:Operators:
group:dev:::
pool:lab::100:local:
acl:1:/:admin@pve:Administrator:
acl:1:/vms/100:@ops:PVEVMUser:
`,
	"domains.cfg": `pve: pve
	default 1

ldap: keyed
	base_dn dc=example
	server1 127.0.0.1
	user_attr uid
	port 389
	case-sensitive no
	tfa type=oath

ldap: yubi
	base_dn dc=example
	server1 127.0.0.1
	user_attr uid
	tfa type=yubico,id=1,key=eXViaWNvLWtleQ==,url=http://127.0.0.1/verify

openid: sso
	issuer-url https://id.example.test
	client-id app
	client-key the-client-key
	autocreate 1
`,
	"priv/shadow.cfg":     "admin:" + cheapHash + ":\njoe:" + cheapHash + ":\ntwo:" + cheapHash + ":\n",
	"priv/token.cfg":      "admin@pve!ci " + tokenSecret + "\n",
	"priv/realm/keyed.pw": "the-bind-password\n",
	"priv/tfa.cfg": `{"users":{"two@pve":{"totp":[{"id":"phone","description":"Phone","created":1700000000,"entry":"` + totpURI + `"}],
		"recovery":{"secret":"the-recovery-secret","entries":["` + strings.Repeat("ab", 32) + `"],"created":1700000000}}}}`,
}

// site is the handler on the fixture, with scripted realms and a clock that stands still.
type site struct {
	t       *testing.T
	m       *access.Manager
	store   config.Store
	handler http.Handler
	peer    *peer
	log     strings.Builder
}

func open(t *testing.T, changed files) *site {
	t.Helper()
	texts, data := maps.Clone(fixture), config.Files{}
	maps.Copy(texts, changed)
	for name, text := range texts {
		data[name] = []byte(text)
	}
	s := &site{t: t, store: config.Memory(data), peer: &peer{}}
	scripted := func(realm.Config) (realm.Realm, error) { return s.peer, nil }
	keys, err := webauthn.New(webauthn.Options{Site: tfa.Site{Origins: []string{origin}}})
	require.NoError(t, err)
	s.m, err = access.Open(t.Context(), s.store, access.Options{
		Realms:       []realm.Type{{Name: "ldap", Open: scripted}, {Name: "openid", Open: scripted}},
		SecurityKeys: keys, Logger: slog.New(slog.DiscardHandler), Now: func() time.Time { return now },
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.m.Close()) })
	s.handler = httpapi.New(s.m, httpapi.Options{Logger: slog.New(slog.NewTextHandler(&s.log, nil))})
	return s
}

func (s *site) file(name string) string {
	s.t.Helper()
	data, err := s.store.Read(s.t.Context(), name)
	require.NoError(s.t, err)
	return string(data[name])
}

// client sends the same headers with each request.
type client struct {
	*site
	header http.Header
}

func (s *site) anonymous() client { return client{s, http.Header{}} }

func (s *site) byToken() client {
	return client{s, http.Header{"Authorization": {"PVEAPIToken=admin@pve!ci=" + tokenSecret}}}
}

type login struct {
	Username, Ticket, CSRFPreventionToken string
	NeedTFA                               int
}

func (s *site) with(l login) client {
	c := s.anonymous()
	c.header.Set("Cookie", guard.CookieName+"="+l.Ticket)
	c.header.Set(guard.CSRFName, l.CSRFPreventionToken)
	return c
}

func (s *site) ticket(params ...string) reply {
	return s.anonymous().form("POST /access/ticket", params...)
}

func (s *site) as(user string) client {
	s.t.Helper()
	return s.with(data[login](s.ticket("username", user, "password", password)))
}

// form takes names and values by turns. They go in the query of a GET.
func (c client) form(route string, params ...string) reply {
	values := url.Values{}
	for i := 0; i < len(params); i += 2 {
		values.Add(params[i], params[i+1])
	}
	if strings.HasPrefix(route, "GET") {
		return c.send(route+"?"+values.Encode(), "", "")
	}
	return c.send(route, formType, values.Encode())
}

func (c client) send(route, contentType, body string) reply {
	c.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	r := httptest.NewRequestWithContext(c.t.Context(), method, "/api2/json"+path, strings.NewReader(body))
	r.Header = c.header.Clone()
	r.Header.Set("Content-Type", contentType)
	return c.serve(r)
}

type reply struct {
	t *testing.T
	*httptest.ResponseRecorder
	Data    json.RawMessage
	Message string
	Errors  map[string]string
}

// serve checks that every reply, good or bad, is in the envelope.
func (s *site) serve(r *http.Request) reply {
	s.t.Helper()
	got := reply{t: s.t, ResponseRecorder: httptest.NewRecorder()}
	s.handler.ServeHTTP(got.ResponseRecorder, r)
	require.NoError(s.t, json.Unmarshal(got.Body.Bytes(), &got), got.Body)
	require.NotEmpty(s.t, got.Data)
	require.Equal(s.t, "application/json;charset=UTF-8", got.Header().Get("Content-Type"))
	require.Equal(s.t, "no-store", got.Header().Get("Cache-Control"))
	return got
}

func (r reply) is(status int) reply {
	r.t.Helper()
	require.Equal(r.t, status, r.Code, r.Body.String())
	if status != http.StatusOK {
		require.Equal(r.t, "null", string(r.Data))
	}
	return r
}

func (r reply) has(data string) {
	r.t.Helper()
	require.JSONEq(r.t, data, string(r.is(http.StatusOK).Data))
}

func (r reply) blames(params ...string) {
	r.t.Helper()
	r.is(http.StatusBadRequest)
	require.Len(r.t, r.Errors, len(params), r.Errors)
	for _, name := range params {
		require.NotEmpty(r.t, r.Errors[name], r.Errors)
	}
}

func data[T any](r reply) (value T) {
	r.t.Helper()
	require.NoError(r.t, json.Unmarshal(r.is(http.StatusOK).Data, &value))
	return value
}

func code(t *testing.T) string {
	key, err := totp.Parse(totpURI)
	require.NoError(t, err)
	code, err := key.Code(now)
	require.NoError(t, err)
	return code
}
