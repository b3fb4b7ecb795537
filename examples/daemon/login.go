package main

import (
	"crypto/subtle"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/tfa"
)

func (a *app) showLogin(w http.ResponseWriter, r *http.Request, problem error) {
	realms, err := a.m.Realms()
	a.render(w, r, "login", struct {
		Realms       []access.Realm
		Name, Chosen string
		Changed      bool
	}{realms, r.PostFormValue("user"), r.PostFormValue("realm"), r.URL.Query().Has("changed")}, errors.Join(problem, err))
}

func (a *app) logIn(w http.ResponseWriter, r *http.Request) {
	realm := r.PostFormValue("realm")
	realms, _ := a.m.Realms() // Login would fail too, and say why
	if slices.ContainsFunc(realms, func(known access.Realm) bool { return known.ID == realm && known.Type == "openid" }) {
		a.beginRedirect(w, r, realm)
		return
	}
	session, err := a.m.Login(r.Context(), access.Credentials{
		User:       strings.TrimSuffix(r.PostFormValue("user"), "@"+realm) + "@" + realm,
		Password:   r.PostFormValue("password"),
		ClientAddr: r.RemoteAddr,
	})
	a.admit(w, r, session, err, a.showLogin)
}

// admit takes the outcome of any step of a login.
func (a *app) admit(w http.ResponseWriter, r *http.Request, session *access.Session, err error, back show) {
	if challenge, ok := errors.AsType[*access.Challenge](err); ok {
		a.showChallenge(w, r, challenge, nil)
		return
	}
	if err == nil {
		http.SetCookie(w, guard.Cookie(session))
	}
	finish(w, r, err, "/", back)
}

// showChallenge puts all of the challenge in the form, so that a wrong answer
// can show it again. Only its signed ticket is trusted.
func (a *app) showChallenge(w http.ResponseWriter, r *http.Request, c *access.Challenge, problem error) {
	offer, err := json.Marshal(c.Offer)
	a.render(w, r, "challenge", struct {
		*access.Challenge
		OfferJSON string
	}{c, string(offer)}, errors.Join(problem, err))
}

func (a *app) answer(w http.ResponseWriter, r *http.Request) {
	c := &access.Challenge{User: r.PostFormValue("user"), Ticket: r.PostFormValue("ticket")}
	again := func(w http.ResponseWriter, r *http.Request, problem error) { a.showChallenge(w, r, c, problem) }
	answer, err := tfa.ParseAnswer(r.PostFormValue("answer"))
	if errors.Join(err, json.Unmarshal([]byte(r.PostFormValue("offer")), &c.Offer)) != nil {
		again(w, r, access.ErrUnauthenticated)
		return
	}
	session, err := a.m.Answer(r.Context(), access.Reply{User: c.User, Ticket: c.Ticket, Answer: answer, ClientAddr: r.RemoteAddr})
	a.admit(w, r, session, err, again)
}

const callbackPath, stateCookie = "/login/callback", "__Host-state"

func setState(w http.ResponseWriter, state string, seconds int) {
	http.SetCookie(w, &http.Cookie{Name: stateCookie, Value: state, MaxAge: seconds, Path: "/", Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode})
}

func (a *app) beginRedirect(w http.ResponseWriter, r *http.Request, realm string) {
	authURL, state, err := a.m.BeginRedirect(r.Context(), realm, a.origin+callbackPath)
	if err != nil {
		a.showLogin(w, r, err)
		return
	}
	setState(w, state, 600)
	// The content security policy lets no form lead to another site, even by a 303.
	w.Header().Set("Refresh", "0; url="+authURL)
	a.render(w, r, "redirect", authURL, nil)
}

func (a *app) finishRedirect(w http.ResponseWriter, r *http.Request) {
	// Without this check, a stranger's link could log the browser in as the stranger.
	state := r.FormValue("state")
	if cookie, err := r.Cookie(stateCookie); err != nil || subtle.ConstantTimeCompare([]byte(cookie.Value), []byte(state)) != 1 {
		a.showLogin(w, r, access.ErrUnauthenticated)
		return
	}
	setState(w, "", -1)
	session, err := a.m.FinishRedirect(r.Context(), access.Callback{
		State: state, Code: r.FormValue("code"), RedirectURL: a.origin + callbackPath, ClientAddr: r.RemoteAddr,
	})
	a.admit(w, r, session, err, a.showLogin)
}

// logOut ends the user's tickets, since a copy of the cookie would go on working.
func (a *app) logOut(w http.ResponseWriter, r *http.Request) {
	err := a.as(r).Update(r.Context(), func(tx *access.Tx) error { return tx.LogOut(caller(r)) })
	if err == nil {
		http.SetCookie(w, guard.Cookie(nil))
	}
	finish(w, r, err, "/login", a.showError)
}
