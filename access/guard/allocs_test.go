package guard_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access/guard"
)

// passing returns requests that pass, as calls, by their kind.
func passing(t *testing.T) map[string]func() {
	m := open(t, sampleFiles())
	session := login(t, m, "joe@pve")
	g := guard.New(m, guard.WithRefusal(func(_ http.ResponseWriter, _ *http.Request, _ int, cause error) { require.NoError(t, cause) }))
	handler, calls := g.Require(mayStart, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})), map[string]func(){}
	for name, r := range map[string]*http.Request{
		"token":       request("POST /", "", "Authorization", tokenHeader),
		"ticket":      request("GET /", "", "Cookie", cookieOf(session)),
		"escaped":     request("GET /", "", "Cookie", guard.CookieName+"="+url.QueryEscape(session.Ticket)),
		"ticket+CSRF": request("POST /", "", "Cookie", cookieOf(session), guard.CSRFName, session.CSRFToken),
	} {
		r.SetPathValue("vmid", "100")
		calls[name] = func() { handler.ServeHTTP(nil, r) }
	}
	return calls
}

func TestAPassCostsOnlyTheRequestAndItsContext(t *testing.T) {
	for name, call := range passing(t) {
		assert.LessOrEqual(t, testing.AllocsPerRun(100, call), 2.0, name)
	}
}
