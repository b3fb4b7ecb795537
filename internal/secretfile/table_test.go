package secretfile

import (
	"maps"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/testkit"
)

const secret = "78403df1-32f7-47bf-b487-181b42af97f0"

var samples = map[*Format]string{
	&Passwords:    "jo@example.org:$5$a$b:\njürgen:!:\n",
	&TokenSecrets: "joe@pve!a1 " + secret + "\njürgen@pve!a2 " + TokenDigest(secret) + "\n",
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for format, text := range samples {
		clean, err := format.Parse([]byte(text))
		require.NoError(t, err)
		assert.Equal(t, text, string(clean.Format()))
		for name, data := range testkit.SavedForms(text) {
			table, err := format.Parse(data)
			require.NoError(t, err, name)
			assert.Equal(t, maps.Collect(clean.All()), maps.Collect(table.All()), name)
		}
	}
	for name, data := range testkit.SavedForms("pä ss#\n") {
		password, err := BindPassword("a.pw", data)
		require.NoError(t, err)
		assert.Equal(t, "pä ss#", password, name)
	}
	password, err := BindPassword("a.pw", []byte("#1 secret\n"))
	require.NoError(t, err)
	assert.Equal(t, "#1 secret", password)
}

func TestBadLinesAreLocatedAndNotQuoted(t *testing.T) {
	for format, lines := range map[*Format][]string{
		&Passwords:    {"hunter2", "joe:x:hunter2:", "jürgen:hunter2:"},
		&TokenSecrets: {"hunter2", "joe@pve!a3 hunter2", "joe@pve!a3=" + secret},
	} {
		for _, line := range lines {
			_, err := format.Parse([]byte(samples[format] + line))
			require.ErrorContains(t, err, format.File+":3: ", line)
			assert.NotContains(t, err.Error(), "hunter2")
		}
	}
}

func TestTokenMatches(t *testing.T) {
	digest := TokenDigest(secret)
	assert.True(t, TokenMatches(secret, secret))
	assert.True(t, TokenMatches(digest, secret))
	assert.False(t, TokenMatches(digest, digest))
	assert.False(t, TokenMatches(digest, names.NewUUID()))
	assert.False(t, TokenMatches("", ""))
}

func FuzzTables(f *testing.F) {
	for _, text := range samples {
		f.Add([]byte("# note\n" + text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = BindPassword("a.pw", data) // must not panic
		for _, format := range []Format{Passwords, TokenSecrets, TicketKeys, Logouts} {
			if table, err := format.Parse(data); err == nil {
				again, err := format.Parse(table.Format())
				require.NoError(t, err)
				require.Equal(t, maps.Collect(table.All()), maps.Collect(again.All()))
			}
		}
	})
}
