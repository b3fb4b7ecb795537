package access_test

import (
	"context"
	"net/url"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/realm"
)

const (
	corpRealm = "ldap: corp\n\tserver1 127.0.0.1\n\tbase_dn dc=x\n\tuser_attr uid\n"
	ssoRealm  = "openid: sso\n\tissuer-url http://127.0.0.1\n\tclient-id app\n"
)

// script is a realm with every ability, whose server says what a test wants.
type script struct {
	err      error // of every call
	listing  realm.Listing
	identity realm.Identity
	during   func() // runs inside each call

	config realm.Config
	asked  []realm.Credentials
	set    []realm.Credentials
	flows  []realm.Flow
}

func (s *script) plugIn(o *access.Options) {
	for _, name := range []string{"ldap", "openid", "pam", "own"} {
		o.Realms = append(o.Realms, realm.Type{Name: name, Open: func(c realm.Config) (realm.Realm, error) {
			s.config = c
			return s, nil
		}})
	}
}

func (s *script) call() error {
	if s.during != nil {
		s.during()
	}
	return s.err
}

func (s *script) Authenticate(_ context.Context, c realm.Credentials) error {
	s.asked = append(s.asked, c)
	if err := s.call(); err != nil || c.Password == password {
		return err
	}
	return realm.ErrCredentials
}

func (s *script) SetPassword(_ context.Context, c realm.Credentials) error {
	s.set = append(s.set, c)
	return s.call()
}

func (s *script) Probe(context.Context) error { return s.call() }

func (s *script) List(_ context.Context, opts realm.ListOptions) (*realm.Listing, error) {
	if opts.Progress != nil {
		opts.Progress(len(s.listing.Users), len(s.listing.Groups))
	}
	return &s.listing, s.call()
}

func (s *script) AuthURL(_ context.Context, flow realm.Flow) (string, error) {
	s.flows = append(s.flows, flow)
	return "http://127.0.0.1/auth?state=" + url.QueryEscape(flow.State), s.err
}

func (s *script) Exchange(_ context.Context, flow realm.Flow, _ string) (realm.Identity, error) {
	s.flows = append(s.flows, flow)
	return s.identity, s.call()
}
