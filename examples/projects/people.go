package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/config"
)

// Each handler reads the form before its change, which other writers wait for.

func (s *service) addTeam(_ http.ResponseWriter, r *http.Request) error {
	team, role := config.ScopedID(orgOf(r), r.FormValue("name")), r.FormValue("role")
	return s.asCaller(r, func(tx *access.Tx) error {
		if err := tx.AddGroup(team, access.GroupChange{}); err != nil || role == "" {
			return err
		}
		return tx.Grant(access.Grant{Path: orgOf(r), Members: []string{"@" + team}, Roles: []string{role}})
	})
}

// invite answers alike whether or not the account exists. The secret can set its
// password, so it goes to the account's own address, and never to the inviter.
func (s *service) invite(_ http.ResponseWriter, r *http.Request) error {
	email, team := strings.ToLower(r.FormValue("email")), config.ScopedID(orgOf(r), r.FormValue("team"))
	var user access.User
	var secret string
	err := s.forCaller(r, func(tx *access.Tx) (err error) {
		if err := tx.AddUser(email+"@pve", access.UserChange{Email: &email}); err != nil && !errors.Is(err, access.ErrExists) {
			return err
		}
		if user, err = tx.User(email + "@pve"); err == nil {
			secret, err = tx.Invite(user.ID, 7*24*time.Hour)
		}
		return cmp.Or(err, tx.ChangeMembers(team, []string{user.ID}, nil))
	})
	if err == nil && user.Email != "" {
		s.mail(user.Email, "You are now in "+team+". If you need a password, choose one with the secret "+secret)
	}
	return err
}

func (s *service) join(_ http.ResponseWriter, r *http.Request) error {
	_, err := s.m.Redeem(r.Context(), r.FormValue("secret"), r.FormValue("password"))
	return err
}

// logIn refuses whoever has a second factor. They make a token in the admin pages.
func (s *service) logIn(w http.ResponseWriter, r *http.Request) error {
	session, err := s.m.Login(r.Context(), access.Credentials{
		User: strings.ToLower(r.FormValue("user")) + "@pve", Password: r.FormValue("password"), ClientAddr: r.RemoteAddr,
	})
	if err == nil {
		fmt.Fprint(w, session.Ticket)
	}
	return err
}

func (s *service) addToken(w http.ResponseWriter, r *http.Request) error {
	token, secret := guard.Caller(r.Context())+"!"+r.FormValue("name"), ""
	err := s.asCaller(r, func(tx *access.Tx) (err error) {
		secret, err = tx.AddToken(token, access.TokenChange{Full: new(true)})
		return err
	})
	if err == nil {
		fmt.Fprint(w, token+"="+secret)
	}
	return err
}

// share gives a team a role on one project, for good or for a time such as "8h".
func (s *service) share(_ http.ResponseWriter, r *http.Request) error {
	grant := access.Grant{Path: projectOf(r), Members: []string{"@" + config.ScopedID(orgOf(r), r.FormValue("team"))}, Roles: []string{r.FormValue("role")}}
	if text := r.FormValue("for"); text != "" {
		lasts, err := time.ParseDuration(text)
		if err != nil {
			return &access.FieldError{Field: "for", Err: err}
		}
		grant.Expire = time.Now().Add(lasts)
	}
	return s.asCaller(r, func(tx *access.Tx) error {
		return cmp.Or(write(tx, access.ErrNotFound, `UPDATE projects SET name = name WHERE path = ?`, grant.Path), tx.Grant(grant))
	})
}
