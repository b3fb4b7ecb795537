package guard_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/httpapi"
	"github.com/realmgate/realmgate/config"
)

// lateBody runs meanwhile before it gives its first byte.
type lateBody struct {
	io.Reader
	meanwhile func()
}

func (b *lateBody) Read(p []byte) (int, error) {
	if b.meanwhile != nil {
		b.meanwhile()
		b.meanwhile = nil
	}
	return b.Reader.Read(p)
}

// deafStore never tells its Manager of another's change.
type deafStore struct{ config.Store }

func (deafStore) Watch(ctx context.Context, _ []string, _ func(config.WatchEvent)) { <-ctx.Done() }

func openNode(t *testing.T, store config.Store) *access.Manager {
	m, err := access.Open(t.Context(), deafStore{store}, access.Options{Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	return m
}

func TestARequestEndsWithItsCredential(t *testing.T) {
	addToken := func(m *access.Manager) http.Handler {
		return guard.New(m).Authenticate(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			comment := r.FormValue("comment")
			if err := m.As(guard.Caller(r.Context())).Update(r.Context(), func(tx *access.Tx) error {
				_, err := tx.AddToken("joe@pve!late", access.TokenChange{Comment: &comment})
				return err
			}); err != nil {
				assert.ErrorIs(t, err, access.ErrUnauthenticated)
				w.WriteHeader(http.StatusUnauthorized)
			}
		}))
	}
	api := func(m *access.Manager) http.Handler { return httpapi.New(m, httpapi.Options{}) }
	routes := []struct {
		line, body string
		handler    func(*access.Manager) http.Handler
		changes    bool
	}{
		{"POST /token", "comment=x", addToken, true},
		{"POST /api2/json/access/users/joe@pve/token/late", "comment=x", api, true},
		{"GET /api2/json/access/users", "full=1", api, false},
		{"POST /", "vmid=100", func(m *access.Manager) http.Handler { return guard.New(m).Require(mayStart, echo) }, false},
	}
	for name, c := range map[string]struct {
		byToken bool
		change  func(*access.Tx) error
		want    int
	}{
		"logout":             {false, func(tx *access.Tx) error { return tx.LogOut("joe@pve") }, 401},
		"new password":       {false, func(tx *access.Tx) error { return tx.SetPassword("joe@pve", "another one") }, 401},
		"another's logout":   {false, func(tx *access.Tx) error { return tx.LogOut("jürgen@pve") }, 200},
		"token, logout":      {true, func(tx *access.Tx) error { return tx.LogOut("joe@pve") }, 200},
		"token, deleted":     {true, func(tx *access.Tx) error { return tx.DeleteToken("joe@pve!ci") }, 401},
		"token, regenerated": {true, func(tx *access.Tx) error { _, err := tx.RegenerateToken("joe@pve!ci"); return err }, 401},
	} {
		for _, route := range routes {
			for _, elsewhere := range []bool{false, true} {
				if elsewhere && !route.changes || c.byToken && c.want == 200 && route.changes {
					continue // only a transaction reads the Store; a token has no say over tokens
				}
				store := config.Memory(sampleFiles())
				m := openNode(t, store)
				session, changer := login(t, m, "joe@pve"), m
				if elsewhere {
					changer = openNode(t, store)
				}
				r := request(route.line, route.body, "Content-Type", "application/x-www-form-urlencoded", "Cookie", cookieOf(session), guard.CSRFName, session.CSRFToken)
				if c.byToken {
					r.Header.Set("Authorization", tokenHeader)
				}
				r.Body = io.NopCloser(&lateBody{r.Body, func() { require.NoError(t, changer.Admin().Update(t.Context(), c.change)) }})
				assert.Equal(t, c.want, serve(route.handler(m), r).Code, "%s: %s, on another node: %v", name, route.line, elsewhere)
				stored, err := store.Read(t.Context(), "user.cfg")
				require.NoError(t, err)
				assert.Equal(t, route.changes && c.want == 200, strings.Contains(string(stored["user.cfg"]), "!late"), name)
			}
		}
	}
}

func TestAPrintedContextHasNoSecret(t *testing.T) {
	handler := guard.New(open(t, sampleFiles())).Authenticate(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "%v %+v %#v", r.Context(), r.Context(), r.Context())
	}))
	printed := serve(handler, request("GET /", "", "Authorization", tokenHeader)).Body.String()
	assert.Contains(t, printed, "joe@pve!ci")
	assert.NotContains(t, printed, secret)
}
