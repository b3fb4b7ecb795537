package cli

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/testkit"
)

func optionsBelow(cmd *cobra.Command, present map[string][]string) map[string][]string {
	words := append([]string{}, cmd.Aliases...)
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) { words = append(words, "--"+f.Name) })
	present[cmd.CommandPath()] = words
	for _, sub := range cmd.Commands() {
		optionsBelow(sub, present)
	}
	return present
}

func TestReleasedOptionsStay(t *testing.T) {
	testkit.StillHas(t, "testdata/options.txt", optionsBelow(new(app).newRoot(), map[string][]string{}))
}

func TestReleasedAbbreviationsStay(t *testing.T) {
	data, err := os.ReadFile("testdata/options.txt")
	require.NoError(t, err)
	released := map[string][]string{}
	for line := range strings.Lines(string(data)) {
		name, words, _ := strings.Cut(line, ":")
		released[name] = slices.DeleteFunc(strings.Fields(words), func(word string) bool {
			option, isOption := strings.CutPrefix(word, "--")
			return !isOption || slices.Contains(laterOptions, option)
		})
	}
	root := new(app).newRoot()
	for name, own := range released {
		all := slices.Concat(own, released["pveum"])
		for _, option := range own {
			for end := len("--x"); end < len(option); end++ {
				prefix := option[:end]
				if slices.ContainsFunc(all, func(other string) bool { return other != option && strings.HasPrefix(other, prefix) }) {
					continue
				}
				args, err := normalize(root, append(strings.Fields(name)[1:], prefix+"=1"))
				if assert.NoError(t, err, "a new option belongs in laterOptions") {
					assert.Contains(t, args, option+"=1")
				}
			}
		}
	}
}
