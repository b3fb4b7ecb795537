package api

import (
	"cmp"
	"errors"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/tfa"
)

var redirectParam = required("redirect-url", Text, "where the provider sends the browser back to")

var loginOps = []Op{
	// Clients ask this to learn whether the API is there.
	{Route: "GET /access/ticket", Public: true, Run: func(*Call) (Result, error) { return nil, nil }},
	{Route: "POST /access/ticket", Public: true, Run: createTicket, Params: []Param{
		required("username", Text, "the user"),
		required("password", Password, "the password, a valid ticket, or the answer to tfa-challenge"),
		optional("realm", Text, "the realm, if the name has none"),
		optional("otp", Text, "the second factor: a TOTP code, recovery:KEY or yubico:OTP"),
		optional("tfa-challenge", Text, "the half-way ticket"),
		optional("path", Text, "with privs: only verify that the user holds them on this path"),
		optional("privs", List, "see path"),
		optional("new-format", Flag, "ignored"),
	}},
	{Route: "POST /access/openid/auth-url", Public: true, Params: []Param{realmParam, redirectParam}, Run: func(c *Call) (Result, error) {
		authURL, _, err := c.Manager.BeginRedirect(c.Ctx, c.Text("realm"), c.Text("redirect-url"))
		return authURL, err
	}},
	{
		Route: "POST /access/openid/login", Public: true,
		Params: []Param{redirectParam, required("state", Text, "from the provider"), required("code", Text, "from the provider")},
		Run: func(c *Call) (Result, error) {
			return describeLogin(c.Manager.FinishRedirect(c.Ctx, access.Callback{
				State: c.Text("state"), Code: c.Text("code"), RedirectURL: c.Text("redirect-url"), ClientAddr: c.ClientAddr,
			}))
		},
	},
}

// Login is the result of a login.
type Login struct {
	User   string `json:"username"`
	Ticket string `json:"ticket"`
	// CSRF is there even when it is empty, since clients read it before NeedTFA.
	CSRF    string `json:"CSRFPreventionToken"`
	NeedTFA int    `json:"NeedTFA,omitempty"`
}

func describeLogin(session *access.Session, err error) (Result, error) {
	if challenge, ok := errors.AsType[*access.Challenge](err); ok {
		return Login{User: challenge.User, Ticket: challenge.Ticket, NeedTFA: 1}, nil
	} else if err != nil {
		return nil, err
	}
	return LoginOf(session), nil
}

// LoginOf describes a completed login.
func LoginOf(session *access.Session) Login {
	return Login{User: session.User, Ticket: session.Ticket, CSRF: session.CSRFToken}
}

func createTicket(c *Call) (Result, error) {
	if (c.text("path") == nil) != (c.text("privs") == nil) {
		return nil, invalidf("privs", "path and privs go together")
	}
	session, err := LogIn(c)
	if c.text("path") == nil {
		return describeLogin(session, err)
	}
	if err != nil {
		return nil, err
	}
	if !c.Manager.Checker().Allowed(session.User, c.Text("path"), c.Privileges()...) {
		return nil, access.ErrDenied
	}
	return map[string]string{"username": session.User}, nil
}

// LogIn does what the parameters of POST /access/ticket ask for.
func LogIn(c *Call) (*access.Session, error) {
	user, password := c.Text("username"), c.Text("password")
	if realm := c.Text("realm"); realm != "" {
		user = strings.TrimSuffix(user, "@"+realm) + "@" + realm
	}
	if challenge := c.Text("tfa-challenge"); challenge != "" {
		answer, err := tfa.ParseAnswer(cmp.Or(c.Text("otp"), password))
		if err != nil {
			return nil, invalidf("password", "%w", err)
		}
		return c.Manager.Answer(c.Ctx, access.Reply{User: user, Ticket: challenge, Answer: answer, ClientAddr: c.ClientAddr})
	}
	if holder, err := c.Manager.VerifyTicket(c.Ctx, password); err == nil {
		if holder != user && holder != user+"@"+names.RealmOf(holder) {
			return nil, access.ErrUnauthenticated
		}
		return c.Manager.Renew(c.Ctx, password)
	}
	credentials := access.Credentials{User: user, Password: password, ClientAddr: c.ClientAddr}
	if otp := c.Text("otp"); otp != "" {
		var err error
		if credentials.Answer, err = tfa.ParseAnswer(otp); err != nil {
			return nil, invalidf("otp", "%w", err)
		}
	}
	return c.Manager.Login(c.Ctx, credentials)
}
