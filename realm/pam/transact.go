//go:build pam && cgo && unix

package pam

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	libpam "github.com/msteinert/pam/v2"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

// refusals are the results that are about the user. All others are about the
// stack.
var refusals = []libpam.Error{
	libpam.ErrAuth, libpam.ErrUserUnknown, libpam.ErrPermDenied, libpam.ErrMaxtries,
	libpam.ErrAcctExpired, libpam.ErrCredExpired, libpam.ErrAuthtokExpired, libpam.ErrNewAuthtokReqd,
}

func transact(ctx context.Context, opts Options, c realm.Credentials) error {
	runtime.LockOSThread() // modules may keep state in the thread between calls
	defer runtime.UnlockOSThread()

	said := dialogue{user: c.Name}
	t, err := start(opts, c.Name, func(style libpam.Style, text string) (string, error) {
		switch {
		case ctx.Err() != nil:
			return "", ctx.Err()
		case style == libpam.PromptEchoOff && said.mayAnswer(text):
			return c.Password, nil
		case style == libpam.ErrorMsg || style == libpam.TextInfo:
			said.hear(text)
			return "", nil
		}
		// A module may log the answer to a visible prompt.
		return "", errors.New("only the present password can be asked for")
	})
	if err != nil {
		return fmt.Errorf("start PAM service %s: %w", opts.Service, err)
	}
	defer func() { _ = t.End() }()

	if c.ClientAddr != "" {
		if err := t.SetItem(libpam.Rhost, c.ClientAddr); err != nil {
			return fmt.Errorf("tell PAM the client's address: %w", err)
		}
	}
	// Without this flag, "nullok" lets any password into an account that has none.
	const flags = libpam.Silent | libpam.DisallowNullAuthtok
	step, err := "authentication", t.Authenticate(flags)
	if err == nil && !said.refused {
		step, err = "account check", t.AcctMgmt(flags)
	}
	switch {
	case said.refused: // whatever the rest of the stack made of that
		return backend.Refuse("PAM %s: the password has expired or must be changed, and a new password was asked for", step)
	case err != nil:
		return classify(step, err)
	}
	return nil
}

func start(opts Options, user string, converse libpam.ConversationFunc) (*libpam.Transaction, error) {
	if opts.ConfDir == "" {
		return libpam.Start(opts.Service, user, converse)
	}
	return libpam.StartConfDir(opts.Service, user, converse, opts.ConfDir)
}

func classify(step string, err error) error {
	var result libpam.Error
	if errors.As(err, &result) && slices.Contains(refusals, result) {
		return backend.Refuse("PAM %s: %w", step, err)
	}
	return fmt.Errorf("PAM %s: %w", step, err)
}
