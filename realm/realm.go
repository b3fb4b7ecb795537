// Package realm is the contract between the Manager and a place where users
// prove who they are.
//
// To use LDAP, Active Directory, PAM or OpenID, pass the [Type] from the
// sub-package in access.Options.Realms. To add a type of your own, implement
// [Realm], and whichever of [PasswordSetter], [Lister], [Redirector] and
// [Prober] it is able to.
package realm

import (
	"context"
	"errors"

	"github.com/realmgate/realmgate/config"
)

// ErrCredentials says that the name or the proof is wrong. Any other error from
// a Realm means that it could not tell, and is reported as
// [config.ErrUnavailable]. An error's text goes to the log and never to the
// client; it must hold no secret.
var ErrCredentials = errors.New("wrong credentials")

// Type serves the sections of domains.cfg that have its name as their type.
type Type struct {
	Name string
	// Open checks the settings and returns the realm. It is called for each
	// use and before settings are saved, so it must not block or do I/O.
	Open func(Config) (Realm, error)
}

// Config is what the Store holds about one realm.
type Config struct {
	config.Realm
	// BindPassword reads the realm's own password, from priv/realm/<id>.pw. It
	// returns "" if there is none.
	BindPassword func(context.Context) (string, error)
}

// A Realm checks passwords. It must be safe for concurrent use.
type Realm interface {
	// Authenticate returns nil only if the password is this user's.
	Authenticate(ctx context.Context, c Credentials) error
}

// Credentials is a claim to be a user.
type Credentials struct {
	Name       string // without the realm
	Password   string `json:"-"`
	ClientAddr string // an IP address, or empty
}

// String leaves out the password.
func (c Credentials) String() string { return c.Name }

// GoString leaves out the password.
func (c Credentials) GoString() string { return c.Name }

// PasswordSetter is a Realm that can change passwords.
type PasswordSetter interface {
	// SetPassword makes c.Password the user's. The caller's right to do so has
	// been checked.
	SetPassword(ctx context.Context, c Credentials) error
}

// Prober is a Realm that can try its connection without a user.
type Prober interface {
	Probe(ctx context.Context) error
}
