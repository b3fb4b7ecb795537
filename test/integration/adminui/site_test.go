package adminui_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
	"github.com/realmgate/realmgate/realm/openid"
	"github.com/realmgate/realmgate/test/integration/internal/browser"
	"github.com/realmgate/realmgate/tfa"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

const password = "correct-horse"

// site is the pages over TLS, with admin@pve logged in.
type site struct {
	browser.Person
	m     *access.Manager
	url   string
	ahead *atomic.Int64 // how far the Manager's clock is
	slow  slowDirectory
}

// slowDirectory lists nobody, once it is closed.
type slowDirectory chan struct{}

func (slowDirectory) Authenticate(context.Context, realm.Credentials) error {
	return realm.ErrCredentials
}

func (d slowDirectory) List(ctx context.Context, opts realm.ListOptions) (*realm.Listing, error) {
	opts.Progress(1200, 30)
	select {
	case <-d:
	case <-ctx.Done():
	}
	return &realm.Listing{}, ctx.Err()
}

func start(t *testing.T) site {
	mux := http.NewServeMux()
	origin := browser.Serve(t, mux)
	keys, err := webauthn.New(webauthn.Options{Site: tfa.Site{Origins: []string{origin}}})
	require.NoError(t, err)
	ahead, slow := new(atomic.Int64), make(slowDirectory)
	slowType := realm.Type{Name: "slow", Open: func(realm.Config) (realm.Realm, error) { return slow, nil }}
	store := config.Dir(t.TempDir())
	m, err := access.Open(t.Context(), store, access.Options{
		Realms: []realm.Type{ldap.Type(ldap.Options{}), openid.Type(openid.Options{}), slowType}, SecurityKeys: keys, Logger: slog.New(slog.DiscardHandler),
		RunSyncJobs: true, Now: func() time.Time { return time.Now().Add(time.Duration(ahead.Load())) },
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	mux.Handle("/admin/", adminui.New(m, adminui.Options{Prefix: "/admin", Name: "Example", Store: store}))

	s := site{browser.NewPerson(t), m, origin + "/admin", ahead, slow}
	s.update(func(tx *access.Tx) error {
		return errors.Join(tx.AddUser("admin@pve", access.UserChange{}), tx.SetPassword("admin@pve", password),
			tx.Grant(access.Grant{Path: "/", Members: []string{"admin@pve"}, Roles: []string{privilege.Administrator}}))
	})
	s.Open(t, s.url)
	s.LogIn("admin", password)
	return s
}

func (s site) update(change func(*access.Tx) error) {
	s.T.Helper()
	require.NoError(s.T, s.m.Admin().Update(s.T.Context(), change))
}

func (s site) become(user string) {
	s.T.Helper()
	s.Click("Log out")
	s.LogIn(user, password)
	require.Equal(s.T, user, s.Caller())
}

func (s site) holds(user, path string, priv privilege.Name) bool {
	return s.m.Checker().Allowed(user, path, priv)
}
