// Package cli is the pveum command.
package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/realmgate/realmgate/internal/storeurl"
	"github.com/realmgate/realmgate/internal/textfile"
)

// The exit codes besides 0.
const (
	exitNo    = 1 // denied, refused, or something found
	exitError = 2
)

// answerNo is a command that worked, and whose answer is no.
type answerNo struct{ message string }

func (a answerNo) Error() string { return a.message }

// app is one run of the command.
type app struct {
	stdin          *bufio.Reader
	stdout, stderr io.Writer

	location, catalog string
	verbose           bool
	style
}

// Main runs the process's command line, and returns its exit code.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process
	a := &app{stdin: bufio.NewReader(os.Stdin), stdout: os.Stdout, stderr: os.Stderr}
	root := a.newRoot()
	args, err := normalize(root, os.Args[1:])
	if err == nil {
		root.SetArgs(args)
		err = root.ExecuteContext(ctx)
	}
	if err == nil {
		return 0
	}
	if err.Error() != "" {
		a.notef("%s", storeurl.Hide(err.Error(), os.Args[1:]))
	}
	if errors.As(err, new(answerNo)) {
		return exitNo
	}
	return exitError
}

func (a *app) notef(format string, args ...any) {
	fmt.Fprint(a.stderr, harmlessLines("pveum: "+fmt.Sprintf(format, args...)))
}

func harmlessLines(text string) string {
	var out strings.Builder
	for line := range strings.Lines(text) {
		out.WriteString(textfile.Harmless(strings.TrimSuffix(line, "\n")) + "\n")
	}
	return out.String()
}

func (a *app) newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "pveum",
		Short: "Administer users, groups, API tokens, roles, pools and realms",
		Long: `Administer users, groups, API tokens, roles, pools and realms.

Options take one dash or two, and any unique prefix: -group admin, -enable 0, --append.
The exit code is 0 for success, 1 for "no" (check, ticket and lint) and 2 for an error.`,
		SilenceErrors: true, SilenceUsage: true,
	}
	flags := root.PersistentFlags()
	flags.StringVar(&a.location, "store", "", "a `folder`, "+storeurl.Forms+" (default $PVEUM_STORE, else realmgate in your config directory)")
	flags.StringVar(&a.catalog, "catalog", "", "pve7, pve8, pve9 or a catalog's `file` (default $PVEUM_CATALOG, else the store's own, else pve7)")
	a.addOptions(flags)
	flags.BoolVar(&a.verbose, "verbose", false, "show the log, which says why a login was refused")
	flags.BoolP("help", "h", false, "show help")
	completeWith(root, "output-format", cobra.FixedCompletions(formats, cobra.ShellCompDirectiveNoFileComp))
	completeWith(root, "catalog", cobra.FixedCompletions([]string{"pve7", "pve8", "pve9"}, cobra.ShellCompDirectiveDefault))
	for _, c := range commands() {
		parent, words := root, strings.Fields(c.name)
		for i := range words[1:] {
			parent = topic(parent, words[i])
		}
		parent.AddCommand(a.build(c, words[len(words)-1]))
		if c.oldName != "" {
			old := a.build(c, c.oldName)
			old.Hidden, old.Aliases = true, nil
			root.AddCommand(old)
		}
	}
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	return root
}

var topics = map[string]string{
	"user": "Users, with their tokens and second factors", "token": "API tokens", "tfa": "Second factors",
	"group": "Groups", "role": "Roles", "acl": "Who has which role on which path", "pool": "Pools",
	"realm": "Realms: where users prove who they are", "job": "Scheduled syncs, which a daemon runs", "store": "The store as a whole",
}

// topic returns the command that holds others, and makes it if need be.
func topic(parent *cobra.Command, name string) *cobra.Command {
	for _, cmd := range parent.Commands() {
		if cmd.Name() == name {
			return cmd
		}
	}
	cmd := &cobra.Command{Use: name, Short: topics[name]}
	parent.AddCommand(cmd)
	return cmd
}
