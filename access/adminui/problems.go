package adminui

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/httpparams"
	"github.com/realmgate/realmgate/tfa"
)

// problem is an error in words for the person at the browser.
type problem struct {
	status int
	field  string // the one to blame, if any
	Text   string
}

func (p *problem) Error() string { return p.Text }

func mistake(field, text string) error { return &problem{http.StatusBadRequest, field, text} }

var (
	errNoPage       error = &problem{status: http.StatusNotFound, Text: "There is no such page."}
	errMalformed    error = &problem{status: http.StatusBadRequest, Text: "The request is malformed, or too large."}
	errOtherSite    error = &problem{status: http.StatusForbidden, Text: "That form came from another site, so nothing was done."}
	errSessionEnded error = &problem{status: http.StatusUnauthorized, Text: "Your session has ended, so nothing was done. Log in again."}
)

func errMissing(what string) error {
	return &problem{status: http.StatusNotFound, Text: "There is no such " + what + "."}
}

// describe keeps the text of a denial or an outage from the client, since that
// tells of the policy or the servers.
func (v *visit) describe(err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	switch {
	case errors.Is(err, tfa.ErrLocked):
		return &problem{status: http.StatusForbidden, Text: "There were too many wrong answers. Use a recovery key, or ask an administrator."}
	case errors.Is(err, access.ErrUnauthenticated):
		return &problem{status: http.StatusForbidden, Text: "That was not accepted. Check it and try again."}
	case errors.Is(err, access.ErrDenied):
		return &problem{status: http.StatusForbidden, Text: "You may not do that."}
	case errors.Is(err, access.ErrThrottled):
		return &problem{status: http.StatusTooManyRequests, Text: "There were too many attempts. Try again later."}
	case errors.Is(err, access.ErrInvalid):
		p := &problem{status: http.StatusBadRequest, Text: sentence(err.Error())}
		if bad, ok := errors.AsType[*access.FieldError](err); ok {
			p.field = bad.Field
		}
		return p
	case errors.Is(err, access.ErrUnavailable):
	case errors.Is(err, access.ErrNotFound):
		return &problem{status: http.StatusNotFound, Text: sentence(err.Error())}
	case errors.Is(err, access.ErrExists):
		return &problem{status: http.StatusConflict, Text: sentence(err.Error())}
	}
	if !errors.Is(err, context.Canceled) {
		v.m.Logger().ErrorContext(v.ctx, "cannot serve a page", "path", v.r.URL.Path, "error", err)
	}
	return &problem{status: http.StatusServiceUnavailable, Text: "That is not available now. The server's log says why."}
}

// sentence leaves the case of a first word that may be a name.
func sentence(clause string) string {
	first, _, _ := strings.Cut(clause, " ")
	if first != "" && strings.Trim(first, "abcdefghijklmnopqrstuvwxyz") == "" {
		clause = strings.ToUpper(clause[:1]) + clause[1:]
	}
	if strings.HasSuffix(clause, "?") || strings.HasSuffix(clause, ".") {
		return clause
	}
	return clause + "."
}

func (v *visit) showProblem(err error) {
	p := v.describe(err)
	title := "That did not work"
	switch p.status {
	case http.StatusForbidden:
		title = "Not allowed"
	case http.StatusNotFound:
		title = "Not found"
	}
	if v.respond(p.status, title, part{"problem", struct{ Title, Text string }{title, p.Text}}) != nil {
		http.Error(v.w, p.Text, p.status)
	}
}

// refuseCaller answers for the guard.
func (s *site) refuseCaller(w http.ResponseWriter, r *http.Request, status int, cause error) {
	v := s.newVisit(w, r)
	switch _, malformed := errors.AsType[*httpparams.Error](cause); {
	case malformed:
		v.showProblem(&problem{status: status, Text: errMalformed.Error()})
	case status != http.StatusUnauthorized:
		v.showProblem(cause)
	case r.Method == http.MethodPost:
		v.run(func(v *visit) error { return v.showLogin(loginPage{Next: v.wayBack()}, errSessionEnded) })
	default:
		_ = v.redirect(v.link("/login", "next", v.wayBack()))
	}
}

// wayBack is where a login should lead somebody who was refused here.
func (v *visit) wayBack() string {
	if v.section == "/" || v.section == "/logout" {
		return ""
	}
	return v.r.URL.RequestURI()
}
