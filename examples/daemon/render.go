package main

import (
	"errors"
	"html/template"
	"log/slog"
	"net/http"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/tfa"
)

var templates = template.Must(template.ParseFS(assets, "templates/*.html"))

// view is what every template gets.
type view struct {
	Site, Page     string
	User           string
	Auditor        bool
	CSRFName, CSRF string
	Problem        string
	Data           any // the page's own
}

// render shows a page, with what went wrong if problem is not nil.
func (a *app) render(w http.ResponseWriter, r *http.Request, name string, data any, problem error) {
	v := view{Site: siteName, Page: name, User: caller(r), CSRFName: guard.CSRFName, Data: data}
	v.Auditor = a.m.Checker().Check(v.User, mayAudit, nil) == nil

	// A renewal keeps an active user logged in, and yields the forms' CSRF token.
	if cookie, err := r.Cookie(guard.CookieName); err == nil && v.User != "" {
		if session, err := a.m.Renew(r.Context(), cookie.Value); err == nil && session.User == v.User {
			http.SetCookie(w, guard.Cookie(session))
			v.CSRF = session.CSRFToken
		}
	}
	status := http.StatusOK
	if problem != nil {
		status, v.Problem = describe(problem)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	if err := templates.ExecuteTemplate(w, name+".html", v); err != nil {
		slog.Error("cannot show a page", "error", err)
	}
}

func (a *app) showError(w http.ResponseWriter, r *http.Request, problem error) {
	a.render(w, r, "error", nil, problem)
}

// A show function renders a page of forms, with what was wrong with the last one.
type show func(w http.ResponseWriter, r *http.Request, problem error)

func page(s show) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) { s(w, r, nil) }
}

// finish ends a POST: on to next, or back to the form.
func finish(w http.ResponseWriter, r *http.Request, err error, next string, back show) {
	if err != nil {
		back(w, r, err)
		return
	}
	http.Redirect(w, r, next, http.StatusSeeOther)
}

var errSessionEnded = errors.New("session ended")

// describe keeps the text of a denial or an outage from the client, since that
// tells of the policy or the servers.
func describe(err error) (status int, text string) {
	switch {
	case errors.Is(err, errSessionEnded):
		return http.StatusUnauthorized, "Your session has ended. Log in again."
	case errors.Is(err, tfa.ErrLocked):
		return http.StatusForbidden, "Too many wrong answers. Use a recovery key, or ask an administrator."
	case errors.Is(err, access.ErrUnauthenticated):
		return http.StatusForbidden, "That was not accepted. Check it and try again."
	case errors.Is(err, access.ErrDenied):
		return http.StatusForbidden, "You may not do that."
	case errors.Is(err, access.ErrThrottled):
		return http.StatusTooManyRequests, "Too many attempts. Try again later."
	case errors.Is(err, access.ErrUnavailable):
	case errors.Is(err, access.ErrInvalid), errors.Is(err, access.ErrNotFound), errors.Is(err, access.ErrExists):
		return http.StatusBadRequest, "Not done: " + err.Error() + "."
	}
	slog.Error("cannot serve a request", "error", err)
	return http.StatusServiceUnavailable, "That is not available now. The server's log says why."
}
