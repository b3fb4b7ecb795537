package main

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"html/template"
	"net/http"

	"github.com/realmgate/realmgate/access"
)

func (a *app) showAccount(w http.ResponseWriter, r *http.Request, problem error) {
	factors, factorsErr := a.as(r).Factors(r.Context(), caller(r))
	tokens, tokensErr := a.as(r).Tokens(caller(r))
	a.render(w, r, "account", struct {
		Factors access.Factors
		Tokens  []access.Token
	}{factors, tokens}, errors.Join(problem, factorsErr, tokensErr))
}

// confirmed makes a change for which a stolen ticket must not be enough.
func (a *app) confirmed(r *http.Request, change func(*access.Tx) error) error {
	admin, err := a.as(r).Confirm(r.Context(), r.PostFormValue("password"), r.RemoteAddr)
	if err != nil {
		return err
	}
	return admin.Update(r.Context(), change)
}

// changePassword also ends the user's tickets.
func (a *app) changePassword(w http.ResponseWriter, r *http.Request) {
	if r.PostFormValue("new") != r.PostFormValue("again") {
		a.showAccount(w, r, &access.FieldError{Field: "again", Err: errors.New("the two new passwords differ")})
		return
	}
	err := a.confirmed(r, func(tx *access.Tx) error { return tx.SetPassword(caller(r), r.PostFormValue("new")) })
	finish(w, r, err, "/login?changed", a.showAccount)
}

type totpForm struct {
	URI, Secret string
	QR          template.URL
}

// beginTOTP stores nothing: the key comes back with the form, and with its first code.
func (a *app) beginTOTP(w http.ResponseWriter, r *http.Request) {
	key, err := a.as(r).NewTOTPKey(caller(r), siteName)
	if err != nil {
		a.showAccount(w, r, err)
		return
	}
	png, err := key.PNG()
	a.render(w, r, "totp", totpForm{key.URI(), key.Secret(), template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(png))}, err)
}

func (a *app) addTOTP(w http.ResponseWriter, r *http.Request) {
	uri := r.PostFormValue("uri")
	err := a.confirmed(r, func(tx *access.Tx) error {
		_, err := tx.AddTOTP(caller(r), r.PostFormValue("description"), uri, r.PostFormValue("code"))
		return err
	})
	finish(w, r, err, "/account", func(w http.ResponseWriter, r *http.Request, problem error) {
		a.render(w, r, "totp", totpForm{URI: uri}, problem)
	})
}

// beginKey answers static/keys.js, which then posts the same form to addKey.
func (a *app) beginKey(w http.ResponseWriter, r *http.Request) {
	var registration access.Registration
	if err := a.confirmed(r, func(tx *access.Tx) (err error) {
		registration, err = tx.BeginSecurityKey(caller(r), r.PostFormValue("description"))
		return err
	}); err != nil {
		status, text := describe(err)
		http.Error(w, text, status)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(registration) // the client has gone
}

func (a *app) addKey(w http.ResponseWriter, r *http.Request) {
	err := a.confirmed(r, func(tx *access.Tx) error {
		_, err := tx.AddSecurityKey(caller(r), r.PostFormValue("registration"), r.PostFormValue("credential"))
		return err
	})
	finish(w, r, err, "/account", a.showAccount)
}

func (a *app) addRecoveryKeys(w http.ResponseWriter, r *http.Request) {
	var keys []string
	if err := a.confirmed(r, func(tx *access.Tx) (err error) {
		keys, err = tx.AddRecoveryKeys(caller(r))
		return err
	}); err != nil {
		a.showAccount(w, r, err)
		return
	}
	a.render(w, r, "recovery", keys, nil)
}

func (a *app) removeFactor(w http.ResponseWriter, r *http.Request) {
	err := a.confirmed(r, func(tx *access.Tx) error { return tx.DeleteFactor(caller(r), r.PostFormValue("id")) })
	finish(w, r, err, "/account", a.showAccount)
}

func (a *app) addToken(w http.ResponseWriter, r *http.Request) {
	token := struct{ ID, Secret, Origin string }{ID: caller(r) + "!" + r.PostFormValue("name"), Origin: a.origin}
	if err := a.as(r).Update(r.Context(), func(tx *access.Tx) (err error) {
		token.Secret, err = tx.AddToken(token.ID, access.TokenChange{Full: new(r.PostFormValue("full") != "")})
		return err
	}); err != nil {
		a.showAccount(w, r, err)
		return
	}
	a.render(w, r, "token", token, nil)
}

func (a *app) removeToken(w http.ResponseWriter, r *http.Request) {
	err := a.as(r).Update(r.Context(), func(tx *access.Tx) error { return tx.DeleteToken(r.PostFormValue("id")) })
	finish(w, r, err, "/account", a.showAccount)
}
