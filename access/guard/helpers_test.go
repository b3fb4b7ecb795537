package guard_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

const (
	hash        = "$5$Rr8dRbqF$I1slBrNBm/LoeqeRe.jXgli5hyEqHGMfdLMMUxIViX5" // of "correct horse"
	secret      = "78403df1-32f7-47bf-b487-181b42af97f0"
	digest      = "3a7a1eb4d8a62a41446949dbf48b344f47e823348700583c876295e7651b84fa"
	tokenHeader = "PVEAPIToken=joe@pve!ci=" + secret
)

var mayStart = acl.Perm("/vms/{vmid}", privilege.VMPowerMgmt)

// sampleFiles let joe, his token and jürgen start VM 100.
func sampleFiles() config.Files {
	return config.Files{
		"user.cfg": []byte(`user:joe@pve:1:0:
token:joe@pve!ci:0:0:
user:jürgen@pve:1:0:
group:a1:
group:a2:
group:admins:
acl:1:/vms/100:joe@pve,jürgen@pve:PVEVMUser:
acl:1:/access/groups/a1:joe@pve:PVEUserAdmin:
acl:1:/access/groups/a2:joe@pve:PVEUserAdmin:
`),
		"priv/shadow.cfg": []byte("joe:" + hash + ":\njürgen:" + hash + ":\n"),
		"priv/token.cfg":  []byte("joe@pve!ci sha256:" + digest + "\n"),
	}
}

func openManager(files config.Files) (*access.Manager, error) {
	return access.Open(context.Background(), config.Memory(files), access.Options{Logger: slog.New(slog.DiscardHandler)})
}

func open(t testing.TB, files config.Files) *access.Manager {
	m, err := openManager(files)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	return m
}

func login(t testing.TB, m *access.Manager, user string) *access.Session {
	session, err := m.Login(t.Context(), access.Credentials{User: user, Password: "correct horse"})
	require.NoError(t, err)
	return session
}

// echo replies with the caller, the checked vmid and the body.
var echo = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // a short one fails the test
	fmt.Fprintf(w, "%s %s %s", guard.Caller(r.Context()), guard.Param(r.Context(), "vmid"), body)
})

func routes(g *guard.Guard, next http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/vms/{vmid}", g.Require(mayStart, next))
	mux.Handle("/start", g.Require(mayStart, next))
	mux.Handle("/users", g.Require(acl.UserGroupCreate(privilege.UserModify), next))
	mux.Handle("/whoami", g.Authenticate(next))
	return mux
}

// request takes "METHOD target", and headers as pairs of name and value.
func request(line, body string, headers ...string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, target, strings.NewReader(body))
	if body == "" {
		r.Body = http.NoBody
	}
	for i := 0; i < len(headers); i += 2 {
		r.Header.Add(headers[i], headers[i+1])
	}
	return r
}

func serve(handler http.Handler, r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	handler.ServeHTTP(w, r)
	return w
}

func cookieOf(session *access.Session) string {
	return guard.CookieName + "=" + guard.Cookie(session).Value
}
