package main

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

const (
	guardCallers = 64
	// freshTickets for each caller are several times what the Manager remembers.
	freshTickets = 64
	password     = "bench password"
	// Of few rounds, since each caller logs in before anything is timed.
	passwordHash = "$5$bench$TtmN1iOdlHl9pzBq.wrxSgc5iFpbHqT.VxW32vQTMf0"
)

// openManager gives the user of each request a password and a token.
func openManager(w *workload, requests []request, now func() time.Time) (m *access.Manager, tokens map[string]string) {
	ctx, tokens := context.Background(), map[string]string{}
	var shadow []byte
	for _, r := range requests {
		shadow = fmt.Appendf(shadow, "%s:%s:\n", strings.TrimSuffix(r.user, "@pve"), passwordHash)
	}
	store := config.Memory(config.Files{"user.cfg": w.userCfg(), "priv/shadow.cfg": shadow})
	m = must(access.Open(ctx, store, access.Options{Catalog: privilege.PVE9(), Now: now, Logger: slog.New(slog.DiscardHandler)}))
	check(m.Admin().Update(ctx, func(tx *access.Tx) error {
		for _, r := range requests {
			secret, err := tx.AddToken(r.user+"!ci", access.TokenChange{Full: new(true)})
			if err != nil {
				return err
			}
			tokens[r.user] = r.user + "!ci=" + secret
		}
		return nil
	}))
	return m, tokens
}

// guardTrials returns a route without the guard, and then with each kind of credential.
func guardTrials(w *workload, callers int) (trials []trial, stop func()) {
	var requests []request
	for _, r := range w.requests {
		if r.allowed && len(requests) < callers && !slices.ContainsFunc(requests, func(other request) bool { return other.user == r.user }) {
			requests = append(requests, r)
		}
	}
	var ahead time.Duration
	m, tokens := openManager(w, requests, func() time.Time {
		if ahead == 0 {
			return time.Now()
		}
		return time.Now().Add(ahead)
	})
	sessions := map[string]*access.Session{}
	for _, r := range requests {
		sessions[r.user] = must(m.Login(context.Background(), access.Credentials{User: r.user, Password: password}))
	}

	var reached bool
	bare := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached = true })
	guarded := guard.New(m).Require(acl.Perm("/vms/{vmid}", privilege.VMAudit), bare)
	route := func(name, method string, requests []request, handler http.Handler, sign func(user string, r *http.Request)) trial {
		mux, reply, prepared := http.NewServeMux(), httptest.NewRecorder(), map[*request]*http.Request{}
		mux.Handle("/vms/{vmid}", handler)
		for i := range requests {
			r := httptest.NewRequest(method, requests[i].path, nil)
			sign(requests[i].user, r)
			prepared[&requests[i]] = r
		}
		return trial{name: name, requests: requests, decide: func(r *request) bool {
			reached = false
			mux.ServeHTTP(reply, prepared[r])
			return reached
		}}
	}
	withTicket := func(user string, r *http.Request) {
		r.AddCookie(guard.Cookie(sessions[user]))
		r.Header.Set(guard.CSRFName, sessions[user].CSRFToken)
	}
	renewals := map[string]time.Duration{}
	withFreshTicket := func(user string, r *http.Request) {
		renewals[user] += 2 * time.Second // a ticket differs from the last by its time alone
		ahead = renewals[user]
		sessions[user] = must(m.Renew(context.Background(), sessions[user].Ticket))
		ahead = 0
		withTicket(user, r)
	}
	return []trial{
		route("no guard", http.MethodGet, requests, bare, withTicket),
		route("token", http.MethodGet, requests, guarded, func(user string, r *http.Request) { r.Header.Set("Authorization", "PVEAPIToken="+tokens[user]) }),
		route("ticket", http.MethodGet, requests, guarded, withTicket),
		route("ticket and CSRF token", http.MethodPost, requests, guarded, withTicket),
		route("both, on first use", http.MethodPost, slices.Repeat(requests, freshTickets), guarded, withFreshTicket),
	}, func() { check(m.Close()) }
}

func printGuard() {
	heading("What guard adds to a request", "n", "floor", "token", "ticket", "ticket and CSRF token", "both, on first use")
	for _, n := range sizes {
		w := newWorkload(n)
		trials, stop := guardTrials(w, guardCallers)
		for _, t := range trials {
			check(t.verify())
		}
		best := race(append([]trial{floor(w)}, trials...)...)
		stop()
		cells := mapped(best[2:], func(total float64) string {
			added := total - best[1]
			return duration(added) + " (" + times(added/best[0]) + ")"
		})
		row(append([]string{count(n), duration(best[0])}, cells...)...)
	}
}
