// Package credential carries a request's ticket or token in its context. The
// client decides how long a request takes, so what was valid when the headers
// came must be checked again before anything is done with the body.
package credential

import (
	"context"

	"github.com/realmgate/realmgate/config"
)

// Verifier is a Manager.
type Verifier interface {
	VerifyTicket(ctx context.Context, ticket string) (user string, err error)
	VerifyToken(header string) (token string, err error)
}

// Credential is what a caller has proved themselves with.
type Credential struct {
	Verifier Verifier
	Caller   string
	// Secret is a ticket, or with IsToken the value of an Authorization header.
	Secret  string
	IsToken bool
	// StandIn marks a Caller that a test has named. It has no Verifier and no Secret.
	StandIn bool
}

// Verify sets Caller, to "" if the secret is not valid now.
func (c *Credential) Verify(ctx context.Context) (err error) {
	if c.IsToken {
		c.Caller, err = c.Verifier.VerifyToken(c.Secret)
	} else {
		c.Caller, err = c.Verifier.VerifyTicket(ctx, c.Secret)
	}
	return err
}

// Key is the key of a *Credential in a context.
type Key struct{}

// From returns a copy of the credential in ctx.
func From(ctx context.Context) (Credential, bool) {
	if c, ok := ctx.Value(Key{}).(*Credential); ok {
		return *c, true
	}
	return Credential{}, false
}

// Recheck returns an error if ctx has a credential that is no longer valid.
func Recheck(ctx context.Context) error {
	if c, ok := From(ctx); ok && !c.StandIn && c.Caller != config.Anyone {
		return c.Verify(ctx)
	}
	return nil
}
