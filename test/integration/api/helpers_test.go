package api_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/httpapi"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
	"github.com/realmgate/realmgate/realm/openid"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

const (
	password    = "correct horse"
	cheapHash   = "$5$Rr8dRbqF$I1slBrNBm/LoeqeRe.jXgli5hyEqHGMfdLMMUxIViX5" // of password
	tokenSecret = "78403df1-32f7-47bf-b487-181b42af97f0"
	totpSecret  = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	totpURI     = "otpauth://totp/x?secret=" + totpSecret
	callback    = "http://127.0.0.1/callback"
)

// In users, delegate manages the group team, the pool lab and the machine 100.
// The tokens are separated: bare has no entry, and strong has one for everything.
const users = `user:admin@pve:1:0:
token:admin@pve!bare:0:1:
token:admin@pve!strong:0:1:
user:auditor@pve:1:0:
user:delegate@pve:1:0:
user:nobody@pve:1:0:
token:nobody@pve!old:0:1:
user:member@pve:1:0:::::x:
token:member@pve!old:0:1:
user:outsider@pve:1:0:::::x:
token:outsider@pve!old:0:1:
group:team:member@pve::
group:others:outsider@pve::
pool:lab::::
pool:vault::::
role:Custom:VM.Audit:
acl:1:/:admin@pve,admin@pve!strong:Administrator:
acl:1:/:auditor@pve:PVEAuditor:
acl:1:/access/groups/team:delegate@pve:PVEUserAdmin:
acl:1:/access/realm/pve:delegate@pve:PVEUserAdmin:
acl:1:/pool/lab:delegate@pve:PVEPoolAdmin:
acl:1:/vms/100:delegate@pve:PVEVMAdmin:
`

// serve starts a daemon, and returns the URL of its API.
func serve(t *testing.T, realms ...config.Realm) (string, *access.Manager, config.Store) {
	t.Helper()
	const phone = `{"totp":[{"id":"phone","description":"Phone","created":1,"entry":"` + totpURI + `"}]}`
	files := config.Files{
		"user.cfg":     []byte(users),
		"domains.cfg":  (&config.Realms{List: realms}).Format(),
		"jobs.cfg":     []byte("realm-sync: nightly\n\trealm corp\n\tschedule daily\n"),
		"priv/tfa.cfg": []byte(`{"users":{"member@pve":` + phone + `,"outsider@pve":` + phone + `}}`),
	}
	for _, name := range []string{"admin", "auditor", "delegate", "nobody", "member"} {
		files["priv/shadow.cfg"] = append(files["priv/shadow.cfg"], name+":"+cheapHash+":\n"...)
	}
	files["priv/token.cfg"] = []byte("admin@pve!bare " + tokenSecret + "\nadmin@pve!strong " + tokenSecret + "\n")
	store := config.Memory(files)
	m, err := access.Open(t.Context(), store, access.Options{
		Realms: []realm.Type{ldap.Type(ldap.Options{}), openid.Type(openid.Options{})}, Logger: slog.New(slog.DiscardHandler),
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	mux := http.NewServeMux()
	mux.Handle("/api2/json/", httpapi.New(m, httpapi.Options{Logger: slog.New(slog.NewTextHandler(t.Output(), nil))}))
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL + "/api2/json", m, store
}

func startDirectory(t *testing.T) config.Realm {
	slapd := servers.StartSlapd(t, servers.SlapdOptions{LDIF: servers.Person("alice", "alice-pw") + servers.Group("staff", "uid=alice")})
	return config.Realm{ID: "corp", Type: "ldap", Settings: slapd.Settings()}
}

func startProvider(t *testing.T) (*servers.OpenID, config.Realm) {
	provider := servers.StartOpenID(t, callback, servers.OpenIDUser{ID: "id1", Username: "ann"})
	settings := provider.Settings()
	settings["autocreate"] = "1"
	return provider, config.Realm{ID: "sso", Type: "openid", Settings: settings}
}

func code(t *testing.T, ahead time.Duration) string {
	code, err := totp.GenerateCode(totpSecret, time.Now().Add(ahead))
	require.NoError(t, err)
	return code
}
