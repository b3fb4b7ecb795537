package cli

import (
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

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
