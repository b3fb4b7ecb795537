package factor

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/textfile"
)

func FuzzFile(f *testing.F) {
	f.Add("# note\n" + fileOf(withTOTP, withYubico, withKey, withRecovery, `"totp-locked":true,"tfa-locked-until":5,"x":[1]`))
	f.Add(oldLine("jo@pve", "oath", `{"keys":"`+secret+`"}`) + oldLine("jo@pve", "sms", `{}`))
	for _, text := range brokenFiles {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		file, err := ParseFile([]byte(text))
		if err != nil {
			return
		}
		again, err := ParseFile(file.Format())
		require.NoError(t, err)
		require.Equal(t, string(file.Format()), string(again.Format()))
		for _, user := range file.Users() {
			before, after := Account{User: user, File: file}, Account{User: user, File: again}
			require.ElementsMatch(t, before.List(), after.List())
			wasRequired, _ := before.Required()
			isRequired, _ := after.Required()
			require.Equal(t, wasRequired, isRequired)
		}
	})
}

func FuzzState(f *testing.F) {
	f.Add(`{"version":1,"failures":3,"totp-spent":{"a":{"until":5,"expires":99}},"keys":{"k":{"counter":1}},"challenges":[{"id":"A","expires":99}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		state, err := ParseState("state", []byte(text))
		if err != nil {
			return
		}
		now := time.Unix(50, 0)
		again, err := ParseState("state", state.Format(now))
		require.NoError(t, err)
		require.Equal(t, state.Format(now), again.Format(now))
	})
}

func FuzzDatacenter(f *testing.F) {
	f.Add("webauthn: rp=Lab,id=example.org,allow-subdomains=0,origin=" + origin + "\nu2f: appid=" + origin)
	f.Fuzz(func(t *testing.T, text string) {
		site, err := ParseDatacenter([]byte(text))
		if err != nil || len(site.Origins) == 0 {
			return
		}
		again, err := ParseDatacenter(fmt.Appendf(nil, "webauthn: rp=%s,id=%s,allow-subdomains=%s\n", site.Name, site.ID,
			textfile.FormatFlag(site.AllowSubdomains)+",origin="+origin))
		require.NoError(t, err)
		again.Origins, again.AppID = site.Origins, site.AppID
		require.Equal(t, site, again)
	})
}

func FuzzKeysField(f *testing.F) {
	f.Add(secret + " v2-0x3132;" + strings.Repeat("ab", 20))
	f.Add("x!oath")
	f.Fuzz(func(t *testing.T, keys string) {
		if CheckKeys(keys, oath) != nil || IsMarker(keys) {
			return
		}
		a := account(t, "")
		a.Keys, a.Enforced = keys, oath
		listed := a.List()
		require.Equal(t, len(textfile.List(keys)) == 0, len(listed) == 0)
		a.store(a.entry())
		reload(t, a)
		require.Equal(t, listed, a.List())
	})
}
