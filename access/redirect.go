package access

import (
	"context"
	"net/url"

	"github.com/realmgate/realmgate/access/internal/change"
	"github.com/realmgate/realmgate/access/internal/directory"
	"github.com/realmgate/realmgate/access/internal/fault"
	"github.com/realmgate/realmgate/access/internal/login"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Callback is what a browser brings back from a realm's provider.
type Callback struct {
	State, Code string `json:"-"`
	// RedirectURL is the one that was given to [Manager.BeginRedirect].
	RedirectURL string
	ClientAddr  string
}

// String leaves out the state and the code.
func (c Callback) String() string { return c.RedirectURL }

// GoString is String.
func (c Callback) GoString() string { return c.RedirectURL }

// BeginRedirect starts a login with a realm such as OpenID. Send the browser to
// authURL; within ten minutes it comes back to redirectURL with a state and a
// code for [Manager.FinishRedirect]. Keep state in a cookie and accept no other,
// or a stranger can log that browser in to the stranger's account.
func (m *Manager) BeginRedirect(ctx context.Context, realmID, redirectURL string) (authURL, state string, err error) {
	if u, err := url.Parse(redirectURL); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return "", "", public(fault.Invalidf("redirect-url", "%s is not an http or https URL", textfile.Quote(redirectURL)))
	}
	authURL, state, err = m.logins.BeginRedirect(ctx, realmID, redirectURL)
	return authURL, state, public(err)
}

// FinishRedirect completes what [Manager.BeginRedirect] began, once. If the realm
// says so, it creates the user and sets their groups. Its errors are those of
// [Manager.Login], a [*Challenge] included.
func (m *Manager) FinishRedirect(ctx context.Context, c Callback) (*Session, error) {
	return outcome(m.logins.FinishRedirect(ctx, login.Callback(c), func(a login.Arrival) error {
		return m.AdminFor("(login by "+a.Home.ID+")").Update(ctx, func(tx *Tx) error {
			return tx.step(func(s *change.Step) error {
				spent, err := tx.draft.Stored(a.SpentFile)
				if spent != nil {
					err = fault.Wrongf("the state has been used")
				}
				if err != nil {
					return err
				}
				s.Store(a.SpentFile, nil, a.SpentUntil)
				return directory.Adopt(s, a.User, a.Home, a.Identity, m.opts.Logger)
			})
		})
	}))
}
