package realms_test

import (
	"crypto/rand"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/openid"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

func TestOpenID(t *testing.T) {
	const back = "http://127.0.0.1/callback"
	provider := servers.StartOpenID(t, back,
		servers.OpenIDUser{ID: "id1", Username: "alice", FirstName: "Alice", LastName: "Müller", Email: "alice@example.test", EmailVerified: true},
		servers.OpenIDUser{ID: "id2", Username: "bob", Email: "alice@example.test"})
	kind := openid.Type(openid.Options{})
	require.NoError(t, probe(t, open(t, kind, provider.Settings())))

	// begin takes a user through the provider's login page.
	begin := func(t *testing.T, user string, extra settings) (realm.Redirector, realm.Flow, string) {
		r := open(t, kind, provider.Settings(), extra).(realm.Redirector)
		flow := realm.Flow{RedirectURL: back, State: rand.Text(), Nonce: rand.Text(), Verifier: rand.Text() + rand.Text()}
		address, err := r.AuthURL(t.Context(), flow)
		require.NoError(t, err)
		code, state := provider.Login(t, address, user)
		require.Equal(t, flow.State, state)
		return r, flow, code
	}

	for name, c := range map[string]struct {
		set  settings
		want string
	}{
		"subject":       {nil, "id1"},
		"username":      {settings{"username-claim": "username", "prompt": "login"}, "alice"},
		"email":         {settings{"username-claim": "email"}, "alice@example.test"},
		"public client": {settings{"client-id": "public", "client-key": ""}, "id1"},
	} {
		t.Run(name, func(t *testing.T) {
			r, flow, code := begin(t, "alice", c.set)
			id, err := r.Exchange(t.Context(), flow, code)
			require.NoError(t, err)
			assert.Equal(t, realm.Identity{Name: c.want, FirstName: "Alice", LastName: "Müller", Email: "alice@example.test"}, id)

			_, err = r.Exchange(t.Context(), flow, code)
			require.ErrorIs(t, err, realm.ErrCredentials, "a code works once")
		})
	}

	for reason, c := range map[string]struct {
		user   string
		set    settings
		change func(*realm.Flow)
	}{
		"not verified":     {user: "bob", set: settings{"username-claim": "email"}},
		"username-claim":   {user: "alice", set: settings{"username-claim": "email", "query-userinfo": "0"}},
		"acr-values":       {user: "alice", set: settings{"acr-values": "gold"}},
		"nonce":            {user: "alice", change: func(f *realm.Flow) { f.Nonce += "x" }},
		"refused the code": {user: "alice", change: func(f *realm.Flow) { f.Verifier += "x" }},
	} {
		t.Run(reason, func(t *testing.T) {
			r, flow, code := begin(t, c.user, c.set)
			if c.change != nil {
				c.change(&flow)
			}
			_, err := r.Exchange(t.Context(), flow, code)
			require.ErrorIs(t, err, realm.ErrCredentials)
			require.ErrorContains(t, err, reason)
		})
	}

	t.Run("wrong client key", func(t *testing.T) {
		r, flow, code := begin(t, "alice", settings{"client-key": "stale"})
		_, err := r.Exchange(t.Context(), flow, code)
		requireOutage(t, err, "client-key")
	})
}
