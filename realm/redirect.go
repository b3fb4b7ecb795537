package realm

import "context"

// Redirector is a Realm that logs users in by sending their browser elsewhere.
type Redirector interface {
	// AuthURL returns where to send the browser.
	AuthURL(ctx context.Context, flow Flow) (string, error)
	// Exchange returns who came back with code. The caller has checked that the
	// flow is its own and that it is used once.
	Exchange(ctx context.Context, flow Flow, code string) (Identity, error)
}

// Flow is one login by redirect. Both of its steps get the same values.
type Flow struct {
	RedirectURL string
	State       string `json:"-"`
	Nonce       string `json:"-"`
	Verifier    string `json:"-"` // for PKCE; secret
}

// String leaves out the secrets.
func (f Flow) String() string { return f.RedirectURL }

// GoString leaves out the secrets.
func (f Flow) GoString() string { return f.RedirectURL }

// Identity is a user as the provider describes them. The Manager refuses values
// that cannot be stored.
type Identity struct {
	Name      string // without the realm
	FirstName string
	LastName  string
	Email     string
	Groups    []string // without the realm
}
