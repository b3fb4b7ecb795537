package ldap_test

import (
	"context"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
)

var (
	jo        = realm.Credentials{Name: "jo", Password: "s3cret"}
	patient   = ldap.Type(ldap.Options{})
	impatient = ldap.Type(ldap.Options{Timeout: 50 * time.Millisecond})
)

// finding accepts every bind, and answers every search with these entries.
func finding(entries ...entry) func(request) reply {
	return func(r request) reply {
		if r.op == "search" {
			return reply{entries: entries}
		}
		return reply{}
	}
}

func requireOutage(t *testing.T, err error, text string) {
	t.Helper()
	require.ErrorContains(t, err, text)
	require.NotErrorIs(t, err, realm.ErrCredentials)
}

func TestLoginSearchesThenBinds(t *testing.T) {
	const name = `j*)(o\`
	s := serve(t, finding(entry{"cn=Jo,dc=x", attrs{"UID": {"other", name}}}))
	r := s.open(t, patient, settings{"bind_dn": `CN="Doe, Jo",DC=x`, "password": "pw", "base_dn": "OU=My Users,DC=x", "filter": "memberOf=cn=a,dc=x", "user_classes": "person"})
	require.NoError(t, r.Authenticate(t.Context(), realm.Credentials{Name: name, Password: "s3cret"}))
	assert.Equal(t, []request{
		{conn: 1, op: "bind", dn: `CN=Doe\, Jo,DC=x`, password: "pw"},
		{conn: 1, op: "bind", dn: "cn=Jo,dc=x", password: "s3cret"},
	}, s.requests("bind"))
	assert.Equal(t, []request{
		{conn: 1, op: "search", dn: "OU=My Users,DC=x", filter: `(&(uid=j\2a\29\28o\5c)(|(objectClass=person))(memberOf=cn=a,dc=x))`, attributes: []string{"uid"}},
	}, s.requests("search"))
}

func TestRefusedWithoutABind(t *testing.T) {
	for name, c := range map[string]struct {
		creds realm.Credentials
		found []entry
		extra settings
	}{
		"no entry":         {creds: jo},
		"two entries":      {creds: jo, found: []entry{user("jo"), {"cn=twin,dc=x", attrs{"uid": {"jo"}}}}},
		"many entries":     {creds: jo, found: []entry{user("jo"), user("a"), user("b"), user("c")}},
		"empty DN":         {creds: jo, found: []entry{{"", attrs{"uid": {"jo"}}}}},
		"empty password":   {creds: realm.Credentials{Name: "jo"}, found: []entry{user("jo")}},
		"NUL password":     {creds: realm.Credentials{Name: "jo", Password: "\x00"}, found: []entry{user("jo")}},
		"empty name":       {creds: realm.Credentials{Password: "x"}, found: []entry{user("jo")}},
		"another case":     {creds: jo, found: []entry{user("Jo")}},
		"unreadable name":  {creds: jo, found: []entry{{"uid=jo,dc=x", nil}}},
		"more than a case": {creds: jo, found: []entry{user("ｊo")}, extra: settings{"case-sensitive": "0"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, finding(c.found...))
			require.ErrorIs(t, s.open(t, patient, c.extra).Authenticate(t.Context(), c.creds), realm.ErrCredentials)
			assert.Empty(t, s.requests("bind"))
		})
	}
}

func TestOneEntryAndAnErrorIsNoMatch(t *testing.T) {
	s := serve(t, func(request) reply {
		return reply{entries: []entry{user("jo")}, code: goldap.LDAPResultSizeLimitExceeded, message: "too\n\x1b[2Jmany"}
	})
	requireOutage(t, s.open(t, patient, nil).Authenticate(t.Context(), jo), "too  [2Jmany")
	assert.Empty(t, s.requests("bind"))
}

func TestBindDNFaultsAreOutages(t *testing.T) {
	s := serve(t, func(request) reply { return reply{code: goldap.LDAPResultInvalidCredentials} })
	extra := settings{"bind_dn": "cn=reader", "server2": "127.0.0.1"}
	requireOutage(t, s.open(t, patient, extra).Authenticate(t.Context(), jo), "no stored password")
	assert.Empty(t, s.requests("bind"))

	extra["password"] = "stale-secret"
	err := s.open(t, patient, extra).Authenticate(t.Context(), jo)
	requireOutage(t, err, "bind_dn")
	assert.NotContains(t, err.Error(), "stale-secret")
	assert.Len(t, s.requests("bind"), 1)
}

// Both servers have one address here; the first connection is server1.
func TestFailover(t *testing.T) {
	for name, c := range map[string]struct {
		op      string
		fault   reply
		refused bool
	}{
		"silent search":  {op: "search", fault: reply{silent: true}},
		"silent bind":    {op: "bind", fault: reply{silent: true}},
		"dropped":        {op: "search", fault: reply{drop: true}},
		"busy":           {op: "bind", fault: reply{code: goldap.LDAPResultBusy}},
		"wrong password": {op: "bind", fault: reply{code: goldap.LDAPResultInvalidCredentials}, refused: true},
		"locked":         {op: "bind", fault: reply{code: goldap.LDAPResultConstraintViolation}, refused: true},
		"unwilling":      {op: "bind", fault: reply{code: goldap.LDAPResultUnwillingToPerform, message: "operation restricted"}},
		"no such user":   {op: "search", refused: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := serve(t, func(r request) reply {
				if r.conn == 1 && r.op == c.op {
					return c.fault
				}
				return finding(user("jo"))(r)
			})
			r := s.open(t, ldap.Type(ldap.Options{Timeout: time.Second}), settings{"server2": "127.0.0.1"})
			if err := r.Authenticate(t.Context(), jo); c.refused {
				require.ErrorIs(t, err, realm.ErrCredentials)
				assert.Len(t, s.requests("search"), 1)
			} else {
				require.NoError(t, err)
				assert.Len(t, s.requests("search"), 2)
			}
		})
	}
}

func TestSilentServer(t *testing.T) {
	for name, c := range map[string]struct {
		mode, step string
		answer     reply
	}{
		"plain":              {"ldap", "search", reply{silent: true}},
		"ldaps":              {"ldaps", "TLS handshake", reply{}},
		"StartTLS request":   {"ldap+starttls", "StartTLS", reply{silent: true}},
		"StartTLS handshake": {"ldap+starttls", "TLS handshake", reply{}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := serve(t, func(request) reply { return c.answer })
			err := s.open(t, ldap.Type(ldap.Options{Timeout: time.Second}), settings{"mode": c.mode}).Authenticate(t.Context(), jo)
			requireOutage(t, err, "no answer within 1s")
			require.ErrorContains(t, err, c.step)

			ctx, cancel := context.WithCancel(t.Context())
			time.AfterFunc(50*time.Millisecond, cancel)
			r := s.open(t, ldap.Type(ldap.Options{Timeout: time.Hour}), settings{"mode": c.mode})
			require.ErrorIs(t, r.Authenticate(ctx, jo), context.Canceled)
		})
	}
}

func TestBothServersAreNamedWhenBothFail(t *testing.T) {
	s := serve(t, func(request) reply { return reply{silent: true} })
	err := s.open(t, impatient, settings{"server2": "localhost"}).(realm.Prober).Probe(t.Context())
	requireOutage(t, err, "127.0.0.1:"+s.port)
	require.ErrorContains(t, err, "localhost:"+s.port)
}

func TestRefusedStartTLSSendsNothingInTheClear(t *testing.T) {
	s := serve(t, func(request) reply { return reply{code: goldap.LDAPResultUnwillingToPerform} })
	r := s.open(t, ldap.ADType(ldap.Options{}), settings{"mode": "ldap+starttls"})
	requireOutage(t, r.Authenticate(t.Context(), jo), "StartTLS")
	assert.Empty(t, s.requests("bind"))
}

func TestCode53IsNoWrongPassword(t *testing.T) {
	for message, binds := range map[string]int{"": 2, "confidentiality needed": 2, "Account inactivated.": 1, "Too many failed logins.": 1} {
		s := serve(t, func(r request) reply {
			if r.op == "bind" {
				return reply{code: goldap.LDAPResultUnwillingToPerform, message: message}
			}
			return finding(user("jo"))(r)
		})
		requireOutage(t, s.open(t, patient, settings{"server2": "127.0.0.1"}).Authenticate(t.Context(), jo), "Unwilling To Perform")
		assert.Len(t, s.requests("bind"), binds, "only what is not about the account goes to server2: %s", message)
	}
}

// This server answers no LDAP ping, and jo@x.test is somebody else's principal.
func TestADLoginEndsAsTheEntry(t *testing.T) {
	s := serve(t, func(r request) reply {
		if r.op == "bind" && r.dn != "jo@x.test" {
			return reply{code: goldap.LDAPResultInvalidCredentials}
		}
		return finding(entry{"cn=Jo,dc=x", attrs{"sAMAccountName": {"jo"}}})(r)
	})
	r := s.open(t, ldap.ADType(ldap.Options{}), settings{"user_attr": ""})
	require.ErrorIs(t, r.Authenticate(t.Context(), jo), realm.ErrCredentials)
	assert.Equal(t, []request{
		{conn: 1, op: "bind", dn: "jo@x.test", password: "s3cret"}, {conn: 1, op: "bind", dn: "cn=Jo,dc=x", password: "s3cret"},
	}, s.requests("bind"))
}

func TestOpenNamesTheBadSetting(t *testing.T) {
	for _, c := range [][2]string{
		{"server1", ""}, {"server1", "ldap://host"}, {"server2", "host:389"}, {"port", "0"}, {"mode", "tls"},
		{"verify", "maybe"}, {"base_dn", ""}, {"base_dn", "people"}, {"group_dn", `cn="open`}, {"user_attr", "uid=*)(x"},
		{"filter", "a=b)(c=d"}, {"filter", "(a=b))(|(c=d)"}, {"group_filter", "(cn=a"}, {"cert", "alone.pem"},
		{"sync_attributes", "email=a b"}, {"sync_attributes", "shoe=size"}, {"group_name_attr", "*"},
	} {
		_, err := patient.Open(configOf(settings{c[0]: c[1]}))
		assert.ErrorContains(t, err, c[0], c[1])
	}
	_, err := ldap.ADType(ldap.Options{}).Open(configOf(settings{"domain": ""}))
	assert.ErrorContains(t, err, "domain")
}
