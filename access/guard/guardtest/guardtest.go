// Package guardtest lets a test call its handlers as somebody, with no login.
package guardtest

import (
	"context"
	"net/http"

	"github.com/realmgate/realmgate/access/internal/credential"
)

// As returns a copy of r whose caller is a user, a token or config.Anyone, whatever
// its headers say. guard.Caller returns them. A Guard asks them for no secret and no
// CSRF token, but they must be active and pass its rule.
//
// The caller is in the request's context, which no client can set. So give the
// request straight to a handler: over a connection it has no caller.
func As(r *http.Request, caller string) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), credential.Key{}, &credential.Credential{Caller: caller, StandIn: true}))
}
