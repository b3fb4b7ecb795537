package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/factor"
	"github.com/realmgate/realmgate/tfa"
)

const (
	defaultIssuer = "realmgate"
	unlockRoute   = "PUT /access/users/{userid}/unlock-tfa"
)

var addFactorParams = []api.Param{
	{Name: "type", Help: "totp (the default), recovery or yubico"},
	{Name: "issuer", Help: `the service's name in the TOTP app (default "` + defaultIssuer + `")`},
}

func defaultToTOTP(given map[string][]string) {
	if given["type"] == nil {
		given["type"] = []string{string(tfa.TOTP)}
	}
}

func addFactor(in *invocation) (api.Result, error) {
	switch kind := tfa.Kind(in.Text("type")); {
	case kind != tfa.TOTP && kind != tfa.Recovery && kind != tfa.Yubico:
		return nil, errors.New("--type is totp, recovery or yubico; a security key is added from a browser")
	case kind == tfa.TOTP && in.Text("totp") == "":
		return enrolTOTP(in)
	}
	return api.Find("POST /access/tfa/{userid}").Run(in.Call)
}

// enrolTOTP stores a key only once the user has shown that their app has it.
func enrolTOTP(in *invocation) (api.Result, error) {
	user := in.Text("userid")
	key, err := in.Admin.NewTOTPKey(user, cmp.Or(in.Text("issuer"), defaultIssuer))
	if err != nil || in.DryRun {
		return nil, err
	}
	if isTerminal(os.Stderr) {
		modules, err := key.Modules()
		if err != nil {
			return nil, err
		}
		fmt.Fprint(in.stderr, drawQR(modules))
	}
	fmt.Fprintf(in.stderr, "Secret: %s\nURI: %s\n", key.Secret(), key.URI())
	for {
		code, err := in.ask("code that the app shows")
		var added tfa.Factor
		if err == nil {
			err = in.Admin.Update(in.Ctx, func(tx *access.Tx) (err error) {
				added, err = tx.AddTOTP(user, in.Text("description"), key.URI(), code)
				return err
			})
		}
		switch {
		case err == nil:
			return api.AddedFactor{ID: added.ID}, nil
		case !errors.Is(err, factor.ErrWrong) || !isTerminal(os.Stdin):
			return nil, fmt.Errorf("%w; nothing was stored, so remove the key from the app and start again", err)
		}
		in.notef("that code is wrong; try the next one")
	}
}

// unlocked is the API's 0 or 1, in words.
type unlocked int

func (u unlocked) String() string {
	if u == 0 {
		return "There was no lock."
	}
	return "The lock is lifted."
}

func unlockFactors(in *invocation) (api.Result, error) {
	result, err := api.Find(unlockRoute).Run(in.Call)
	wasLocked, _ := result.(int)
	return unlocked(wasLocked), err
}

// drawQR puts two rows on a line, in black on white whatever the terminal's colours.
func drawQR(modules [][]bool) string {
	var out strings.Builder
	for y := 0; y < len(modules); y += 2 {
		out.WriteString("\x1b[30;107m")
		for x, upper := range modules[y] {
			lower := y+1 < len(modules) && modules[y+1][x]
			out.WriteString(map[[2]bool]string{{false, false}: " ", {true, false}: "▀", {false, true}: "▄", {true, true}: "█"}[[2]bool{upper, lower}])
		}
		out.WriteString("\x1b[0m\n")
	}
	return out.String()
}

func listFactors(in *invocation) (api.Result, error) {
	if in.Text("userid") == "" {
		return api.Find("GET /access/tfa").Run(in.Call)
	}
	return api.Find("GET /access/tfa/{userid}").Run(in.Call)
}

func oathKeygen(*invocation) (api.Result, error) {
	key, err := tfa.NewTOTPKey(tfa.TOTPOptions{})
	if err != nil {
		return nil, err
	}
	return key.Secret(), nil
}
