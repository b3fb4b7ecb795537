package cli

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/tfa"
)

var ticketParams = []api.Param{
	{Name: "username"},
	{Name: "password", Kind: api.Password, Required: true, Help: "the user's password"},
	{Name: "realm", Help: "the realm, if the name has none"},
	{Name: "otp", Help: "the second factor: a TOTP code, recovery:KEY or yubico:OTP"},
	{Name: "pam-service", Help: `the PAM service to ask (default "realmgate")`},
}

// printedLogin shows as the ticket alone, for a script to capture.
type printedLogin struct{ api.Login }

func (p printedLogin) String() string { return p.Ticket }

func ticket(in *invocation) (api.Result, error) {
	session, err := api.LogIn(in.Call)
	if challenge, ok := errors.AsType[*access.Challenge](err); ok {
		session, err = in.answer(challenge)
	}
	if errors.Is(err, access.ErrUnauthenticated) {
		return nil, answerNo{err.Error()}
	} else if err != nil {
		return nil, err
	}
	return printedLogin{api.LoginOf(session)}, nil
}

func (in *invocation) answer(challenge *access.Challenge) (*access.Session, error) {
	var typable []string
	for _, kind := range challenge.Offer.Kinds() {
		if what := map[tfa.Kind]string{tfa.TOTP: "TOTP code", tfa.Recovery: "recovery key", tfa.Yubico: "YubiKey OTP"}[kind]; what != "" {
			typable = append(typable, what)
		}
	}
	wanted := strings.Join(typable, " or ")
	if wanted == "" {
		return nil, fmt.Errorf("%w: a security key, which needs a browser", challenge)
	}
	if !isTerminal(os.Stdin) {
		return nil, fmt.Errorf("%w: give a %s with --otp", challenge, wanted)
	}
	text, err := in.ask(wanted)
	if err != nil {
		return nil, err
	}
	answer, err := tfa.ParseAnswer(text)
	if err != nil {
		return nil, err
	}
	return in.Manager.Answer(in.Ctx, access.Reply{User: challenge.User, Ticket: challenge.Ticket, Answer: answer})
}
