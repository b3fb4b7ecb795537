// Package openid logs users in through an OpenID Connect provider, by the
// authorization code flow with PKCE.
//
// Start with [Type], and pass it in access.Options.Realms. Its realms implement
// [realm.Redirector] and [realm.Prober], and take no passwords.
package openid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

// Options tunes the realms of this type. The zero value works.
type Options struct {
	// HTTPClient talks to the providers; set it for a private certificate
	// authority or a proxy. The default is http.DefaultClient.
	HTTPClient *http.Client
	// Timeout bounds each request. The default is 10 seconds.
	Timeout time.Duration
	// RequireVerifiedEmail takes a missing email_verified for false with every
	// provider. By default that holds only for those that list it in
	// claims_supported, since the others never send it.
	RequireVerifiedEmail bool
	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

// Type serves realms of type "openid". Keep the value: it remembers each
// provider's endpoints and keys for 15 minutes.
func Type(opts Options) realm.Type {
	opts.HTTPClient = cmp.Or(opts.HTTPClient, http.DefaultClient)
	if opts.Timeout <= 0 {
		opts.Timeout = 10 * time.Second
	}
	if opts.Now == nil {
		opts.Now = time.Now
	}
	providers := &providerCache{opts: opts, byIssuer: map[string]*provider{}}
	return realm.Type{Name: "openid", Open: func(cfg realm.Config) (realm.Realm, error) {
		p := &relyingParty{opts: opts, providers: providers, realmID: cmp.Or(cfg.ID, "id")}
		if err := p.configure(cfg.Realm); err != nil {
			return nil, fmt.Errorf("realm %s: %w", cfg.ID, err)
		}
		return p, nil
	}}
}

type relyingParty struct {
	opts      Options
	providers *providerCache

	realmID                         string
	issuer, clientID, clientKey     string
	usernameClaim, groupsClaim      string
	prompt                          string
	scopes, acrValues, audiences    []string
	queryUserinfo, acceptUnverified bool
}

// String leaves out the client's key.
func (p *relyingParty) String() string { return p.issuer }

// GoString leaves out the client's key.
func (p *relyingParty) GoString() string { return p.issuer }

func (p *relyingParty) configure(raw config.Realm) error {
	r, err := backend.Settings("openid", raw)
	if err != nil {
		return err
	}
	set := r.Settings
	p.issuer, p.clientID, p.clientKey = set["issuer-url"], set["client-id"], set["client-key"]
	if u, err := url.Parse(p.issuer); err != nil || !isWebURL(u) || u.User != nil || strings.ContainsAny(p.issuer, "?#") {
		return errors.New("issuer-url: expected an https or http URL without a password, query or fragment")
	}
	if p.usernameClaim = set["username-claim"]; p.usernameClaim == "" || p.usernameClaim == "subject" {
		p.usernameClaim = "sub"
	}
	p.scopes = []string{oidc.ScopeOpenID}
	for _, scope := range textfile.List(cmp.Or(set["scopes"], "email profile")) {
		if !slices.Contains(p.scopes, scope) {
			p.scopes = append(p.scopes, scope)
		}
	}
	p.groupsClaim, p.prompt = set["groups-claim"], set["prompt"]
	p.acrValues, p.audiences = textfile.List(set["acr-values"]), textfile.List(set["audiences"])
	p.queryUserinfo, p.acceptUnverified = r.Flag("query-userinfo", true), r.Flag("unverified-email", false)
	return nil
}

// Authenticate refuses every password.
func (p *relyingParty) Authenticate(context.Context, realm.Credentials) error {
	return backend.Refuse("an OpenID realm takes no passwords; its users log in at the provider")
}

// Probe reads the provider's description and keys anew. Only a login shows
// whether the provider knows the client.
func (p *relyingParty) Probe(ctx context.Context) error {
	provider, err := discover(ctx, p.issuer, p.opts)
	if err != nil {
		return err
	}
	return provider.checkKeys(ctx)
}

// AuthURL returns the provider's login page for this flow.
func (p *relyingParty) AuthURL(ctx context.Context, flow realm.Flow) (string, error) {
	provider, err := p.providerFor(ctx, flow)
	if err != nil {
		return "", err
	}
	params := []oauth2.AuthCodeOption{oidc.Nonce(flow.Nonce), oauth2.S256ChallengeOption(flow.Verifier)}
	if p.prompt != "" {
		params = append(params, oauth2.SetAuthURLParam("prompt", p.prompt))
	}
	if p.acrValues != nil {
		params = append(params, oauth2.SetAuthURLParam("acr_values", strings.Join(p.acrValues, " ")))
	}
	return p.client(provider, flow).AuthCodeURL(flow.State, params...), nil
}

func (p *relyingParty) providerFor(ctx context.Context, flow realm.Flow) (*provider, error) {
	// An empty nonce would match a token that has none.
	if flow.RedirectURL == "" || flow.State == "" || flow.Nonce == "" || flow.Verifier == "" {
		return nil, errors.New("an OpenID flow needs a redirect URL, a state, a nonce and a verifier")
	}
	return p.providers.get(ctx, p.issuer)
}

func (p *relyingParty) client(provider *provider, flow realm.Flow) *oauth2.Config {
	return &oauth2.Config{ClientID: p.clientID, ClientSecret: p.clientKey, Endpoint: provider.Endpoint(), RedirectURL: flow.RedirectURL, Scopes: p.scopes}
}
