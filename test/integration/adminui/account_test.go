package adminui_test

import (
	"encoding/base64"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/pquerna/otp"
	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/test/integration/internal/browser"
)

// scan reads the page's QR code as a phone would.
func (s site) scan() *otp.Key {
	png, err := base64.StdEncoding.DecodeString(s.Ask(`document.images[0].naturalWidth && document.images[0].src.split(",")[1]`))
	require.NoError(s.T, err)
	file := filepath.Join(s.T.TempDir(), "key.png")
	require.NoError(s.T, os.WriteFile(file, png, 0o600))
	uri, err := exec.CommandContext(s.T.Context(), "zbarimg", "--quiet", "--raw", "--nodbus", file).Output()
	require.NoError(s.T, err)
	key, err := otp.NewKeyFromURL(string(uri))
	require.NoError(s.T, err)
	return key
}

func TestSecondFactors(t *testing.T) {
	const own = "Your current password"
	s := start(t)
	s.Plug(t, browser.CTAP2)
	assert.Empty(t, s.Ask("document.cookie"), "scripts cannot read the ticket")

	s.Click("My account", "Add authenticator app")
	assert.Equal(t, "Example", s.scan().Issuer())
	s.Fill("Issuer, as the app shows it", "Our backups")
	s.Click("New key")
	key := s.scan()
	assert.Equal(t, "Our backups", key.Issuer())
	code := func(ahead time.Duration) string {
		code, err := totp.GenerateCode(key.Secret(), time.Now().Add(ahead))
		require.NoError(t, err)
		return code
	}
	s.Fill("Code from the app", code(time.Hour), own, password)
	s.Click("Add app")
	s.Look("totp-refused")
	s.Fill("Code from the app", code(0), own, password)
	s.Click("Add app", "Add security key")

	s.Fill("Description", "Blue <b>key</b>", own, "wrong")
	s.Toggle("Add key")
	s.Do(chromedp.WaitVisible(chromedp.CSS("#f-current[aria-invalid]")))
	assert.Contains(t, s.Text("#problem"), "not accepted")
	s.Fill(own, password)
	s.Click("Add key", "Make recovery keys")
	s.Fill(own, password)
	s.Click("Make keys")
	s.Look("recovery-keys")
	recovery := strings.Fields(s.Text("#secret"))
	require.Len(t, recovery, 10)
	s.Click("Done")
	assert.Regexp(t, "Authenticator app .*Security key Blue <b>key</b>.*Recovery keys", s.Text("#factors"))
	s.Look("account-with-factors")

	for name, answer := range map[string]func(){
		"an app":         func() { s.Press(code(30 * time.Second)) }, // the enrolment has spent the present code
		"a security key": func() { s.Look("challenge"); s.Click("Use my security key") },
		"a recovery key": func() { s.Press(recovery[0]) },
	} {
		s.Click("Log out")
		s.LogIn("admin", password)
		s.Press(code(time.Hour))
		require.Contains(t, s.Text("#problem"), "not accepted", name)
		require.Empty(t, s.Caller(), name)
		answer()
		require.Equal(t, "admin@pve", s.Caller(), name)
	}
}
