package pam

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
)

var jo = realm.Credentials{Name: "jo", Password: "s3cret"}

func open(t *testing.T, kind realm.Type) realm.Realm {
	r, err := kind.Open(realm.Config{})
	require.NoError(t, err)
	return r
}

func TestWhatCWouldMisreadIsRefused(t *testing.T) {
	r := open(t, newType(Options{}, func(context.Context, Options, realm.Credentials) error { return nil }))
	require.NoError(t, r.Authenticate(t.Context(), jo))
	for _, c := range []realm.Credentials{
		{Name: "jo"}, {Password: "x"}, {Name: "root\x00jo", Password: "x"}, {Name: "jo", Password: "x\x00y"},
		{Name: "jo", Password: "x", ClientAddr: "::1\x00"},
	} {
		assert.ErrorIs(t, r.Authenticate(t.Context(), c), realm.ErrCredentials)
	}
}

func TestStuckCallsKeepTheirTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int32
		release := make(chan struct{})
		kind := newType(Options{MaxConcurrent: 2}, func(context.Context, Options, realm.Credentials) error {
			calls.Add(1)
			<-release
			return nil
		})
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		require.ErrorIs(t, open(t, kind).Authenticate(ctx, jo), context.Canceled)
		require.ErrorIs(t, open(t, kind).Authenticate(t.Context(), jo), context.DeadlineExceeded)
		require.ErrorContains(t, open(t, kind).Authenticate(t.Context(), jo), "busy")
		assert.EqualValues(t, 2, calls.Load())

		close(release)
		require.NoError(t, open(t, kind).Authenticate(t.Context(), jo))
	})
}

func TestServiceIsAFileName(t *testing.T) {
	_, err := Type(Options{Service: "/etc/myd/login"}).Open(realm.Config{})
	require.ErrorContains(t, err, "ConfDir")
}

func TestWhichPromptsAreAnswered(t *testing.T) {
	present := []string{"Password: ", "Password again:", "LDAP Password: ", "Password for new@NEW.TEST: ", "Password for new: ", "new's password:", "Renewal desk password:"}
	for _, change := range []string{
		"Enter new password: ", "New Kerberos password: ", "Retype new UNIX password:", "Password (new):", "New password for new:",
		"Neues Passwort: ", "Nouveau mot de passe : ", "新しいパスワード:", "Your password has expired. Pick another:",
	} {
		d := dialogue{user: "new"}
		d.hear("Warning: your password will expire in 3 days")
		for _, prompt := range present {
			require.True(t, d.mayAnswer(prompt), prompt)
		}
		assert.False(t, d.mayAnswer(change), change)
		assert.False(t, d.mayAnswer("Enter it again: "), change)
	}
	var d dialogue
	d.hear("Password expired.  You must change it now.")
	assert.False(t, d.mayAnswer("Password: "))
}
