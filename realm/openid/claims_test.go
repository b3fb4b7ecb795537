package openid_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/openid"
)

func TestWhoLogsIn(t *testing.T) {
	byEmail, address := settings{"username-claim": "email"}, "jo@x.test"
	saysVerified := object{"claims_supported": []string{"email_verified"}}
	p := newProvider(t)
	for name, c := range map[string]struct {
		set                         settings
		metadata, idToken, userinfo object
		user, refusal               string
	}{
		"subject":              {user: "id1"},
		"username":             {set: settings{"username-claim": "username"}, userinfo: object{"preferred_username": "jo"}, user: "jo"},
		"username itself":      {set: settings{"username-claim": "username"}, idToken: object{"preferred_username": "boss"}, userinfo: object{"username": "staff7"}, user: "staff7"},
		"username unusable":    {set: settings{"username-claim": "username"}, idToken: object{"username": "", "preferred_username": "boss"}, refusal: "username-claim"},
		"unverified, accepted": {set: settings{"username-claim": "email", "unverified-email": "1"}, idToken: object{"email": address, "email_verified": false}, user: address},
		"a number":             {set: settings{"username-claim": "uid"}, idToken: object{"uid": uint64(12345678901234567890)}, user: "12345678901234567890"},
		"the token wins":       {set: settings{"username-claim": "uid"}, idToken: object{"uid": "a"}, userinfo: object{"uid": "b"}, user: "a"},
		"a list as name":       {set: settings{"username-claim": "uid"}, idToken: object{"uid": []string{"a"}}, refusal: "username-claim"},
		"claim in other case":  {set: byEmail, idToken: object{"EMAIL": address}, refusal: "username-claim"},
		"userinfo not asked":   {set: settings{"username-claim": "uid", "query-userinfo": "0"}, userinfo: object{"uid": "b"}, refusal: "username-claim"},
		"no userinfo":          {metadata: object{"userinfo_endpoint": nil}, user: "id1"},
		"other's userinfo":     {userinfo: object{"sub": "id2"}, refusal: "another subject"},
		"no subject":           {idToken: object{"sub": nil}, userinfo: object{"sub": nil}, refusal: "no subject"},

		"verified":              {set: byEmail, metadata: saysVerified, userinfo: object{"email": address, "email_verified": true}, user: address},
		"verified, as text":     {set: byEmail, metadata: saysVerified, idToken: object{"email": address, "email_verified": "true"}, user: address},
		"never verifies":        {set: byEmail, idToken: object{"email": address}, user: address},
		"unverified":            {set: byEmail, idToken: object{"email": address, "email_verified": false}, refusal: "not verified"},
		"unverified, as text":   {set: byEmail, idToken: object{"email": address, "email_verified": "false"}, refusal: "not verified"},
		"unverified, by quiet":  {set: byEmail, metadata: saysVerified, idToken: object{"email": address}, refusal: "not verified"},
		"doubted by userinfo":   {set: byEmail, idToken: object{"email": address, "email_verified": true}, userinfo: object{"email_verified": false}, refusal: "not verified"},
		"another is verified":   {set: byEmail, metadata: saysVerified, idToken: object{"email": address}, userinfo: object{"email": "al@x.test", "email_verified": true}, refusal: "not verified"},
		"unverified and unused": {idToken: object{"email": address, "email_verified": false}, user: "id1"},

		"extra audience":       {idToken: object{"aud": []string{"app", "api"}}, refusal: "audiences"},
		"listed audience":      {set: settings{"audiences": "x,api"}, idToken: object{"aud": []string{"app", "api"}, "azp": "app"}, user: "id1"},
		"only listed audience": {set: settings{"audiences": "api"}, idToken: object{"aud": "api"}, refusal: "audience"},
		"issued to another":    {set: settings{"audiences": "api"}, idToken: object{"aud": []string{"app", "api"}, "azp": "api"}, refusal: "issued to"},
		"other nonce":          {idToken: object{"nonce": "other"}, refusal: "nonce"},
		"no nonce":             {idToken: object{"nonce": nil}, refusal: "nonce"},
		"other issuer":         {idToken: object{"iss": "https://other.test"}, refusal: "different provider"},
		"expired":              {idToken: object{"exp": 1}, refusal: "expired"},
		"no expiry":            {idToken: object{"exp": nil}, refusal: "expired"},
		"other access token":   {idToken: object{"at_hash": "AAAA"}, refusal: "access token"},
		"acr":                  {set: settings{"acr-values": "gold silver"}, idToken: object{"acr": "silver"}, user: "id1"},
		"lower acr":            {set: settings{"acr-values": "gold"}, idToken: object{"acr": "tin"}, refusal: "acr-values"},
		"unsigned acr":         {set: settings{"acr-values": "gold"}, userinfo: object{"acr": "gold"}, refusal: "acr-values"},
	} {
		t.Run(name, func(t *testing.T) {
			p.metadata, p.idToken, p.userinfo = c.metadata, c.idToken, c.userinfo
			id, err := p.login(t, c.set)
			assert.Equal(t, c.user, id.Name)
			if c.refusal == "" {
				require.NoError(t, err)
				return
			}
			require.ErrorIs(t, err, realm.ErrCredentials)
			require.ErrorContains(t, err, c.refusal)
		})
	}
}

func TestEverySubjectHasANameOfItsOwn(t *testing.T) {
	p := newProvider(t)
	nameOf := func(subject string) string {
		p.idToken, p.userinfo = object{"sub": subject}, object{"sub": subject}
		id, err := p.login(t, nil)
		require.NoError(t, err)
		return id.Name
	}
	for _, fits := range []string{"auth0|5f7c", "a@b!c", "sub~1", strings.Repeat("a", 64-len("@sso"))} {
		assert.Equal(t, fits, nameOf(fits))
	}
	const digest = "sub~3OOCB6Z3H7C64SUNC6EFKEA7F2"
	assert.Equal(t, digest, nameOf("f:1:jo"), "stored users have such names")

	taken, long := map[string]bool{digest: true}, strings.Repeat("a", 254)
	for _, subject := range []string{digest, long[:61], long[:64], long + "a", long + "A", "f:1:Jo", "f/1/jo", "f 1 jo", "f,1", "#1", "@1", " "} {
		name := nameOf(subject)
		_, err := config.ParseID(name + "@" + strings.Repeat("r", 32))
		require.NoError(t, err, subject)
		require.False(t, taken[name], subject)
		taken[name] = true
	}
}

func TestRequireVerifiedEmail(t *testing.T) {
	p := newProvider(t)
	p.idToken = object{"email": "jo@x.test"}
	kind := p.newType(openid.Options{RequireVerifiedEmail: true})
	_, err := p.open(t, kind, settings{"username-claim": "email"}).Exchange(t.Context(), flow, "code")
	require.ErrorIs(t, err, realm.ErrCredentials)

	id, err := p.open(t, kind, nil).Exchange(t.Context(), flow, "code")
	require.NoError(t, err)
	assert.Equal(t, realm.Identity{Name: "id1"}, id)
}

func TestGroups(t *testing.T) {
	p := newProvider(t)
	for name, c := range map[string]struct {
		claims object
		want   []string
		fault  string
	}{
		"list":     {claims: object{"roles": []string{"ops", "", "Domain Admins"}}, want: []string{"ops", "Domain Admins"}},
		"one":      {claims: object{"roles": "a,b"}, want: []string{"a,b"}},
		"absent":   {claims: object{"groups": "other"}},
		"mixed":    {claims: object{"roles": []any{"ops", 1}}, fault: "list of strings"},
		"too many": {claims: object{"_claim_names": object{"roles": "a"}, "_claim_sources": object{"a": object{}}}, fault: "link"},
	} {
		p.idToken = c.claims
		id, err := p.login(t, settings{"groups-claim": "roles"})
		assert.Equal(t, c.want, id.Groups, name)
		if c.fault == "" {
			assert.NoError(t, err, name)
		} else {
			assert.ErrorContains(t, err, c.fault, name)
		}
	}
}
