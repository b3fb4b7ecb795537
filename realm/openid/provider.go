package openid

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

const (
	// providerLifetime is also how long a key that the provider has withdrawn
	// is still trusted. A new key is fetched when it is first met.
	providerLifetime = 15 * time.Minute
	maxProviders     = 64
)

// provider is what an issuer says about itself.
type provider struct {
	*oidc.Provider
	metadata struct {
		KeysURL     string   `json:"jwks_uri"`
		AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
		Claims      []string `json:"claims_supported"`
	}
	http    *http.Client
	keys    oidc.KeySet
	fetched time.Time
}

func discover(ctx context.Context, issuer string, opts Options) (*provider, error) {
	issuerURL, err := url.Parse(issuer)
	if err != nil {
		return nil, err
	}
	p := &provider{http: newHTTPClient(opts, issuerURL), fetched: opts.Now()}
	if p.Provider, err = oidc.NewProvider(oidc.ClientContext(ctx, p.http), issuer); err == nil {
		err = p.Claims(&p.metadata)
	}
	if err != nil {
		return nil, fmt.Errorf("discover the provider at issuer-url: %w", backend.Printable(err))
	}
	// The first goes to a browser, which would run a "javascript:" URL.
	for _, endpoint := range []string{p.Endpoint().AuthURL, p.Endpoint().TokenURL, p.metadata.KeysURL} {
		if u, err := url.Parse(endpoint); err != nil || !isWebURL(u) || isDowngrade(issuerURL, u) {
			return nil, fmt.Errorf("the provider's endpoint %s is missing, malformed or less secure than issuer-url", textfile.Quote(endpoint))
		}
	}
	p.keys = oidc.NewRemoteKeySet(oidc.ClientContext(context.Background(), p.http), p.metadata.KeysURL)
	return p, nil
}

func (p *provider) checkKeys(ctx context.Context) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, p.metadata.KeysURL, nil)
	if err != nil {
		return err
	}
	response, err := p.http.Do(request)
	if err != nil {
		return fmt.Errorf("fetch the provider's keys: %w", backend.Printable(err))
	}
	defer response.Body.Close()
	var set struct{ Keys []json.RawMessage }
	if err := json.NewDecoder(response.Body).Decode(&set); err != nil {
		return fmt.Errorf("read the provider's keys: %w", backend.Printable(err))
	}
	if len(set.Keys) == 0 {
		return errors.New("the provider publishes no keys")
	}
	return nil
}

// providerCache saves two requests a login. It does not remember failures.
type providerCache struct {
	opts     Options
	mu       sync.Mutex
	byIssuer map[string]*provider
}

func (c *providerCache) get(ctx context.Context, issuer string) (*provider, error) {
	c.mu.Lock()
	p := c.byIssuer[issuer]
	c.mu.Unlock()
	if p != nil && c.opts.Now().Sub(p.fetched).Abs() < providerLifetime {
		return p, nil
	}
	p, err := discover(ctx, issuer, c.opts) // unlocked: a slow provider holds up no other
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.byIssuer, issuer)
	for other := range c.byIssuer {
		if len(c.byIssuer) < maxProviders {
			break
		}
		delete(c.byIssuer, other)
	}
	c.byIssuer[issuer] = p
	return p, nil
}
