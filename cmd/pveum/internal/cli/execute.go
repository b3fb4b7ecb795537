package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/api"
)

// invocation is a command at work.
type invocation struct {
	*app
	*api.Call
	store config.Store
}

func (a *app) execute(cmd *cobra.Command, c command, given map[string][]string) (err error) {
	if !slices.Contains(formats, a.format) {
		return fmt.Errorf("--output-format is one of %s", strings.Join(formats, ", "))
	}
	// An unset shell variable must not send a change to the default store.
	if cmd.Flags().Changed("store") && a.location == "" {
		return errors.New("--store is empty")
	}
	in := &invocation{app: a, Call: &api.Call{Ctx: cmd.Context(), Caller: config.Root}}
	params, err := in.bind(c, given)
	if err != nil {
		return err
	}
	if !c.storeless {
		closeAll, err := in.open(c.isChange() && !in.DryRun, c.onlyDecides)
		if err != nil {
			return err
		}
		defer closeAll()
		if !c.isChange() {
			in.noteMissingStore()
		} else if err := in.guardCatalog(); err != nil {
			return err
		}
		in.noteDoubts()
	}
	result, err := in.run(c, params, given)
	err = c.op.Reword(in.Call, err)
	if in.DryRun && err == nil {
		result = preview(result, in.Changes)
	}
	// A "no" comes with its reasons.
	if _, isNo := err.(answerNo); err == nil || isNo { //nolint:errorlint // it is never wrapped
		return cmp.Or(in.print(c, result), err)
	}
	return err
}

// run first asks for a password that was not given.
func (in *invocation) run(c command, params []api.Param, given map[string][]string) (_ api.Result, err error) {
	if c.vet != nil {
		if err := c.vet(in); err != nil {
			return nil, err
		}
	}
	if in.Text("password") == askForIt {
		if given["password"][0], err = in.askPassword(c.op.Route != ""); err != nil {
			return nil, err
		}
		if in.Args, err = api.Bind(params, given); err != nil {
			return nil, err
		}
	}
	if c.run != nil {
		return c.run(in)
	}
	return c.op.Run(in.Call)
}

// bind checks what was given, and returns the parameters that it was held to.
func (in *invocation) bind(c command, given map[string][]string) (params []api.Param, err error) {
	params = slices.Concat(c.params(), c.op.Params) // prepare may give what is omitted
	params = slices.DeleteFunc(params, func(p api.Param) bool { return p.Required && slices.Contains(c.omit, p.Name) })
	if c.prepare != nil {
		c.prepare(given)
	}
	for i, value := range given["expire"] {
		if given["expire"][i], err = parseExpiry(value); err != nil {
			return nil, err
		}
	}
	if slices.ContainsFunc(params, func(p api.Param) bool { return p.Kind == api.Password && p.Required }) && given["password"] == nil {
		given["password"] = []string{askForIt}
	}
	if in.Args, err = api.Bind(params, given); err != nil {
		return nil, errors.New("--" + strings.ReplaceAll(err.Error(), "\n", "\n--"))
	}
	in.DryRun = in.On("dry-run")
	return params, nil
}

// parseExpiry takes a date for the start of that day, in the local time zone.
func parseExpiry(text string) (string, error) {
	if _, err := strconv.ParseUint(text, 10, 62); err == nil {
		return text, nil
	}
	for _, layout := range []string{time.DateOnly, time.DateTime, time.RFC3339} {
		if t, err := time.ParseInLocation(layout, text, time.Local); err == nil && t.Unix() > 0 {
			return strconv.FormatInt(t.Unix(), 10), nil
		}
	}
	return "", fmt.Errorf("--expire %q is neither Unix seconds, nor a date such as 2027-01-31, nor 0 for never", text)
}
