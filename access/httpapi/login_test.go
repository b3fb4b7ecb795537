package httpapi_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/access/httpapi"
	"github.com/realmgate/realmgate/internal/factor/softkey"
	"github.com/realmgate/realmgate/tfa"
)

func TestLogin(t *testing.T) {
	s := open(t, nil)
	for _, name := range [][]string{{"joe@pve"}, {"joe"}, {"joe", "realm", "pve"}, {"joe@pve", "realm", "pve", "new-format", "1"}} {
		got := s.ticket(append([]string{"password", password, "username"}, name...)...)
		assert.Equal(t, "joe@pve", data[login](got).Username)
		assert.NotContains(t, got.Body.String(), "NeedTFA")
		assert.Empty(t, got.Header().Get("Set-Cookie"))
	}
	for _, user := range []string{"joe", "nobody", "admin@pve!ci"} {
		assert.Equal(t, "authentication failure", s.ticket("username", user, "password", tokenSecret).is(http.StatusUnauthorized).Message)
	}
}

func TestAChangeByTicketNeedsTheCSRFToken(t *testing.T) {
	s := open(t, nil)
	admin := s.as("admin")
	csrf := admin.header.Get(guard.CSRFName)
	admin.header.Del(guard.CSRFName)
	admin.form("DELETE /access/groups/dev").is(http.StatusUnauthorized)
	admin.form("DELETE /access/groups/dev", guard.CSRFName, s.as("joe").header.Get(guard.CSRFName)).is(http.StatusUnauthorized)
	admin.form("GET /access/groups/dev").is(http.StatusOK)
	admin.form("DELETE /access/groups/dev", guard.CSRFName, csrf).has("null")
}

func TestSecondFactorInTwoSteps(t *testing.T) {
	s := open(t, nil)
	half := data[login](s.ticket("username", "two", "password", password))
	require.Equal(t, 1, half.NeedTFA)
	require.True(t, strings.HasPrefix(half.Ticket, "PVE:!tfa!"))
	s.with(half).form("GET /access/roles").is(http.StatusUnauthorized)
	s.ticket("username", "two", "password", half.Ticket).is(http.StatusUnauthorized)

	answer := func(user, text string) reply {
		return s.ticket("username", user, "tfa-challenge", half.Ticket, "password", text)
	}
	answer("two", password).blames("password")
	answer("two", "totp:000000").is(http.StatusUnauthorized)
	answer("admin", "totp:"+code(t)).is(http.StatusUnauthorized)
	full := data[login](answer("two@pve", "totp:"+code(t)))
	assert.Zero(t, full.NeedTFA)
	s.with(full).form("POST /access/users/two@pve/token/new").is(http.StatusOK)
	answer("two", "totp:"+code(t)).is(http.StatusUnauthorized)
}

func TestSecondFactorInOneStepAndItsLock(t *testing.T) {
	s := open(t, nil)
	try := func(otp string) reply { return s.ticket("username", "two", "password", password, "otp", otp) }
	for range 8 {
		try("000000").is(http.StatusUnauthorized)
	}
	assert.Contains(t, try(code(t)).is(http.StatusUnauthorized).Message, "locked")
	assert.Contains(t, s.byToken().form("GET /access/users").Body.String(), `"totp-locked":1`)
	s.byToken().form("PUT /access/users/two@pve/unlock-tfa").has("1")
	s.byToken().form("PUT /access/users/two@pve/unlock-tfa").has("0")
	s.with(data[login](try(code(t)))).form("GET /access/roles").is(http.StatusOK)
}

func TestATicketAsThePasswordRenewsIt(t *testing.T) {
	s := open(t, nil)
	first := data[login](s.ticket("username", "two", "password", password, "otp", code(t)))
	for _, user := range []string{"two", "two@pve"} {
		renewed := data[login](s.ticket("username", user, "password", first.Ticket))
		s.with(renewed).form("POST /access/users/two@pve/token/" + strings.ReplaceAll(user, "@", ".")).is(http.StatusOK)
	}
	s.ticket("username", "admin@pve", "password", first.Ticket).is(http.StatusUnauthorized)
	s.byToken().form("PUT /access/users/two@pve", "enable", "0").has("null")
	s.ticket("username", "two@pve", "password", first.Ticket).is(http.StatusUnauthorized)
}

func TestPathAndPrivsOnlyVerify(t *testing.T) {
	s := open(t, nil)
	verify := func(user, secret, privs string) reply {
		return s.ticket("username", user, "password", secret, "path", "/vms/100", "privs", privs)
	}
	verify("joe", password, "VM.Audit,VM.Console").has(`{"username":"joe@pve"}`)
	verify("joe", data[login](s.ticket("username", "joe", "password", password)).Ticket, "VM.Audit").has(`{"username":"joe@pve"}`)
	verify("joe", password, "VM.Audit,VM.Allocate").is(http.StatusForbidden)
	verify("joe", password, "").is(http.StatusForbidden)
	verify("joe", "wrong", "VM.Audit").is(http.StatusUnauthorized)
	verify("two", password, "VM.Audit").is(http.StatusUnauthorized)
	s.ticket("username", "joe", "password", password, "path", "/").blames("privs")
}

func TestAPasswordChangeNeedsThePresentOne(t *testing.T) {
	s := open(t, nil)
	joe := s.as("joe")
	change := func(c client, present string) reply {
		return c.form("PUT /access/password", "userid", "joe@pve", "password", "battery staple", "confirmation-password", present)
	}
	assert.Contains(t, change(joe, "").is(http.StatusForbidden).Message, "confirmation-password")
	assert.Contains(t, change(joe, "wrong").is(http.StatusForbidden).Message, "wrong")
	assert.Contains(t, change(s.byToken(), password).is(http.StatusForbidden).Message, "not for API tokens")
	change(joe, password).has("null")
	joe.form("GET /access/roles").is(http.StatusUnauthorized)
	s.ticket("username", "joe", "password", "battery staple").is(http.StatusOK)
}

func TestEnrolment(t *testing.T) {
	s := open(t, nil)
	joe := s.as("joe")
	type added struct {
		ID, Challenge string
		Recovery      []string
	}
	add := func(params ...string) reply {
		return joe.form("POST /access/tfa/joe@pve", append(params, "password", password)...)
	}
	add("type", "sms").blames("type")
	add("type", "totp", "totp", totpURI, "value", "000000").blames("value")
	app := data[added](add("type", "totp", "totp", totpURI, "value", code(t)))
	joe.form("PUT /access/tfa/joe@pve/"+app.ID, "enable", "0", "password", password).has("null")
	recovery := data[added](add("type", "recovery")).Recovery
	require.Len(t, recovery, 10)
	key := softkey.New(t, origin)
	options := data[added](add("type", "webauthn", "description", "blue")).Challenge
	var asked struct{ PublicKey struct{ Challenge string } }
	require.NoError(t, json.Unmarshal([]byte(options), &asked))
	require.NotEmpty(t, data[added](add("type", "webauthn", "challenge", asked.PublicKey.Challenge, "value", key.Create([]byte(options)))).ID)

	half := data[login](s.ticket("username", "joe", "password", password))
	text, err := url.QueryUnescape(strings.Split(strings.TrimPrefix(half.Ticket, "PVE:!tfa!"), ":")[0])
	require.NoError(t, err)
	var offer tfa.Offer
	require.NoError(t, json.Unmarshal([]byte(text), &offer))
	assert.False(t, offer.TOTP)
	s.ticket("username", "joe", "tfa-challenge", half.Ticket, "password", "webauthn:"+key.Get(offer.WebAuthn)).is(http.StatusOK)
	assert.Zero(t, data[login](s.ticket("username", "joe", "password", password, "otp", "recovery:"+recovery[3])).NeedTFA)
}

func TestTheClientsAddressReachesTheRealm(t *testing.T) {
	s := open(t, nil)
	s.ticket("username", "old@keyed", "password", password)
	assert.Equal(t, "192.0.2.1", s.peer.client, "httptest's")
	s.handler = httpapi.New(s.m, httpapi.Options{ClientAddr: func(*http.Request) string { return "192.0.2.7" }})
	s.ticket("username", "old@keyed", "password", password)
	assert.Equal(t, "192.0.2.7", s.peer.client)
}

func TestTooManyWaitingLogins(t *testing.T) {
	s := open(t, nil)
	ctx, hangUp := context.WithCancel(t.Context())
	const logins = 100
	statuses := make(chan int, logins)
	var clients sync.WaitGroup
	for range logins {
		clients.Go(func() {
			w := httptest.NewRecorder()
			s.handler.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodPost, "/access/ticket?username=old@keyed&password=stall", nil))
			statuses <- w.Code
		})
	}
	assert.Equal(t, http.StatusTooManyRequests, <-statuses)
	hangUp()
	clients.Wait()
	assert.Empty(t, s.log.String(), "hanging up is no outage")
}
