package cli

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// normalize rewrites a command line in Proxmox VE's habits to the one that cobra
// reads: whole command names, then "--name=value", then the arguments.
func normalize(root *cobra.Command, args []string) ([]string, error) {
	if len(args) > 1 && (args[0] == cobra.ShellCompRequestCmd || args[0] == cobra.ShellCompNoDescRequestCmd) {
		line := &commandLine{cmd: root, rest: args[1 : len(args)-1]}
		_ = line.read() // a line that is being typed is seldom whole
		return slices.Concat(args[:1], line.words, line.options, line.arguments, line.unfinished, args[len(args)-1:]), nil
	}
	line := &commandLine{cmd: root, rest: args}
	if err := line.read(); err != nil {
		return nil, err
	}
	if line.cmd.Name() == "help" {
		return append([]string{"help"}, line.words[1:]...), nil
	}
	if line.cmd.HasSubCommands() && line.cmd != root && !slices.Contains(line.options, "--help=1") {
		return nil, fmt.Errorf("%s needs a command: %s", line.cmd.CommandPath(), strings.Join(slices.Sorted(maps.Keys(subcommands(line.cmd, false))), ", "))
	}
	return slices.Concat(line.words, line.options, []string{"--"}, line.arguments), nil
}

type commandLine struct {
	cmd  *cobra.Command
	rest []string

	words, options, arguments []string
	unfinished                []string // an option that lacks its value
}

func (l *commandLine) take() string {
	next := l.rest[0]
	l.rest = l.rest[1:]
	return next
}

func (l *commandLine) read() (err error) {
	about := l.cmd.Root() // what "help" is asked about
	for len(l.rest) > 0 && err == nil {
		switch arg := l.take(); {
		case arg == "--":
			l.arguments, l.rest = append(l.arguments, l.rest...), nil
		case len(arg) > 1 && arg[0] == '-':
			err = l.readOption(strings.TrimPrefix(arg[1:], "-"))
		case l.cmd.HasSubCommands():
			l.cmd, err = l.descend(l.cmd, arg)
		case l.cmd.Name() == "help":
			about, err = l.descend(about, arg)
		default:
			l.arguments = append(l.arguments, arg)
		}
	}
	return err
}

func subcommands(cmd *cobra.Command, withOthers bool) map[string]*cobra.Command {
	byName := map[string]*cobra.Command{}
	for _, sub := range cmd.Commands() {
		if withOthers {
			for _, alias := range sub.Aliases {
				byName[alias] = sub
			}
		}
		if withOthers || !sub.Hidden {
			byName[sub.Name()] = sub
		}
	}
	return byName
}

func (l *commandLine) descend(cmd *cobra.Command, word string) (*cobra.Command, error) {
	sub, err := expand("command", word, cmd, subcommands(cmd, false), subcommands(cmd, true))
	if err != nil {
		return cmd, err
	}
	l.words = append(l.words, sub.Name())
	return sub, nil
}

// expand finds a name, or else its one completion. The sets of names grow, and are
// tried in turn, so that what we add never makes a script's abbreviation ambiguous.
func expand[T any](what, prefix string, in *cobra.Command, sets ...map[string]T) (found T, _ error) {
	all := sets[len(sets)-1]
	if exact, ok := all[prefix]; ok {
		return exact, nil
	}
	for _, choices := range sets {
		matches := slices.DeleteFunc(slices.Sorted(maps.Keys(choices)), func(name string) bool { return prefix == "" || !strings.HasPrefix(name, prefix) })
		if len(matches) == 1 {
			return choices[matches[0]], nil
		} else if len(matches) > 1 {
			return found, fmt.Errorf("the %s %s could be any of %s", what, textfile.Quote(prefix), strings.Join(matches, ", "))
		}
	}
	return found, fmt.Errorf("%s has no %s %s%s; see \"%s\"", in.CommandPath(), what, textfile.Quote(prefix),
		names.DidYouMean(prefix, maps.Keys(all)), strings.Replace(in.CommandPath(), "pveum", "pveum help", 1))
}

func (l *commandLine) readOption(text string) error {
	name, value, hasValue := strings.Cut(text, "=")
	preferred, all := map[string]*pflag.Flag{}, map[string]*pflag.Flag{}
	l.cmd.Root().PersistentFlags().VisitAll(func(f *pflag.Flag) { all[f.Name] = f })
	l.cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if all[f.Name] == nil && !slices.Contains(addedOptions, f.Name) && !slices.Contains(laterOptions, f.Name) {
			preferred[f.Name] = f
		}
		all[f.Name] = f
	})
	older := maps.Clone(all)
	maps.DeleteFunc(older, func(name string, _ *pflag.Flag) bool { return slices.Contains(laterOptions, name) })
	flag, err := expand("option", name, l.cmd, preferred, older, all)
	if err != nil && len(l.options) > 0 && strings.HasSuffix(l.options[len(l.options)-1], askForIt) {
		return errors.New(`the word after --password is no option; write a password that starts with "-" as --password=TEXT`)
	} else if err != nil {
		return err
	}
	switch kind := flag.Value.Type(); {
	case hasValue:
	case kind == "bool" && len(l.rest) > 0 && isFlagValue(l.rest[0]):
		value = l.take()
	case kind == "bool":
		value = "1"
	case kind == "password" && (len(l.rest) == 0 || strings.HasPrefix(l.rest[0], "-")):
		value = askForIt
	case len(l.rest) == 0:
		l.unfinished = []string{"--" + flag.Name}
		return fmt.Errorf("--%s needs a value", flag.Name)
	default:
		value = l.take()
	}
	if flag.Value.Type() == "bool" && isFlagValue(value) {
		on, _ := textfile.Flag(value)
		value = textfile.FormatFlag(on)
	}
	l.options = append(l.options, "--"+flag.Name+"="+value)
	return nil
}

func isFlagValue(word string) bool {
	_, err := textfile.Flag(word)
	return err == nil && word != ""
}
