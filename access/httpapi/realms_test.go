package httpapi_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/realmgate/realmgate/realm"
)

// peer is a scripted directory and OpenID provider.
type peer struct {
	listing realm.Listing
	fault   error
	client  string
}

const provider = "https://id.example.test/auth?state="

func (p *peer) Authenticate(ctx context.Context, c realm.Credentials) error {
	if c.Password == "stall" {
		<-ctx.Done()
		return ctx.Err()
	}
	p.client = c.ClientAddr
	return realm.ErrCredentials
}

func (p *peer) Probe(context.Context) error { return p.fault }

func (p *peer) List(context.Context, realm.ListOptions) (*realm.Listing, error) {
	return &p.listing, p.fault
}

func (p *peer) AuthURL(_ context.Context, flow realm.Flow) (string, error) {
	return provider + flow.State, p.fault
}

func (p *peer) Exchange(_ context.Context, _ realm.Flow, code string) (realm.Identity, error) {
	if code != "right" {
		return realm.Identity{}, realm.ErrCredentials
	}
	return realm.Identity{Name: "ann"}, p.fault
}

func TestOpenID(t *testing.T) {
	s := open(t, nil)
	begin := func(realm, back string) reply {
		return s.anonymous().form("POST /access/openid/auth-url", "realm", realm, "redirect-url", back)
	}
	begin("pve", origin).blames("realm")
	begin("sso", "javascript:x").blames("redirect-url")
	state := strings.TrimPrefix(data[string](begin("sso", origin)), provider)
	finish := func(state, code, back string) reply {
		return s.anonymous().form("POST /access/openid/login", "state", state, "code", code, "redirect-url", back)
	}
	finish(state, "wrong", origin).is(http.StatusUnauthorized)
	finish("AAAA"+state, "right", origin).is(http.StatusUnauthorized)
	finish(state, "right", origin+"/other").is(http.StatusUnauthorized)
	ann := data[login](finish(state, "right", origin))
	assert.Equal(t, "ann@sso", ann.Username)
	s.with(ann).form("POST /access/users/ann@sso/token/new").is(http.StatusOK)
	finish(state, "right", origin).is(http.StatusUnauthorized)

	s.peer.fault = errors.New("no route to idp.internal")
	assert.NotContains(t, begin("sso", origin).is(http.StatusServiceUnavailable).Body.String(), "idp.internal")
}

func TestSyncReturnsItsReport(t *testing.T) {
	s := open(t, nil)
	s.peer.listing = realm.Listing{
		Users:   []realm.User{{Name: "ann"}},
		Groups:  []realm.Group{{Name: "staff", Members: []string{"ann"}}},
		Skipped: []realm.Skipped{{Name: "odd\nname", Reason: "unreadable"}},
	}
	sync := func(params ...string) reply { return s.byToken().form("POST /access/domains/keyed/sync", params...) }
	sync("scope", "all").blames("scope")
	sync("remove-vanished", "everything").blames("remove-vanished")

	before := s.file("user.cfg")
	preview := data[string](sync("remove-vanished", "entry;acl", "enable-new", "0", "dry-run", "1"))
	assert.Equal(t, before, s.file("user.cfg"))
	report := data[string](sync("remove-vanished", "entry;acl", "enable-new", "0"))
	assert.Equal(t, preview, report)
	assert.Regexp(t, `^added @staff-keyed.*\nadded ann@keyed.*\nremoved old@keyed.*\nskipped odd.+name: unreadable\n2 added, 0 changed, 1 removed, 1 skipped$`, report)
	assert.Contains(t, s.file("user.cfg"), "user:ann@keyed:0:")
	assert.NotContains(t, s.file("user.cfg"), "old@keyed")
}

func TestARealmsOutage(t *testing.T) {
	s := open(t, nil)
	s.peer.fault = errors.New("no route to dc.internal")
	assert.NotContains(t, s.byToken().form("POST /access/domains/keyed/sync").is(http.StatusServiceUnavailable).Body.String(), "dc.internal")
	assert.Contains(t, s.log.String(), "dc.internal")

	// Here the cause is what the realm's administrator has asked for.
	checked := s.byToken().form("PUT /access/domains/keyed", "port", "636", "check-connection", "1")
	checked.blames("check-connection")
	assert.Contains(t, checked.Errors["check-connection"], "dc.internal")
	assert.NotContains(t, s.file("domains.cfg"), "636")
}
