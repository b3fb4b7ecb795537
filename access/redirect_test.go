package access_test

import (
	"errors"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/realm"
)

const backHere = "https://app.example.org/back"

func openSSO(t *testing.T, set settings) (*site, *script) {
	provider := &script{identity: realm.Identity{Name: "jo"}}
	f := people("jo@sso", "group:local:jo@sso::\ngroup:ops-sso:::\ngroup:ops-eu-sso:::\n")
	s := open(t, plus(f, "domains.cfg", ssoRealm+"\n"+strings.Replace(ssoRealm, "sso", "eu-sso", 1)), provider.plugIn)
	s.do(changeRealm("sso", set))
	return s, provider
}

func (s *site) beginRedirect() access.Callback {
	s.t.Helper()
	address, state, err := s.BeginRedirect(s.t.Context(), "sso", backHere)
	require.NoError(s.t, err)
	require.Contains(s.t, address, url.QueryEscape(state))
	return access.Callback{State: state, Code: "code", RedirectURL: backHere}
}

func (s *site) finish(c access.Callback) error { return errOf(s.FinishRedirect(s.t.Context(), c)) }

func TestAStateWorksOnceOnAnyNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, provider := openSSO(t, nil)
		back := s.beginRedirect()
		assert.Empty(t, s.loginState(), "strangers cannot fill the Store")
		session, err := openOn(t, s.store, provider.plugIn).FinishRedirect(t.Context(), back)
		require.NoError(t, err)
		require.NoError(t, s.verify(session.Ticket))
		assert.Equal(t, provider.flows[0], provider.flows[1])

		s.pass(9 * time.Minute)
		time.Sleep(2 * time.Minute)
		assert.Same(t, access.ErrUnauthenticated, s.finish(back))
		s.beginRedirect()
		first, other := provider.flows[0], provider.flows[len(provider.flows)-1]
		distinct := map[string]bool{first.Nonce: true, first.Verifier: true, other.Nonce: true, other.Verifier: true}
		assert.Len(t, distinct, 4)
		assert.Len(t, first.Verifier, 43)

		s.pass(7 * time.Minute)
		time.Sleep(time.Hour)
		assert.Empty(t, s.loginState(), "swept")
		assert.Same(t, access.ErrUnauthenticated, s.finish(back))
	})
}

func TestRefusedRedirects(t *testing.T) {
	for name, spoil := range map[string]func(*site, *script, *access.Callback){
		"late":            func(s *site, _ *script, _ *access.Callback) { s.pass(10 * time.Minute) },
		"another address": func(_ *site, _ *script, c *access.Callback) { c.RedirectURL += "x" },
		"no state":        func(_ *site, _ *script, c *access.Callback) { c.State = "" },
		"altered state":   func(_ *site, _ *script, c *access.Callback) { c.State = "d" + c.State[1:] },
		"wrong code":      func(_ *site, p *script, _ *access.Callback) { p.err = realm.ErrCredentials },
		"unknown user":    func(_ *site, p *script, _ *access.Callback) { p.identity.Name = "ann" },
		"disabled user":   func(s *site, _ *script, _ *access.Callback) { s.do(enable("jo@sso", false)) },
		"realm deleted":   func(s *site, _ *script, _ *access.Callback) { s.edit("domains.cfg", nil) },
		"used meanwhile": func(s *site, p *script, c *access.Callback) {
			p.during = func() { p.during = nil; require.NoError(t, s.finish(*c)) }
		},
	} {
		s, provider := openSSO(t, nil)
		back := s.beginRedirect()
		spoil(s, provider, &back)
		assert.Same(t, access.ErrUnauthenticated, s.finish(back), name)
	}

	s, provider := openSSO(t, nil)
	for given, want := range map[[2]string]error{
		{"pve", backHere}: access.ErrInvalid, {"none", backHere}: access.ErrNotFound, {"sso", "javascript:x"}: access.ErrInvalid,
	} {
		_, _, err := s.BeginRedirect(t.Context(), given[0], given[1])
		assert.ErrorIs(t, err, want, given)
	}
	back := s.beginRedirect()
	provider.err = errors.New("down")
	assert.ErrorIs(t, s.finish(back), access.ErrUnavailable)
}

func TestAutocreate(t *testing.T) {
	s, provider := openSSO(t, settings{"autocreate": "1"})
	before := s.file("user.cfg")
	for _, identity := range []realm.Identity{{Name: "x,bob"}, {Name: "a:b"}, {}, {Name: "ann", Email: "a@b\nacl:1:/"}} {
		provider.identity = identity
		assert.Same(t, access.ErrUnauthenticated, s.finish(s.beginRedirect()), identity)
	}
	require.Equal(t, before, s.file("user.cfg"))

	s.edit("user.cfg", []byte(before+"acl:1:/:root@pam@sso:Administrator:\n"))
	provider.identity = realm.Identity{Name: "root@pam", LastName: "Müller", Email: "m@example.org", Groups: []string{"ops"}}
	session, err := s.FinishRedirect(t.Context(), s.beginRedirect())
	require.NoError(t, err)
	assert.Equal(t, access.User{ID: "root@pam@sso", Enabled: true, LastName: "Müller", Email: "m@example.org"}, s.user(session.User))
	assert.Empty(t, s.mentions("Administrator"))
	assert.Contains(t, s.log.String(), `actor="(login by sso)" action="add user"`)

	s.do(enable(session.User, false))
	assert.Same(t, access.ErrUnauthenticated, s.finish(s.beginRedirect()))
}

func TestClaimedGroups(t *testing.T) {
	for option, want := range map[string][]string{
		"autocreate":        {"local", "ops-sso"},
		"groups-autocreate": {"local", "new-sso", "ops-sso"},
		"groups-overwrite":  {"ops-sso"},
	} {
		s, provider := openSSO(t, settings{"groups-claim": "groups", option: "1"})
		provider.identity.Groups = []string{"ops", "new", "a:b", "", "ops-eu"}
		require.NoError(t, s.finish(s.beginRedirect()))
		assert.Equal(t, want, s.user("jo@sso").Groups, option)
	}
}

func TestMappedClaims(t *testing.T) {
	s, provider := openSSO(t, settings{"groups-claim": "groups", "groups-autocreate": "1", "groups-overwrite": "1"})
	groupsFor := func(claims ...string) []string {
		provider.identity.Groups = claims
		require.NoError(t, s.finish(s.beginRedirect()))
		return s.user("jo@sso").Groups
	}
	assert.Empty(t, groupsFor("/staff"))
	assert.Regexp(t, "ignored.*/staff.*map-group-names", s.log.String())

	s.do(each(changeRealm("sso", settings{"map-group-names": "1"}), func(tx *access.Tx) error {
		return tx.AddGroup("_ops_eu-sso", access.GroupChange{Comment: new("On call")})
	}))
	for range 2 {
		assert.Equal(t, []string{"___-sso", "_ops_eu-sso", "_staff-sso", "ops-sso"}, groupsFor("/staff", "/ops/eu", "/開発", "ops", "ops-eu", ""))
		assert.Empty(t, groupsFor("_staff", "/ops_eu", "/営業"), "other groups of the provider, with the same names here")
	}
	assert.Contains(t, s.file("user.cfg"), "group:_ops_eu-sso::On call claim=/ops/eu:\ngroup:_staff-sso::claim=/staff:\n")
	assert.Contains(t, s.file("user.cfg"), "group:ops-sso:::\n")
}

func TestARedirectStillDemandsTheSecondFactor(t *testing.T) {
	s, _ := openSSO(t, nil)
	s.do(addRecovery(nil, "jo@sso"))
	var c *access.Challenge
	require.ErrorAs(t, s.finish(s.beginRedirect()), &c)
}
