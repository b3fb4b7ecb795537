package access

import (
	"context"
	"time"

	"github.com/realmgate/realmgate/access/internal/login"
	"github.com/realmgate/realmgate/tfa"
)

// Credentials is what a user logs in with. Printing it shows only User.
type Credentials struct {
	// User is "joe@pve". A name that ends in no known realm is in the one
	// marked as the default; else in pam if that is plugged in, and else in pve.
	User     string
	Password string `json:"-"`
	// Answer, if set, is the second factor, which spares the user a Challenge.
	Answer tfa.Answer `json:"-"`
	// ClientAddr is the client's IP address; a port, as in Request.RemoteAddr, is
	// dropped. Failures are slowed per user and client, so without it a stranger's
	// guesses slow the user down too.
	ClientAddr string
}

func (c Credentials) String() string { return c.User }

// GoString is String.
func (c Credentials) GoString() string { return c.User }

// Login checks a password with the user's realm. If the user must also give a
// second factor, the error is a [*Challenge]. Otherwise it is
// [ErrUnauthenticated], [ErrThrottled], [ErrUnavailable] or that of ctx.
func (m *Manager) Login(ctx context.Context, c Credentials) (*Session, error) {
	return outcome(m.logins.Login(ctx, login.Credentials(c)))
}

func outcome(session *login.Session, err error) (*Session, error) {
	return (*Session)(session), public(err)
}

// Challenge is the error of a login that still needs a second factor; find it
// with errors.As, and go on with [Manager.Answer]. To a program that does not
// look for it, it is an [ErrUnauthenticated].
type Challenge struct {
	User string
	// Ticket is the half-way ticket. It is good for one right answer by this
	// user, and never for a request.
	Ticket  string `json:"-"`
	Offer   tfa.Offer
	Expires time.Time
}

func (c *Challenge) Error() string { return "a second factor is needed" }

// String leaves out the ticket.
func (c Challenge) String() string { return c.User }

// GoString is String.
func (c Challenge) GoString() string { return c.User }

// Unwrap returns ErrUnauthenticated.
func (c *Challenge) Unwrap() error { return ErrUnauthenticated }

// Reply is a user's response to a [Challenge]. Printing it shows only User.
type Reply struct {
	// User and Ticket are those of the Challenge.
	User   string
	Ticket string     `json:"-"`
	Answer tfa.Answer `json:"-"`
	// ClientAddr is for the log.
	ClientAddr string
}

func (r Reply) String() string { return r.User }

// GoString is String.
func (r Reply) GoString() string { return r.User }

// Answer completes a login that returned a [Challenge]. After a wrong answer the
// challenge stays open. If the user's factors are locked, the error is also a
// [tfa.ErrLocked].
func (m *Manager) Answer(ctx context.Context, r Reply) (*Session, error) {
	return outcome(m.logins.Answer(ctx, login.Reply(r)))
}
