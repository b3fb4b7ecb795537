package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/httpparams"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/tfa"
)

type envelope struct {
	Data    api.Result        `json:"data"`
	Message string            `json:"message,omitempty"`
	Errors  map[string]string `json:"errors,omitempty"`
}

// reply writes nothing if it returns an error.
func reply(w http.ResponseWriter, status int, body envelope) error {
	text, err := json.Marshal(body)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json;charset=UTF-8")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = w.Write(append(text, '\n')) // the client has gone
	return nil
}

var errNoTokens = fmt.Errorf("%w: this route is not for API tokens", access.ErrDenied)

func (h *handler) fail(w http.ResponseWriter, r *http.Request, err error) {
	op := matchOf(r).op
	status, body := describe(op, err)
	if status == http.StatusServiceUnavailable && !errors.Is(r.Context().Err(), context.Canceled) { // hanging up is no fault
		h.opts.Logger.ErrorContext(r.Context(), "cannot serve the API", "route", op.Route, "error", err)
	}
	if worded, ok := errors.AsType[*api.Worded](err); ok {
		body.Message, body.Errors = worded.Error(), map[string]string{worded.Param: worded.Error()}
	} else if body.Errors == nil { // some clients show nothing else
		body.Errors = map[string]string{"message": body.Message}
	}
	_ = reply(w, status, body) // it is all text
}

const badParams = "Parameter verification failed."

// describe shows an error's own text only where that is about the request.
func describe(op api.Op, err error) (int, envelope) {
	if bad, ok := errors.AsType[*httpparams.Error](err); ok {
		return bad.Status, envelope{Message: bad.Error()}
	}
	if bad, ok := errors.AsType[api.BadParams](err); ok {
		return http.StatusBadRequest, envelope{Message: badParams, Errors: bad}
	}
	field, isField := errors.AsType[*access.FieldError](err)
	switch {
	case errors.Is(err, tfa.ErrLocked):
		return http.StatusUnauthorized, envelope{Message: err.Error()}
	case errors.Is(err, access.ErrUnauthenticated):
		return http.StatusUnauthorized, envelope{Message: access.ErrUnauthenticated.Error()}
	case errors.Is(err, access.ErrDenied):
		return http.StatusForbidden, envelope{Message: denial(op, err)}
	case errors.Is(err, access.ErrThrottled):
		return http.StatusTooManyRequests, envelope{Message: access.ErrThrottled.Error()}
	case isField && (!errors.Is(err, access.ErrUnavailable) || field.Field == "check-connection"):
		return http.StatusBadRequest, envelope{Message: badParams, Errors: map[string]string{field.Field: field.Error()}}
	case errors.Is(err, access.ErrUnavailable):
	case errors.Is(err, access.ErrNotFound):
		return http.StatusNotFound, envelope{Message: err.Error()}
	case errors.Is(err, access.ErrExists):
		return http.StatusConflict, envelope{Message: err.Error()}
	}
	return http.StatusServiceUnavailable, envelope{Message: "unavailable; the server's log says why"}
}

// denial says nothing that depends on the policy.
func denial(op api.Op, err error) string {
	if errors.Is(err, errNoTokens) || errors.Is(err, api.ErrWrongPassword) {
		return err.Error()
	}
	text := access.ErrDenied.Error()
	if at := slices.IndexFunc(op.Params, func(p api.Param) bool { return p.Kind == api.Confirmation }); at >= 0 && errors.Is(err, access.ErrUnconfirmed) {
		text += " (this change needs the caller's password, as " + op.Params[at].Name + ")"
	}
	return text
}
