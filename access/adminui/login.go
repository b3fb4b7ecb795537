package adminui

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"unicode"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/tfa"
)

type loginPage struct {
	Realms      []option
	Providers   []access.Realm // that log in by redirect
	User, Realm string
	Next        string
	Problem     string
}

func showLogin(v *visit) error { return v.showLogin(loginPage{Next: v.param("next")}, nil) }

func (v *visit) showLogin(page loginPage, cause error) error {
	realms, err := v.m.Realms()
	if err != nil {
		return err
	}
	for _, realm := range realms {
		if realm.Type == "openid" {
			page.Providers = append(page.Providers, realm)
			continue
		}
		page.Realms = append(page.Realms, realmOption(realm))
		if realm.Default {
			page.Realm = cmp.Or(page.Realm, realm.ID)
		}
	}
	page.Realm = cmp.Or(page.Realm, "pve")
	status := http.StatusOK
	if cause != nil {
		p := v.describe(cause)
		status, page.Problem = p.status, p.Text
	}
	return v.respond(status, "Log in", part{"login", page})
}

// realmOf returns the realm that a user's id ends in, or the zero value.
func (v *visit) realmOf(user string) access.Realm {
	realms, _ := v.m.Realms() // whatever is done with the realm fails too, and says why
	if at := slices.IndexFunc(realms, func(r access.Realm) bool { return r.ID == names.RealmOf(names.Owner(user)) }); at >= 0 {
		return realms[at]
	}
	return access.Realm{}
}

func logIn(v *visit) error {
	posted := v.r.PostForm
	page := loginPage{User: strings.TrimSpace(posted.Get("user")), Realm: posted.Get("realm"), Next: posted.Get("next")}
	if v.realmOf("@"+page.Realm).Type == "openid" {
		return v.beginRedirect(page.Realm, page.Next)
	}
	// A name that ends in a realm is taken at its word; any other may be an e-mail address.
	user := page.User
	if page.Realm != "" && (!strings.Contains(user, "@") || v.realmOf(user).ID == "") {
		user += "@" + page.Realm
	}
	session, err := v.m.Login(v.ctx, access.Credentials{User: user, Password: posted.Get("password"), ClientAddr: v.opts.ClientAddr(v.r)})
	return v.admit(session, err, page)
}

// admit takes the outcome of a password or a redirect.
func (v *visit) admit(session *access.Session, err error, page loginPage) error {
	if challenge, ok := errors.AsType[*access.Challenge](err); ok {
		return v.showChallenge(challenge, page.Next, nil)
	} else if err != nil {
		return v.showLogin(page, err)
	}
	v.setSession(session)
	if !isLocal(page.Next) {
		return v.redirect(v.opts.Home)
	}
	// Not http.Redirect, which tidies the path into what may no longer be local.
	v.w.Header().Set("Location", page.Next)
	v.w.WriteHeader(http.StatusSeeOther)
	return nil
}

// isLocal refuses what a browser could take for another site, such as "//host" or "/\host".
func isLocal(address string) bool {
	return strings.HasPrefix(address, "/") && !strings.HasPrefix(address, "//") &&
		!strings.ContainsFunc(address, func(r rune) bool { return r == '\\' || r <= ' ' || r >= unicode.MaxASCII })
}

// challengePage carries all of the challenge, so that a wrong answer can show it
// again. Only its signed ticket is trusted.
type challengePage struct {
	*access.Challenge
	OfferJSON, Next, Problem string
}

func (v *visit) showChallenge(c *access.Challenge, next string, cause error) error {
	offer, err := json.Marshal(c.Offer)
	if err != nil {
		return err
	}
	status, page := http.StatusOK, challengePage{Challenge: c, OfferJSON: string(offer), Next: next}
	if cause != nil {
		p := v.describe(cause)
		status, page.Problem = p.status, p.Text
	}
	return v.respond(status, "Second factor", part{"challenge", page})
}

func answerChallenge(v *visit) error {
	posted := v.r.PostForm
	c := &access.Challenge{User: posted.Get("user"), Ticket: posted.Get("ticket")}
	if json.Unmarshal([]byte(posted.Get("offer")), &c.Offer) != nil {
		return errMalformed
	}
	answer, err := tfa.ParseAnswer(strings.TrimSpace(posted.Get("answer")))
	if err != nil {
		return v.showChallenge(c, posted.Get("next"), access.ErrUnauthenticated)
	}
	session, err := v.m.Answer(v.ctx, access.Reply{User: c.User, Ticket: c.Ticket, Answer: answer, ClientAddr: v.opts.ClientAddr(v.r)})
	if err != nil {
		return v.showChallenge(c, posted.Get("next"), err)
	}
	return v.admit(session, nil, loginPage{Next: posted.Get("next")})
}

// logOut ends this login alone. It must, since a copy of the cookie would go on working.
func logOut(v *visit) error {
	c, _ := credential.From(v.ctx)
	if err := v.m.LogOut(v.ctx, c.Secret); err != nil {
		return err
	}
	v.setSession(nil)
	return v.redirect(v.link("/login", "done", "left"))
}
