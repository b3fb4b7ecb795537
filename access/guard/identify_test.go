package guard_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/guard/guardtest"
	"github.com/realmgate/realmgate/config"
)

func TestIdentify(t *testing.T) {
	m := open(t, sampleFiles())
	joe, g := login(t, m, "joe@pve"), guard.New(m, guard.WithBearer())
	outer, err := g.Identify(t.Context(), http.Header{"Authorization": {tokenHeader}})
	require.NoError(t, err)
	for name, c := range map[string]struct {
		header map[string][]string
		want   string
	}{
		"token":            {http.Header{"Authorization": {bearerToken}}, "joe@pve!ci"},
		"ticket":           {metadata.Pairs("authorization", "Bearer "+joe.Ticket), "joe@pve"},
		"cookie and CSRF":  {metadata.Pairs("cookie", cookieOf(joe), guard.CSRFName, joe.CSRFToken), "joe@pve"},
		"cookie alone":     {http.Header{"Cookie": {cookieOf(joe)}}, ""},
		"in two spellings": {http.Header{"Authorization": {bearerToken}, "authorization": {"Bearer x"}}, ""},
		"nothing":          {nil, ""},
	} {
		ctx, err := g.Identify(outer, c.header)
		assert.Equal(t, c.want, guard.Caller(ctx), name)
		if c.want == "" {
			assert.ErrorIs(t, err, access.ErrUnauthenticated, name)
		} else {
			assert.NoError(t, err, name)
		}
	}
}

func TestAnIdentifiedCallEndsWithItsCredential(t *testing.T) {
	m := open(t, sampleFiles())
	joe := login(t, m, "joe@pve")
	for bearer, end := range map[string]func(*access.Tx) error{
		"Bearer " + joe.Ticket: func(tx *access.Tx) error { return tx.LogOut("joe@pve") },
		bearerToken:            func(tx *access.Tx) error { _, err := tx.RegenerateToken("joe@pve!ci"); return err },
	} {
		ctx, err := guard.New(m, guard.WithBearer()).Identify(t.Context(), http.Header{"Authorization": {bearer}})
		require.NoError(t, err)
		update := func() error { return m.As(guard.Caller(ctx)).Update(ctx, func(*access.Tx) error { return nil }) }
		require.NoError(t, update())
		require.NoError(t, m.Admin().Update(t.Context(), end))
		require.ErrorIs(t, update(), access.ErrUnauthenticated)
	}
}

func TestIdentifyInGRPC(t *testing.T) {
	m := open(t, sampleFiles())
	g, callers := guard.New(m, guard.WithBearer()), make(chan string, 1)
	server := grpc.NewServer(grpc.UnaryInterceptor(func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
		md, _ := metadata.FromIncomingContext(ctx)
		ctx, err := g.Identify(ctx, md)
		if callers <- guard.Caller(ctx); err != nil {
			return nil, status.Error(codes.Unauthenticated, "log in")
		}
		return next(ctx, request)
	}))
	grpc_health_v1.RegisterHealthServer(server, health.NewServer())
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	served := make(chan error)
	go func() { served <- server.Serve(listener) }()
	defer func() { server.Stop(); assert.NoError(t, <-served) }()
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	require.NoError(t, err)
	defer conn.Close()

	for bearer, want := range map[string]string{
		bearerToken:       "joe@pve!ci",
		bearerToken + "0": "",
		"Bearer " + g.Cookie(login(t, m, "jürgen@pve")).Value: "jürgen@pve",
	} {
		_, err := grpc_health_v1.NewHealthClient(conn).Check(metadata.AppendToOutgoingContext(t.Context(), "authorization", bearer), nil)
		require.Equal(t, map[bool]codes.Code{true: codes.Unauthenticated}[want == ""], status.Code(err))
		assert.Equal(t, want, <-callers)
	}
}

func TestAStandIn(t *testing.T) {
	m := open(t, publicFiles())
	closed, public := routes(guard.New(m), echo), routes(guard.New(m, guard.WithAnonymous()), echo)
	for _, c := range []struct {
		handler            http.Handler
		caller, line, want string
	}{
		{echo, "nobody@pve", "GET /", "nobody@pve"},
		{closed, "joe@pve", "POST /vms/100", "joe@pve"},
		{closed, "joe@pve!ci", "POST /vms/100", "joe@pve!ci"},
		{closed, "joe@pve", "POST /vms/101", "403"},
		{closed, "nobody@pve", "GET /whoami", "401"},
		{public, "", "GET /whoami", "401"},
		{closed, config.Anyone, "GET /vms/200", "401"},
		{public, config.Anyone, "GET /vms/200", "+anyone"},
	} {
		assert.Equal(t, c.want, outcome(c.handler, guardtest.As(request(c.line, "a body"), c.caller)), "%s: %s", c.caller, c.line)
	}

	ctx, err := guard.New(m).Identify(guardtest.As(request("GET /", ""), "joe@pve").Context(), nil)
	require.NoError(t, err)
	require.NoError(t, m.As(guard.Caller(ctx)).Update(ctx, func(tx *access.Tx) error { return tx.SetName("joe@pve", "Joe", "") }))
}

func TestAStandInDoesNotCrossAConnection(t *testing.T) {
	server := httptest.NewServer(routes(guard.New(open(t, sampleFiles())), echo))
	defer server.Close()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+"/whoami", nil)
	require.NoError(t, err)
	response, err := server.Client().Do(guardtest.As(r, "joe@pve"))
	require.NoError(t, err)
	defer response.Body.Close()
	assert.Equal(t, http.StatusUnauthorized, response.StatusCode)
}

func TestNeitherTestingNorGRPCIsLinked(t *testing.T) {
	linked, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".", "./guardtest").Output()
	require.NoError(t, err)
	require.Contains(t, string(linked), "\nnet/http\n")
	require.NotRegexp(t, `(?m)^testing$|grpc`, string(linked))
}

func TestRefuse(t *testing.T) {
	g := guard.New(open(t, sampleFiles()))
	invalid := &access.FieldError{Field: "name", Err: errors.New("too long")}
	for cause, want := range map[error]string{
		access.ErrUnauthenticated: "401 Unauthorized",
		access.ErrUnconfirmed:     "403 Forbidden",
		access.ErrNotFound:        "404 Not Found",
		access.ErrExists:          "409 Conflict",
		access.ErrInvalid:         "400 Bad Request",
		invalid:                   "400 " + invalid.Error(),
		access.ErrThrottled:       "429 Too Many Requests",
		errors.New("no table"):    "500 Internal Server Error",

		errors.Join(access.ErrUnavailable, invalid): "503 Service Unavailable",
	} {
		w := httptest.NewRecorder()
		g.Refuse(w, request("GET /", ""), fmt.Errorf("for the log: %w", cause))
		assert.Equal(t, want+"\n", fmt.Sprint(w.Code, " ", w.Body))
	}
}
