package guard

import (
	"errors"
	"net/http"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/httpparams"
)

// Refuse answers a handler's own error as the Guard answers its refusals, with the
// status that fits an error of package access. Any other is a 500. The cause of a
// 500 or 503 goes to the Manager's log.
func (g *Guard) Refuse(w http.ResponseWriter, r *http.Request, cause error) {
	status := statusOf(cause, http.StatusInternalServerError)
	if status >= http.StatusInternalServerError {
		g.m.Logger().ErrorContext(r.Context(), "request failed", "route", r.Pattern, "error", cause)
	}
	g.reply(w, r, status, cause)
}

func (g *Guard) reply(w http.ResponseWriter, r *http.Request, status int, cause error) {
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", tokenScheme)
		if g.bearer {
			w.Header().Add("WWW-Authenticate", bearerScheme)
		}
	}
	g.refuse(w, r, status, cause)
}

func statusOf(err error, otherwise int) int {
	if bad, ok := errors.AsType[*httpparams.Error](err); ok {
		return bad.Status
	}
	switch {
	case errors.Is(err, access.ErrUnauthenticated):
		return http.StatusUnauthorized
	case errors.Is(err, access.ErrDenied):
		return http.StatusForbidden
	case errors.Is(err, access.ErrUnavailable):
		return http.StatusServiceUnavailable
	case errors.Is(err, access.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, access.ErrExists):
		return http.StatusConflict
	case errors.Is(err, access.ErrInvalid):
		return http.StatusBadRequest
	case errors.Is(err, access.ErrThrottled):
		return http.StatusTooManyRequests
	}
	return otherwise
}

// refusePlainly says no more than what is wrong with a value that the client sent.
func refusePlainly(w http.ResponseWriter, _ *http.Request, status int, cause error) {
	text := http.StatusText(status)
	if bad, ok := errors.AsType[*httpparams.Error](cause); ok {
		text = bad.Error()
	} else if bad, ok := errors.AsType[*access.FieldError](cause); ok && status == http.StatusBadRequest {
		text = bad.Error()
	}
	http.Error(w, text, status)
}
