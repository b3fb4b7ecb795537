// Package httpapi serves the routes of Proxmox VE's API that are about users,
// pools and scheduled syncs, so that tools written for it can manage a daemon's.
//
// Start with [New]. The handler listens on nothing: mount it, behind TLS.
//
//	mux.Handle("/api2/json/", httpapi.New(m, httpapi.Options{}))
package httpapi

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/netip"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/api"
)

// Options configure the handler. The zero value works.
type Options struct {
	// ClientAddr returns the client's IP address, by which failed logins are
	// slowed. The default is the connection's; set it behind a proxy.
	ClientAddr func(*http.Request) string
	// Logger gets the causes that a 503 does not show. The default is slog.Default.
	Logger *slog.Logger
	// Version is the release of Proxmox VE that GET /version reports, such as
	// "8.4.1". Clients choose their parameters by it. The default is "9.1.1".
	Version string
}

type handler struct {
	m       *access.Manager
	opts    Options
	guarded http.Handler
}

// New returns the handler. It answers below /api2/json; to mount it elsewhere,
// wrap it in [http.StripPrefix].
func New(m *access.Manager, opts Options) http.Handler {
	opts.Logger = cmp.Or(opts.Logger, slog.Default())
	if opts.ClientAddr == nil {
		opts.ClientAddr = peerAddr
	}
	h := &handler{m: m, opts: opts}
	h.guarded = guard.New(m, guard.WithRefusal(func(w http.ResponseWriter, r *http.Request, _ int, cause error) {
		h.fail(w, r, cause)
	})).Authenticate(http.HandlerFunc(h.run))
	return h
}

func peerAddr(r *http.Request) string {
	if peer, err := netip.ParseAddrPort(r.RemoteAddr); err == nil {
		return peer.Addr().String()
	}
	return ""
}

type matchKey struct{}

func matchOf(r *http.Request) match {
	found, _ := r.Context().Value(matchKey{}).(match)
	return found
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	found, err := route(w, r)
	if err != nil {
		h.fail(w, r, err)
		return
	}
	r = r.WithContext(context.WithValue(r.Context(), matchKey{}, found))
	r.Header = withBodyType(r)
	if found.op.Public {
		h.run(w, r)
	} else {
		h.guarded.ServeHTTP(w, r)
	}
}

func (h *handler) run(w http.ResponseWriter, r *http.Request) {
	result, err := h.call(r, matchOf(r))
	if err == nil {
		err = reply(w, http.StatusOK, envelope{Data: result})
	}
	if err != nil {
		h.fail(w, r, err)
	}
}

func (h *handler) call(r *http.Request, found match) (_ api.Result, err error) {
	c := &api.Call{Ctx: r.Context(), Manager: h.m, ClientAddr: h.opts.ClientAddr(r), Version: h.opts.Version}
	if !found.op.Public {
		c.Caller = guard.Caller(r.Context())
		c.Admin = h.m.As(c.Caller)
		if id, err := config.ParseID(c.Caller); err != nil || id.Token != "" && found.op.NoTokens {
			return nil, errNoTokens
		}
	}
	if c.Args, err = bind(r, found); err != nil {
		return nil, err
	}
	result, err := found.op.Run(c)
	return result, found.op.Reword(c, err)
}
