package cli

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
	"pgregory.net/rapid"

	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/testkit"
	"github.com/realmgate/realmgate/internal/textfile"
)

type record struct {
	Text  string              `json:"text"`
	Lists map[string][]string `json:"lists"`
}

func TestEveryFormatKeepsTextAsText(t *testing.T) {
	text := rapid.OneOf(rapid.StringN(0, 20, -1), rapid.SampledFrom([]string{"no", "1", "~", "a: b", "- x", "\x1b[2J", "\u009b", "\u202e", "\x7f", "#", "<<", "\ufeff"}))
	testkit.Property(t, func(t *rapid.T) {
		want := []record{{text.Draw(t, "text"), rapid.MapOf(text, rapid.SliceOf(text)).Draw(t, "lists")}}
		c := rapid.SampledFrom([]command{{columns: "text lists"}, {layout: listing("text lists")}}).Draw(t, "command")
		for format, decode := range map[string]func([]byte, any) error{"json": json.Unmarshal, "json-pretty": json.Unmarshal, "yaml": yaml.Unmarshal, "text": nil} {
			in := &invocation{app: &app{style: style{format: format, noBorder: true}}, Call: &api.Call{}}
			out, err := in.render(c, want)
			require.NoError(t, err)
			require.False(t, strings.ContainsFunc(strings.ReplaceAll(out, "\n", ""), textfile.IsHarmful), "%s: %q", format, out)
			if decode == nil {
				require.Equal(t, 2, strings.Count(out, "\n"))
				continue
			}
			var got []record
			require.NoError(t, decode([]byte(out), &got), out)
			require.Equal(t, want, got, out)
		}
	})
}

func TestTablesAlignWideCharacters(t *testing.T) {
	require.Equal(t, "密码  a\ne\u0301     b\n", align([][]string{{"密码", "a"}, {"e\u0301", "b", ""}}))
}

func TestWidth(t *testing.T) {
	for text, cells := range map[string]int{"Müller": 6, "密码。": 6, "ＡＢ": 4, "ｶﾅ": 2, "한글": 4, "\u1112\u1161\u11ab": 2, "🚀✅": 4, "e\u0301": 1, "a\u200db": 2} {
		require.Equal(t, cells, width(text), text)
	}
}

func TestQRCodeHasTwoRowsToALine(t *testing.T) {
	require.Equal(t, "\x1b[30;107m█▀▄ \x1b[0m\n\x1b[30;107m▀   \x1b[0m\n",
		drawQR([][]bool{{true, true, false, false}, {true, false, true, false}, {true, false, false, false}}))
}
