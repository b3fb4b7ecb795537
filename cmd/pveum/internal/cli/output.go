package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"github.com/realmgate/realmgate/internal/api"
)

var formats = []string{"text", "json", "json-pretty", "yaml"}

// style is how results are shown.
type style struct {
	format                    string
	noBorder, noHeader, quiet bool
}

func (s *style) addOptions(flags *pflag.FlagSet) {
	flags.StringVar(&s.format, "output-format", "text", "`format`: text, json, json-pretty or yaml")
	flags.BoolVar(&s.noBorder, "noborder", false, "draw no lines in a table")
	flags.BoolVar(&s.noHeader, "noheader", false, "leave out a table's header")
	flags.BoolVar(&s.quiet, "quiet", false, "print no result")
	flags.Bool("human-readable", true, "changes nothing, as in Proxmox VE's tables of these commands")
}

// print shows nothing for a nil result, in any format.
func (in *invocation) print(c command, result api.Result) error {
	if result == nil || in.quiet {
		return nil
	}
	text, err := in.render(c, result)
	if err == nil {
		_, err = io.WriteString(in.stdout, text)
	}
	return err
}

func (in *invocation) render(c command, result api.Result) (string, error) {
	if words, ok := result.(fmt.Stringer); ok && in.format == "text" {
		return harmlessLines(words.String()), nil
	}
	indent, newline := "", ""
	if in.format == "json-pretty" {
		indent, newline = "  ", "\n"
	}
	encoded, err := encode(result, indent)
	var tree node
	if err == nil {
		err = json.Unmarshal([]byte(encoded), &tree)
	}
	isProxmox := c.layout != nil && !in.DryRun
	switch {
	case err != nil:
		return "", err
	case in.format == "yaml":
		return "---\n" + strings.Join(tree.yaml(), "\n") + "\n", nil
	case in.format == "text" && isProxmox:
		return c.layout(in, tree), nil
	case in.format == "text":
		return tree.table(strings.Fields(c.columns), in.style), nil
	case isProxmox:
		encoded = tree.json(newline) + "\n"
	}
	return harmlessJSON(encoded), nil
}
