package access_test

import (
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/tfa"
)

// proxmoxFiles is a folder that Proxmox VE wrote.
func proxmoxFiles(t testing.TB) files {
	all := files{}
	for _, name := range []string{"user.cfg", "domains.cfg", "authkey.pub", "priv/shadow.cfg", "priv/token.cfg", "priv/tfa.cfg"} {
		data, err := os.ReadFile("../testdata/pve-dir/" + name)
		require.NoError(t, err)
		all[name] = string(data)
	}
	return all
}

func pve9(o *access.Options) { o.Catalog = privilege.PVE9() }

func TestProxmoxFolderNeedsItsRelease(t *testing.T) {
	_, err := access.Open(t.Context(), config.Memory(asBytes(proxmoxFiles(t))), access.Options{})
	require.ErrorIs(t, err, access.ErrInvalid)
	require.ErrorContains(t, err, "pve9")
}

func TestProxmoxPasswordsAndTokenWork(t *testing.T) {
	s := openOn(t, config.Dir(newDir(t, proxmoxFiles(t))), pve9)
	require.Equal(t, access.Health{}, s.Health())
	require.NoError(t, s.verify(s.login("joe@pve").Ticket))
	_, err := s.try("developer1@pve", "pässwörd 密码", tfa.Answer{})
	require.NoError(t, err)
	require.Equal(t, access.ErrUnauthenticated, s.loginErr("gone@pve", tfa.Answer{}))

	require.NoError(t, s.verifyToken("joe@pve!monitoring", tokenSecret))
	assert.True(t, s.Checker().Allowed("joe@pve!monitoring", "/vms/100", privilege.VMAudit))
	assert.False(t, s.Checker().Allowed("joe@pve!monitoring", "/vms/100", privilege.VMConsole))

	c := s.challenge("two@pve")
	assert.Equal(t, tfa.Offer{TOTP: true, Recovery: []int{1}}, c.Offer)
	require.NoError(t, s.answer(c, s.rightCode()))
	key := tfa.Answer{Kind: tfa.Recovery, Value: "1111-2222-3333-4444"}
	require.NoError(t, s.loginErr("two@pve", key))
	require.Equal(t, access.ErrUnauthenticated, s.loginErr("two@pve", key))
	for _, name := range []string{"user.cfg", "domains.cfg", "priv/shadow.cfg", "priv/token.cfg"} {
		assert.Equal(t, proxmoxFiles(t)[name], s.file(name))
	}
}

func TestProxmoxTicket(t *testing.T) {
	data, err := os.ReadFile("../testdata/pve-ticket.txt")
	require.NoError(t, err)
	ticket := strings.TrimSpace(string(data))
	start := func(f files, accept bool) *site {
		s := open(t, f, pve9, func(o *access.Options) { o.ProxmoxTickets = accept })
		s.pass(time.Unix(1797845930, 0).Add(time.Minute).Sub(epoch))
		return s
	}
	require.ErrorIs(t, start(proxmoxFiles(t), false).verify(ticket), access.ErrUnauthenticated)

	s := start(proxmoxFiles(t), true)
	user, err := s.VerifyTicket(t.Context(), url.QueryEscape(ticket))
	require.NoError(t, err)
	assert.Equal(t, "joe@pve", user)
	require.ErrorIs(t, s.verify(strings.Replace(ticket, "joe", "two", 1)), access.ErrUnauthenticated)
	renewed, err := s.Renew(t.Context(), ticket)
	require.NoError(t, err)
	require.NoError(t, s.VerifyCSRFToken("joe@pve", renewed.CSRFToken))
	s.pass(2 * time.Hour)
	require.ErrorIs(t, s.verify(ticket), access.ErrUnauthenticated)

	rotated := proxmoxFiles(t)
	rotated["authkey.pub.old"], rotated["authkey.pub"] = rotated["authkey.pub"], "damaged"
	s = start(rotated, true)
	require.NoError(t, s.verify(ticket))
	require.ErrorContains(t, s.Health().LoginErr, "authkey.pub")

	for name, ending := range map[string]change{
		"logged out": logOut("joe@pve"),
		"disabled":   each(enable("joe@pve", false), enable("joe@pve", true)),
		"made anew":  each(deleteUser("joe@pve"), addUser("joe@pve")),
	} {
		s := start(proxmoxFiles(t), true)
		s.do(ending)
		assert.ErrorIs(t, s.verify(ticket), access.ErrUnauthenticated, name)
	}
}
