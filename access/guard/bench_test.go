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
func passing(t testing.TB) map[string]func() {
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

func TestATokenCostsOnlyTheRequestAndItsContext(t *testing.T) {
	assert.LessOrEqual(t, testing.AllocsPerRun(100, passing(t)["token"]), 2.0)
}

func BenchmarkGuard(b *testing.B) {
	calls := passing(b)
	for _, name := range []string{"token", "ticket", "escaped", "ticket+CSRF"} {
		b.Run(name, func(b *testing.B) {
			for call := calls[name]; b.Loop(); {
				call()
			}
		})
	}
}
