package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/textfile"
)

func completeWith(cmd *cobra.Command, option string, complete cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(option, complete); err != nil {
		panic(err) // the table of commands names an option twice
	}
}

func (a *app) completeArguments(c command, args []string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, before []string, typed string) ([]string, cobra.ShellCompDirective) {
		at := min(len(before), len(args)-1)
		isNew := strings.HasSuffix(c.name, " add") && at == len(args)-1 && c.name != "user tfa add"
		if at < 0 || isNew || at < len(before) && !strings.HasSuffix(args[at], "...") {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		if strings.HasPrefix(c.name, "realm job ") { // other things have an id too
			return a.completeParam("job")(cmd, before, typed)
		}
		return a.completeParam(paramOf(args[at]))(cmd, before, typed)
	}
}

func (a *app) completeParam(param string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, before []string, typed string) ([]string, cobra.ShellCompDirective) {
		if slices.Contains([]string{"dest", "capath", "cert", "certkey"}, param) {
			return nil, cobra.ShellCompDirectiveDefault
		}
		in := &invocation{app: a, Call: &api.Call{Ctx: cmd.Context()}}
		closeAll, err := in.open(false, false)
		if err != nil {
			return nil, cobra.ShellCompDirectiveError
		}
		defer closeAll()
		var matches []string
		done := typed[:strings.LastIndexByte(typed, ',')+1] // the earlier items of a list
		for _, name := range in.known(param, before) {
			if strings.HasPrefix(done+name, typed) && textfile.Harmless(name) == name {
				matches = append(matches, done+name)
			}
		}
		slices.Sort(matches)
		return slices.Compact(matches), cobra.ShellCompDirectiveNoFileComp
	}
}

// known returns the values that a parameter can have. A listing that fails gives none.
func (in *invocation) known(param string, before []string) (values []string) {
	switch param {
	case "userid", "username", "users":
		return ids(in.Admin.Users, func(u access.User) string { return u.ID })
	case "groupid", "groups":
		return ids(in.Admin.Groups, func(g access.Group) string { return g.ID })
	case "roleid", "roles":
		return ids(in.Admin.Roles, func(r access.Role) string { return r.ID })
	case "poolid":
		return ids(in.Admin.Pools, func(p access.Pool) string { return p.ID })
	case "realm":
		return ids(in.Manager.Realms, func(r access.Realm) string { return r.ID })
	case "job":
		return ids(func() ([]access.SyncJob, error) { return in.Admin.SyncJobs(in.Ctx) }, func(j access.SyncJob) string { return j.ID })
	case "path":
		return append(ids(in.Admin.Grants, func(g access.Grant) string { return g.Path }), in.Manager.Catalog().Definition().ListedPaths...)
	case "priv", "privs":
		for name := range in.Manager.Catalog().Privileges().All() {
			values = append(values, string(name))
		}
	case "tokens", "tokenid":
		users, _ := in.Admin.Users()
		for _, user := range users {
			for _, token := range user.Tokens {
				if param == "tokens" {
					values = append(values, token.ID)
				} else if slices.Contains(before, user.ID) {
					values = append(values, strings.TrimPrefix(token.ID, user.ID+"!"))
				}
			}
		}
	}
	return values
}

func ids[T any](list func() ([]T, error), idOf func(T) string) (values []string) {
	items, _ := list()
	for _, item := range items {
		values = append(values, idOf(item))
	}
	return values
}
