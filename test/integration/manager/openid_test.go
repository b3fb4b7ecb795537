package manager_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/realm/openid"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
	"github.com/realmgate/realmgate/tfa"
)

func TestOpenID(t *testing.T) {
	const back = "http://127.0.0.1/callback"
	provider := servers.StartOpenID(t, back, servers.OpenIDUser{ID: "id1", Username: "alice", LastName: "Müller", Email: "alice@example.test", EmailVerified: true})
	m := open(t, openid.Type(openid.Options{}))
	require.NoError(t, addCorp(t, m, "openid", "", provider.Settings(), settings{"username-claim": "email", "autocreate": "1"}))
	visit := func() access.Callback {
		address, _, err := m.BeginRedirect(t.Context(), "corp", back)
		require.NoError(t, err)
		code, state := provider.Login(t, address, "alice")
		return access.Callback{Code: code, State: state, RedirectURL: back}
	}

	first := visit()
	session, err := m.FinishRedirect(t.Context(), first)
	require.NoError(t, err)
	assert.Equal(t, "alice@example.test@corp", session.User)
	assert.Equal(t, "Müller", user(t, m, session.User).LastName)

	crossed := visit()
	crossed.State = visit().State
	for _, refused := range []access.Callback{first, crossed} {
		_, err = m.FinishRedirect(t.Context(), refused)
		require.ErrorIs(t, err, access.ErrUnauthenticated)
	}
	require.ErrorIs(t, login(t, m, session.User, "user-pw", tfa.Answer{}), access.ErrUnauthenticated)
}

func TestOpenIDNames(t *testing.T) {
	const back = "http://127.0.0.1/callback"
	provider := servers.StartOpenID(t, back, servers.OpenIDUser{ID: strings.Repeat("5e", 32), Username: "alice", Email: "alice@example.test"})
	m := open(t, openid.Type(openid.Options{}))
	require.NoError(t, addCorp(t, m, "openid", "", provider.Settings(), settings{"autocreate": "1"}))
	loginWith := func(set settings) string {
		update(t, m, func(tx *access.Tx) error { return tx.ChangeRealm("corp", access.RealmChange{Settings: set}) })
		address, _, err := m.BeginRedirect(t.Context(), "corp", back)
		require.NoError(t, err)
		code, state := provider.Login(t, address, "alice")
		session, err := m.FinishRedirect(t.Context(), access.Callback{Code: code, State: state, RedirectURL: back})
		if err != nil {
			return err.Error()
		}
		_, err = m.VerifyTicket(t.Context(), session.Ticket)
		require.NoError(t, err)
		return session.User
	}
	first := loginWith(nil)
	assert.Regexp(t, `^sub~\w{26}@corp$`, first)
	assert.Equal(t, first, loginWith(nil))
	assert.Equal(t, access.ErrUnauthenticated.Error(), loginWith(settings{"username-claim": "email"}))
	assert.Equal(t, "alice@example.test@corp", loginWith(settings{"unverified-email": "1"}))
}
