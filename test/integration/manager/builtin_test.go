package manager_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/test/integration/internal/yubi"
	"github.com/realmgate/realmgate/tfa"
)

const password = "pässwörd 密码"

func output(t *testing.T, name string, args ...string) string {
	out, err := exec.CommandContext(t.Context(), name, args...).Output()
	require.NoError(t, err, name)
	return strings.TrimSpace(string(out))
}

// Proxmox VE checks passwords with Perl's crypt.
func TestPerlAcceptsNewHashes(t *testing.T) {
	for _, yescrypt := range []bool{false, true} {
		dir := t.TempDir()
		m, err := access.Open(t.Context(), config.Dir(dir), access.Options{Yescrypt: yescrypt})
		require.NoError(t, err)
		update(t, m, func(tx *access.Tx) error {
			return errors.Join(tx.AddUser("joe@pve", access.UserChange{}), tx.SetPassword("joe@pve", password))
		})
		require.NoError(t, m.Close())
		shadow, err := os.ReadFile(filepath.Join(dir, "priv", "shadow.cfg"))
		require.NoError(t, err)
		hash := strings.Split(string(shadow), ":")[1]
		require.Equal(t, hash, output(t, "perl", "-e", "print crypt($ARGV[0], $ARGV[1])", password, hash))
	}
}

func TestEnforcedFactors(t *testing.T) {
	const secret = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	server := yubi.Start(t)
	for _, c := range []struct {
		setting, keys string
		next          func() string
	}{
		{"type=oath,digits=8,step=60", secret, func() string { return output(t, "oathtool", "--totp", "-d8", "-s60", "-b", secret) }},
		{server.Setting, yubi.PublicID, func() string { return server.OTP(t) }},
	} {
		m := open(t)
		update(t, m, func(tx *access.Tx) error {
			return errors.Join(tx.ChangeRealm("pve", access.RealmChange{Settings: settings{"tfa": c.setting}}),
				tx.AddUser("joe@pve", access.UserChange{Keys: &c.keys}), tx.SetPassword("joe@pve", password))
		})
		var challenge *access.Challenge
		require.ErrorAs(t, login(t, m, "joe@pve", password, tfa.Answer{}), &challenge)
		answer, err := tfa.ParseAnswer(c.next())
		require.NoError(t, err)
		_, err = m.Answer(t.Context(), access.Reply{User: challenge.User, Ticket: challenge.Ticket, Answer: answer})
		require.NoError(t, err)
		require.Same(t, access.ErrUnauthenticated, login(t, m, "joe@pve", password, answer), "a replay")
	}
}
