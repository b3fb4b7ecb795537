// Package factors_test tries the second factors against other people's programs.
package factors_test

import (
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/test/integration/internal/yubi"
	"github.com/realmgate/realmgate/tfa"
)

func account(t *testing.T, setting, file string) *factor.Account {
	enforced, err := realmkeys.ParseEnforced(setting)
	require.NoError(t, err)
	parsed, err := factor.ParseFile([]byte(file))
	require.NoError(t, err)
	return &factor.Account{User: "jo@pve", Enforced: enforced, File: parsed, State: &factor.State{}, Now: time.Unix(1800000000, 0)}
}

func output(t *testing.T, name string, args ...string) string {
	out, err := exec.Command(name, args...).Output()
	require.NoError(t, err, name)
	return strings.TrimSpace(string(out))
}

func oathtool(t *testing.T, a *factor.Account, args ...string) string {
	return output(t, "oathtool", append([]string{fmt.Sprintf("--now=@%d", a.Now.Unix())}, args...)...)
}

func TestOathtoolEnrolsAndLogsIn(t *testing.T) {
	for setting, flags := range map[string][]string{
		"":                           {"--totp"},
		"type=oath,digits=7":         {"--totp", "-d7"},
		"type=oath,digits=8,step=60": {"--totp", "-d8", "-s60"},
	} {
		a := account(t, setting, "")
		key, err := a.NewTOTPKey("Example")
		require.NoError(t, err)
		args := append([]string{"-b", key.Secret()}, flags...)
		_, err = a.AddTOTP("phone", key.URI(), oathtool(t, a, args...))
		require.NoError(t, err, setting)

		a.Now = a.Now.Add(time.Minute)
		answer := tfa.Answer{Kind: tfa.TOTP, Value: oathtool(t, a, args...)}
		require.NoError(t, a.Answer("", answer), setting)
		require.ErrorIs(t, a.Answer("", answer), factor.ErrWrong, setting)
	}
}

func TestOathtoolWithAHexKeyInUserCfg(t *testing.T) {
	a := account(t, "type=oath", "")
	a.Keys = hex.EncodeToString([]byte("twenty bytes of key!"))
	require.NoError(t, a.Answer("", tfa.Answer{Kind: tfa.TOTP, Value: oathtool(t, a, "--totp", a.Keys)}))
}

func TestZbarimgReadsTheQRImage(t *testing.T) {
	key, err := tfa.NewTOTPKey(tfa.TOTPOptions{Issuer: "Büro: R&D", User: "jo@example.org@corp"})
	require.NoError(t, err)
	image, err := key.PNG()
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "key.png")
	require.NoError(t, os.WriteFile(path, image, 0o600))
	require.Equal(t, key.URI(), output(t, "zbarimg", "--nodbus", "--quiet", "--raw", path))
}

func TestYubiserverAcceptsAnOTPOnce(t *testing.T) {
	server := yubi.Start(t)
	a := account(t, server.Setting, "")
	_, err := a.AddYubico("key", server.OTP(t))
	require.NoError(t, err)
	login := func(otp string) error {
		answer, err := tfa.ParseAnswer(otp)
		require.NoError(t, err)
		a.Yubico = factor.YubicoVerdict{}
		require.ErrorIs(t, a.Answer("", answer), factor.ErrAskYubico)
		a.Yubico = factor.AskYubico(t.Context(), nil, a.Enforced, answer)
		return a.Answer("", answer)
	}
	otp := server.OTP(t)
	require.NoError(t, login(otp))
	require.ErrorIs(t, login(otp), factor.ErrWrong, "a replay")
	require.ErrorIs(t, login(yubi.PublicID+strings.Repeat("cb", 16)), factor.ErrWrong, "a made-up OTP")
	require.NoError(t, login(server.OTP(t)))

	a.Enforced.ID = "99"
	require.ErrorIs(t, login(server.OTP(t)), factor.ErrUnavailable, "an unknown client id")
}
