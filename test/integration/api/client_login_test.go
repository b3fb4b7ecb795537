package api_test

import (
	"testing"
	"time"

	"github.com/luthermonson/go-proxmox"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func byPassword(base, user, password string, opts ...proxmox.Option) *proxmox.Client {
	return proxmox.NewClient(base, append(opts, proxmox.WithCredentials(&proxmox.Credentials{Username: user, Password: password}))...)
}

// works makes a request that needs a caller, and for a ticket its CSRF token.
func works(t *testing.T, c *proxmox.Client, user string) error {
	return c.Post(t.Context(), "/access/users/"+user+"/token/t"+time.Now().Format("150405.000000"), nil, nil)
}

func TestClientLogsInByPassword(t *testing.T) {
	base, _, _ := serve(t)
	c := byPassword(base, "nobody", password, proxmox.WithDefaultRealm("pve"))
	require.NoError(t, works(t, c, "nobody@pve"))
	assert.Equal(t, "nobody@pve", c.Session().Username)
	require.NoError(t, c.RefreshTicket(t.Context()))
	require.NoError(t, works(t, proxmox.NewClient(base, proxmox.WithSession(c.Session().Ticket, c.Session().CSRFPreventionToken)), "nobody@pve"))

	assert.True(t, proxmox.IsForbidden(c.NewGroup(t.Context(), "new", "")))
	assert.True(t, proxmox.IsNotAuthorized(works(t, byPassword(base, "nobody@pve", "wrong"), "nobody@pve")))
}

func TestClientLogsInByPasswordAndTOTP(t *testing.T) {
	base, _, _ := serve(t)
	c := byPassword(base, "nobody@pve", password)
	id, err := c.NewTFAEntry(t.Context(), "nobody@pve", &proxmox.TFAEntryOptions{Type: "totp", TOTP: totpURI, Value: code(t, 0), Password: password})
	require.NoError(t, err)
	require.NoError(t, c.UpdateTFAEntry(t.Context(), "nobody@pve", id, &proxmox.TFAEntryUpdateOptions{Description: "Phone", Password: password}))

	next := code(t, 30*time.Second) // the enrolment has spent the present one
	assert.True(t, proxmox.IsNotAuthorized(works(t, byPassword(base, "nobody@pve", password), "nobody@pve")), "with no code")
	c = byPassword(base, "nobody@pve", password, proxmox.WithOTP(next))
	require.NoError(t, works(t, c, "nobody@pve"))
	require.NoError(t, c.RefreshTicket(t.Context()), "with no new code")
	assert.True(t, proxmox.IsNotAuthorized(works(t, byPassword(base, "nobody@pve", password, proxmox.WithOTP(next)), "nobody@pve")), "a used code")

	all, err := c.TFAUsers(t.Context())
	require.NoError(t, err)
	require.Len(t, all, 1)
	entry, err := c.TFAEntry(t.Context(), "nobody@pve", id)
	require.NoError(t, err)
	assert.Equal(t, proxmox.TFAEntryInfo{ID: id, Type: "totp", Description: "Phone", Created: entry.Created, Enable: true}, *entry)
	assert.Equal(t, []proxmox.TFAEntryInfo{*entry}, all[0].Entries)
}

func TestClientLogsInByToken(t *testing.T) {
	base, _, _ := serve(t)
	require.NoError(t, works(t, proxmox.NewClient(base, proxmox.WithAPIToken("admin@pve!strong", tokenSecret)), "nobody@pve"))
	assert.True(t, proxmox.IsForbidden(works(t, proxmox.NewClient(base, proxmox.WithAPIToken("admin@pve!bare", tokenSecret)), "admin@pve")))
	assert.True(t, proxmox.IsNotAuthorized(works(t, proxmox.NewClient(base, proxmox.WithAPIToken("admin@pve!strong", "wrong")), "nobody@pve")))
}

func TestClientLogsInByOpenID(t *testing.T) {
	provider, sso := startProvider(t)
	base, _, _ := serve(t, sso)
	c := proxmox.NewClient(base)
	authURL, err := c.OpenIDAuthURL(t.Context(), "sso", callback)
	require.NoError(t, err)
	grant, state := provider.Login(t, authURL, "ann")
	login, err := c.OpenIDLogin(t.Context(), grant, state, callback)
	require.NoError(t, err)
	require.NoError(t, works(t, proxmox.NewClient(base, proxmox.WithSession(login.Ticket, login.CSRFPreventionToken)), "id1@sso"))
}
