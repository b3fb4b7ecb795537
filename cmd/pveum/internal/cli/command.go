package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/realmgate/realmgate/internal/api"
)

// command is an operation of the API, or one like it, on the command line.
type command struct {
	name, oldName, alias string
	short                string
	op                   api.Op
	// args are the parameters that go by position: "name", "[name]" or "name...".
	args string
	// omit are parameters that it does not offer, and extra those that it adds.
	omit  []string
	extra []api.Param
	// prepare adjusts what was given before it is checked.
	prepare func(given map[string][]string)
	// run, if set, is used in place of op.Run.
	run func(*invocation) (api.Result, error)
	// vet, if set, can refuse before a password is asked for.
	vet func(*invocation) error
	// layout is set for Proxmox VE's own commands that print something. Without
	// one, columns are what a table shows of a listing.
	layout  layout
	columns string
	// changes gives it --dry-run; a route other than GET has that anyway.
	changes   bool
	storeless bool
	// onlyDecides spares it reading the files under priv/.
	onlyDecides bool
}

// addedOptions are those that Proxmox VE's pveum does not have.
var addedOptions = []string{"dry-run", "force", "paths", "regenerate", "store-in-clear", "yescrypt", "audiences",
	"posix-groups", "nested-groups", "primary-groups", "account-control", "map-group-names", "pam-service", "issuer"}

// laterOptions came after the first release, and yield to all others when an
// option is abbreviated: -h is still --help.
var laterOptions = []string{"noborder", "noheader", "quiet", "human-readable", "for-proxmox", "unverified-email", "add-users", "remove-users"}

var dryRunParam = api.Param{Name: "dry-run", Kind: api.Flag, Help: "show the privileges that would be gained and lost, and write nothing"}

// askForIt stands for the value of a bare password option. No argument can hold a NUL.
const askForIt = "\x00"

func (c command) params() []api.Param {
	params := slices.DeleteFunc(slices.Clone(c.op.Params), func(p api.Param) bool {
		return p.Kind == api.Confirmation || p.Kind == api.Echo || slices.Contains(c.omit, p.Name)
	})
	params = append(params, c.extra...)
	if c.isChange() && !slices.ContainsFunc(params, named("dry-run")) {
		params = append(params, dryRunParam)
	}
	return params
}

func (c command) isChange() bool {
	return c.changes || c.op.Route != "" && !strings.HasPrefix(c.op.Route, "GET ")
}

func named(name string) func(api.Param) bool { return func(p api.Param) bool { return p.Name == name } }

func paramOf(arg string) string { return strings.Trim(arg, "[].") }

// mentions is an option's value: each time that it was given.
type mentions struct {
	param api.Param
	given map[string][]string
}

func (m mentions) String() string { return "" }

func (m mentions) Set(value string) error {
	m.given[m.param.Name] = append(m.given[m.param.Name], value)
	return nil
}

func (m mentions) Type() string {
	return cmp.Or(map[api.Kind]string{api.Flag: "bool", api.Number: "time", api.List: "list", api.Password: "password"}[m.param.Kind], "text")
}

func (a *app) build(c command, name string) *cobra.Command {
	params, args, given := c.params(), strings.Fields(c.args), map[string][]string{}
	cmd := &cobra.Command{
		Use: strings.TrimSpace(name + " " + strings.ToUpper(c.args)), Short: c.short, Aliases: strings.Fields(c.alias),
		ValidArgsFunction: a.completeArguments(c, args),
		RunE: func(cmd *cobra.Command, values []string) error {
			if !assign(given, args, values) {
				return fmt.Errorf("wrong number of arguments; usage: %s", cmd.UseLine())
			}
			return a.execute(cmd, c, given)
		},
	}
	for _, p := range params {
		if slices.ContainsFunc(args, func(arg string) bool { return paramOf(arg) == p.Name }) {
			continue
		}
		flag := cmd.Flags().VarPF(mentions{p, given}, p.Name, "", optionHelp(p))
		if p.Kind == api.Flag {
			flag.NoOptDefVal = "true"
		}
		completeWith(cmd, p.Name, a.completeParam(p.Name))
	}
	return cmd
}

func optionHelp(p api.Param) string {
	switch {
	case p.Kind == api.Password:
		return p.Help + "; it is asked for if it has no value"
	case p.Name == "expire":
		return "when it expires: Unix seconds, or a date such as 2027-01-31; 0 is never"
	case p.Required:
		return p.Help + " (required)"
	}
	return p.Help
}

// assign reports whether the number of values fits.
func assign(given map[string][]string, args, values []string) bool {
	for _, arg := range args {
		n := min(1, len(values))
		if strings.HasSuffix(arg, "...") {
			n = len(values)
		}
		if n == 0 && arg[0] != '[' {
			return false
		}
		given[paramOf(arg)], values = values[:n], values[n:]
	}
	return len(values) == 0
}
