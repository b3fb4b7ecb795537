package promises

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor/softkey"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
	"github.com/realmgate/realmgate/tfa/webauthn"
)

// testdata/store-1 was written by the first release, at the time below, and
// store-1.json is what its clients held. Neither is ever made again: if a test
// here fails, the code is wrong.
var written = time.Unix(1_800_000_000, 0)

const (
	password = "correct horse"
	secret   = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	site     = "https://backups.example.org"
)

type clients struct {
	Ticket, CSRFToken, EndedTicket string
	Challenge                      string
	Tokens                         map[string]string
	Recovery                       []string // the first is spent
	SpentState, OpenState          string
}

// directory accepts the realm's bind password as anyone's, and so shows that it is read.
type directory struct{ realm.Config }

func (d directory) Authenticate(ctx context.Context, c realm.Credentials) error {
	if stored, err := d.BindPassword(ctx); err != nil || stored != c.Password {
		return errors.Join(realm.ErrCredentials, err)
	}
	return nil
}

func (directory) AuthURL(context.Context, realm.Flow) (string, error) { return site, nil }

func (directory) Exchange(context.Context, realm.Flow, string) (realm.Identity, error) {
	return realm.Identity{Name: "visitor"}, nil
}

func options(t *testing.T, now time.Time) access.Options {
	keys, err := webauthn.New(webauthn.Options{})
	require.NoError(t, err)
	open := func(c realm.Config) (realm.Realm, error) { return directory{c}, nil }
	return access.Options{
		Realms: []realm.Type{{Name: "ldap", Open: open}, {Name: "openid", Open: open}}, SecurityKeys: keys,
		Now: func() time.Time { return now }, Logger: slog.New(slog.DiscardHandler),
	}
}

func securityKey(t *testing.T, seed byte) *softkey.Key {
	signer, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), bytes.Repeat([]byte{seed}, 32))
	require.NoError(t, err)
	key := softkey.New(t, site)
	key.ID, key.Signer = bytes.Repeat([]byte{seed}, 16), signer
	return key
}

func code(t *testing.T, at time.Time) tfa.Answer {
	code, err := totp.GenerateCode(secret, at)
	require.NoError(t, err)
	return tfa.Answer{Kind: tfa.TOTP, Value: code}
}

func challengeFor(t *testing.T, m *access.Manager, user string) *access.Challenge {
	_, err := m.Login(t.Context(), access.Credentials{User: user, Password: password})
	challenge, ok := errors.AsType[*access.Challenge](err)
	require.True(t, ok, "%v", err)
	return challenge
}

func touch(t *testing.T, m *access.Manager, user string, key *softkey.Key) error {
	challenge := challengeFor(t, m, user)
	_, err := m.Answer(t.Context(), access.Reply{User: user, Ticket: challenge.Ticket, Answer: tfa.Answer{Kind: tfa.WebAuthn, Value: key.Get(challenge.Offer.WebAuthn)}})
	return err
}

func copyOfStore1(t *testing.T) string {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/store-1")))
	return dir
}

func open(t *testing.T, dir string) *access.Manager {
	return openStore(t, config.Dir(dir, config.PollEvery(10*time.Millisecond)))
}

func openStore(t *testing.T, store config.Store) *access.Manager {
	m, err := access.Open(t.Context(), store, options(t, written.Add(5*time.Second)))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	require.Equal(t, access.Health{}, m.Health())
	return m
}

func TestStore1OpensWhole(t *testing.T) { checkStore1(t, open(t, copyOfStore1(t))) }

func checkStore1(t *testing.T, m *access.Manager) {
	data, err := os.ReadFile("testdata/store-1.json")
	require.NoError(t, err)
	var held clients
	require.NoError(t, json.Unmarshal(data, &held))

	// A change rewrites files, and must lose nothing either.
	require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error {
		err := tx.AddUser("later@pve", access.UserChange{})
		_, tokenErr := tx.AddToken("later@pve!later", access.TokenChange{})
		_, keysErr := tx.AddRecoveryKeys("later@pve")
		return errors.Join(err, tokenErr, keysErr, tx.SetPassword("later@pve", password), tx.ChangeRealm("pam", access.RealmChange{Settings: map[string]string{"comment": "later"}}))
	}))
	t.Run("records", func(t *testing.T) { checkRecords(t, m) })
	t.Run("tickets and tokens", func(t *testing.T) { checkCredentials(t, m, held) })
	t.Run("second factors", func(t *testing.T) { checkFactors(t, m, held) })
}

func checkRecords(t *testing.T, m *access.Manager) {
	joe, err := m.Admin().User("joe@pve")
	require.NoError(t, err)
	require.Equal(t, access.User{
		ID: "joe@pve", Enabled: true, Expire: time.Unix(4102444800, 0), FirstName: "Jürgen", LastName: "密码", Email: "joe@example.org",
		Comment: "a: 100%", Groups: []string{"ops"},
		Tokens: []access.Token{{ID: "joe@pve!clear", Full: true}, {ID: "joe@pve!digest", Expire: time.Unix(4102444800, 0), Comment: "cron"}},
	}, joe)
	pool, err := m.Admin().Pool("dev/web")
	require.NoError(t, err)
	require.Equal(t, "web tier", pool.Comment)
	require.ElementsMatch(t, []string{"/vms/100", "/storage/local", "/repos/büro 1"}, pool.Members)
	corp, err := m.Admin().Realm("corp")
	require.NoError(t, err)
	require.Equal(t, map[string]string{
		"comment": "Büro: LDAP", "server1": "ldap.example.org", "base_dn": "OU=My Users,DC=x", "user_attr": "uid", "nested-groups": "1", "tfa": "type=oath",
	}, corp.Settings)

	for _, c := range []struct {
		user, path string
		priv       privilege.Name
		want       bool
	}{
		{"joe@pve", "/repos/büro 1", "Backup.Run", true},
		{"joe@pve", "/repos/other", "Backup.Run", false},
		{"joe@pve", "/vms/100", "Backup.Run", true},
		{"joe@pve", "/nodes/n1", privilege.SysConsole, true},
		{"joe@pve", "/nodes/n1/x", privilege.SysConsole, false},
		{"joe@pve", "/storage/local", "Backup.Run", false},
		{"joe@pve!digest", "/vms/100", "Backup.Run", true},
		{"joe@pve!digest", "/nodes/n1", privilege.SysConsole, false},
		{"joe@pve!clear", "/nodes/n1", privilege.SysConsole, true},
		{"off@pve", "/vms/100", "Backup.Run", false},
	} {
		require.Equal(t, c.want, m.Checker().Allowed(c.user, c.path, c.priv), c)
	}
}

func checkCredentials(t *testing.T, m *access.Manager, held clients) {
	user, err := m.VerifyTicket(t.Context(), held.Ticket)
	require.NoError(t, err)
	require.Equal(t, "joe@pve", user)
	require.NoError(t, m.VerifyCSRFToken(user, held.CSRFToken))
	_, err = m.VerifyTicket(t.Context(), held.EndedTicket)
	require.ErrorIs(t, err, access.ErrUnauthenticated)
	require.Len(t, held.Tokens, 2)
	for id, secret := range held.Tokens {
		_, err = m.VerifyToken("PVEAPIToken=" + id + "=" + secret)
		require.NoError(t, err, id)
	}
	_, err = m.Login(t.Context(), access.Credentials{User: "joe@pve", Password: password})
	require.NoError(t, err)
	_, err = m.FinishRedirect(t.Context(), access.Callback{State: held.SpentState, Code: "code", RedirectURL: site})
	require.ErrorIs(t, err, access.ErrUnauthenticated)
	_, err = m.FinishRedirect(t.Context(), access.Callback{State: held.OpenState, Code: "code", RedirectURL: site})
	require.NoError(t, err)
}

func checkFactors(t *testing.T, m *access.Manager, held clients) {
	answer := func(a tfa.Answer) error {
		_, err := m.Answer(t.Context(), access.Reply{User: "two@pve", Ticket: held.Challenge, Answer: a})
		return err
	}
	require.ErrorIs(t, answer(code(t, written)), access.ErrUnauthenticated, "a spent code")
	require.ErrorIs(t, answer(tfa.Answer{Kind: tfa.Recovery, Value: held.Recovery[0]}), access.ErrUnauthenticated, "a spent key")
	require.NoError(t, answer(code(t, written.Add(30*time.Second))))
	_, err := m.Login(t.Context(), access.Credentials{User: "two@pve", Password: password, Answer: tfa.Answer{Kind: tfa.Recovery, Value: held.Recovery[9]}})
	require.NoError(t, err)

	key := securityKey(t, 1)
	key.Counter = 3
	require.ErrorIs(t, touch(t, m, "two@pve", key), access.ErrUnauthenticated, "a counter that goes back")
	key.Counter = 8
	require.NoError(t, touch(t, m, "two@pve", key))
	u2f := securityKey(t, 2)
	u2f.AppID = site
	require.NoError(t, touch(t, m, "two@pve", u2f))

	require.True(t, challengeFor(t, m, "yubi@keys").Offer.Yubico)
	_, err = m.Login(t.Context(), access.Credentials{User: "legacy@corp", Password: password, Answer: code(t, written)})
	require.NoError(t, err)
	_, err = m.Login(t.Context(), access.Credentials{User: "locked@corp", Password: password, Answer: code(t, written)})
	require.ErrorIs(t, err, tfa.ErrLocked)
}

func TestAnUpdateThatRelease1LeftHalfDoneCounts(t *testing.T) {
	dir := copyOfStore1(t)
	users, err := os.ReadFile(filepath.Join(dir, "user.cfg"))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(dir, ".user.cfg.staged"), append(users, "acl:1:/vms/100:joe@pve:NoAccess:\n"...), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, ".journal"), []byte("remove priv/token.cfg\nwrite user.cfg\n"), 0o600))
	m := open(t, dir)
	require.False(t, m.Checker().Allowed("joe@pve", "/vms/100", "Backup.Run"))
	require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error { return tx.AddGroup("later", access.GroupChange{}) }))
	require.NoFileExists(t, filepath.Join(dir, "priv/token.cfg"))
}
