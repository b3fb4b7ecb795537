// Package realms_test tries each realm type against a real server.
package realms_test

import (
	"context"
	"maps"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
)

type settings = map[string]string

// open lays the settings over each other. The made-up setting "password" is the
// stored bind password.
func open(t *testing.T, kind realm.Type, layers ...settings) realm.Realm {
	t.Helper()
	all := settings{}
	for _, layer := range layers {
		maps.Copy(all, layer)
	}
	r, err := kind.Open(realm.Config{
		Realm:        config.Realm{ID: "corp", Type: kind.Name, Settings: all},
		BindPassword: func(context.Context) (string, error) { return all["password"], nil },
	})
	require.NoError(t, err)
	return r
}

func login(t *testing.T, r realm.Realm, name, password string) error {
	return r.Authenticate(t.Context(), realm.Credentials{Name: name, Password: password})
}

func probe(t *testing.T, r realm.Realm) error { return r.(realm.Prober).Probe(t.Context()) }

func list(t *testing.T, r realm.Realm) (*realm.Listing, error) {
	return r.(realm.Lister).List(t.Context(), realm.ListOptions{Groups: true})
}

// directory returns the listed users, and each group's members, by name.
func directory(t *testing.T, r realm.Realm) (users map[string]realm.User, groups map[string]string) {
	t.Helper()
	listing, err := list(t, r)
	require.NoError(t, err)
	users, groups = map[string]realm.User{}, map[string]string{}
	for _, user := range listing.Users {
		users[user.Name] = user
	}
	for _, group := range listing.Groups {
		groups[group.Name] = strings.Join(group.Members, " ")
	}
	return users, groups
}

func requireOutage(t *testing.T, err error, texts ...string) {
	t.Helper()
	require.Error(t, err)
	require.NotErrorIs(t, err, realm.ErrCredentials)
	for _, text := range texts {
		require.ErrorContains(t, err, text)
	}
}
