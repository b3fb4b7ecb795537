// Package manager_test goes through access.Manager, on a folder, to real servers.
package manager_test

import (
	"log/slog"
	"maps"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

type settings = map[string]string

func open(t *testing.T, types ...realm.Type) *access.Manager {
	m, err := access.Open(t.Context(), config.Dir(t.TempDir()), access.Options{Realms: types, Logger: slog.New(slog.NewTextHandler(t.Output(), nil))})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	return m
}

func update(t *testing.T, m *access.Manager, change func(*access.Tx) error) {
	t.Helper()
	require.NoError(t, m.Admin().Update(t.Context(), change))
}

// addCorp adds the realm corp, if its server answers.
func addCorp(t *testing.T, m *access.Manager, realmType, bindPassword string, base, more settings) error {
	maps.Copy(base, more)
	return m.Admin().Update(t.Context(), func(tx *access.Tx) error {
		return tx.AddRealm("corp", realmType, access.RealmChange{Settings: base, BindPassword: &bindPassword, CheckConnection: true})
	})
}

// login also tries the ticket.
func login(t *testing.T, m *access.Manager, user, password string, answer tfa.Answer) error {
	session, err := m.Login(t.Context(), access.Credentials{User: user, Password: password, Answer: answer})
	if err == nil {
		_, err = m.VerifyTicket(t.Context(), session.Ticket)
	}
	return err
}

func user(t *testing.T, m *access.Manager, id string) access.User {
	t.Helper()
	found, err := m.Admin().User(id)
	require.NoError(t, err)
	return found
}
