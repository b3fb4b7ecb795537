package openid

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

// Only the provider can sign with these: no shared secrets, and no "none".
var signingAlgorithms = []string{
	oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512,
	oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
}

// Exchange redeems the code, and returns whom the provider vouches for.
func (p *relyingParty) Exchange(ctx context.Context, flow realm.Flow, code string) (realm.Identity, error) {
	if code == "" {
		return realm.Identity{}, backend.Refuse("the code is empty")
	}
	provider, err := p.providerFor(ctx, flow)
	if err != nil {
		return realm.Identity{}, err
	}
	ctx = oidc.ClientContext(ctx, provider.http)
	token, err := p.redeem(ctx, provider, flow, code)
	if err != nil {
		return realm.Identity{}, err
	}
	signed, err := p.verify(ctx, provider, flow, token)
	if err != nil {
		return realm.Identity{}, err
	}
	sources := claimSources{signed}
	if p.queryUserinfo && provider.UserInfoEndpoint() != "" {
		var extra claims
		info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(token))
		if err == nil {
			err = info.Claims(&extra)
		}
		if err != nil {
			return realm.Identity{}, fmt.Errorf("ask the userinfo endpoint (query-userinfo 0 does without): %w", backend.Printable(err))
		}
		if extra.text("sub") != signed.text("sub") {
			return realm.Identity{}, backend.Refuse("the userinfo is about another subject than the ID token")
		}
		sources = append(sources, extra)
	}
	// Some providers, zitadel for one, say false by leaving the claim out.
	mustVouch := p.opts.RequireVerifiedEmail || slices.Contains(provider.metadata.Claims, "email_verified")
	return p.identity(sources, mustVouch)
}

// redeem does not leave the choice of client authentication to oauth2, which
// sends a refused code a second time and reports only the second error.
func (p *relyingParty) redeem(ctx context.Context, provider *provider, flow realm.Flow, code string) (*oauth2.Token, error) {
	client := p.client(provider, flow)
	var failure error
	for _, style := range p.authStyles(provider) {
		client.Endpoint.AuthStyle = style
		token, err := client.Exchange(ctx, code, oauth2.VerifierOption(flow.Verifier))
		var answer *oauth2.RetrieveError
		switch {
		case err == nil:
			return token, nil
		case !errors.As(err, &answer):
			return nil, fmt.Errorf("redeem the code: %w", backend.Printable(err))
		}
		// The rest of the answer may repeat the code or the key.
		failure = fmt.Errorf("redeem the code: HTTP status %d, error %s", answer.Response.StatusCode, textfile.Quote(answer.ErrorCode))
		switch {
		case isOverloaded(answer):
			return nil, fmt.Errorf("%w (the provider is busy or down)", failure)
		case answer.ErrorCode == "invalid_grant":
			return nil, backend.Refuse("the provider refused the code: it is wrong, used or expired")
		}
	}
	return nil, fmt.Errorf("%w (check client-id and client-key)", failure)
}

// isOverloaded reports an answer that says nothing about the code or the key.
func isOverloaded(answer *oauth2.RetrieveError) bool {
	status := answer.Response.StatusCode
	return status >= http.StatusInternalServerError ||
		slices.Contains([]int{http.StatusRequestTimeout, http.StatusTooEarly, http.StatusTooManyRequests}, status) ||
		slices.Contains([]string{"temporarily_unavailable", "server_error", "slow_down"}, answer.ErrorCode)
}

// authStyles lists the ways to present the client's key, in the order to try.
// A provider may offer both and tie each client to one.
func (p *relyingParty) authStyles(provider *provider) []oauth2.AuthStyle {
	offered := provider.metadata.AuthMethods
	basic, post := slices.Contains(offered, "client_secret_basic"), slices.Contains(offered, "client_secret_post")
	switch {
	case p.clientKey == "" || post && !basic:
		return []oauth2.AuthStyle{oauth2.AuthStyleInParams}
	case basic && !post:
		return []oauth2.AuthStyle{oauth2.AuthStyleInHeader}
	}
	return []oauth2.AuthStyle{oauth2.AuthStyleInHeader, oauth2.AuthStyleInParams}
}

// verify returns the claims of the ID token, if it was made for this login.
func (p *relyingParty) verify(ctx context.Context, provider *provider, flow realm.Flow, token *oauth2.Token) (claims, error) {
	raw, _ := token.Extra("id_token").(string)
	if raw == "" {
		return nil, errors.New("the provider sent no ID token")
	}
	keys := &watchedKeys{KeySet: provider.keys}
	id, err := oidc.NewVerifier(p.issuer, keys, &oidc.Config{ClientID: p.clientID, SupportedSigningAlgs: signingAlgorithms, Now: p.opts.Now}).Verify(ctx, raw)
	if keys.outage != nil {
		return nil, fmt.Errorf("fetch the provider's keys: %w", backend.Printable(keys.outage))
	}
	var signed claims
	if err == nil {
		err = id.Claims(&signed)
	}
	if err != nil {
		return nil, backend.Refuse("ID token: %w", backend.Printable(err))
	}
	for _, audience := range id.Audience {
		if audience != p.clientID && !slices.Contains(p.audiences, audience) {
			return nil, backend.Refuse("the ID token is also meant for %s, which audiences does not list", textfile.Quote(audience))
		}
	}
	switch {
	case subtle.ConstantTimeCompare([]byte(id.Nonce), []byte(flow.Nonce)) != 1:
		return nil, backend.Refuse("the ID token has another login's nonce")
	case signed.text("sub") == "":
		return nil, backend.Refuse("the ID token has no subject")
	case signed.has("azp") && signed.text("azp") != p.clientID:
		return nil, backend.Refuse("the ID token was issued to the client %s", textfile.Quote(signed.text("azp")))
	case p.acrValues != nil && !slices.Contains(p.acrValues, signed.text("acr")):
		return nil, backend.Refuse("the ID token's acr %s is not among acr-values", textfile.Quote(signed.text("acr")))
	case id.AccessTokenHash != "" && id.VerifyAccessToken(token.AccessToken) != nil:
		return nil, backend.Refuse("the access token does not belong to the ID token")
	}
	return signed, nil
}

// watchedKeys tells keys that could not be fetched from a bad signature, which
// the verifier reports alike. The key set wraps a cause only for the first.
type watchedKeys struct {
	oidc.KeySet
	outage error
}

func (k *watchedKeys) VerifySignature(ctx context.Context, jwt string) ([]byte, error) {
	payload, err := k.KeySet.VerifySignature(ctx, jwt)
	k.outage = errors.Unwrap(err)
	return payload, err
}
