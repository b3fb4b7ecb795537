package ldap

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

// finalError is a failure that is no reason to ask the other server.
type finalError struct{ error }

func (e finalError) Unwrap() error { return e.error }

// withServer runs work on server1 and, if that could not tell, from the start on
// server2. A refused password is never sent again: it would count twice towards
// a lockout, and a replica that lags might accept it.
func (d *directory) withServer(ctx context.Context, work func(*conn) error) (err error) {
	var tlsConfig *tls.Config
	if d.mode != modePlain {
		if tlsConfig, err = d.tls.load(); err != nil {
			return err
		}
	}
	var earlier error
	for _, server := range d.servers {
		if err = d.tryServer(ctx, server, tlsConfig, work); err == nil {
			return nil
		}
		err = fmt.Errorf("%s: %w", server, err)
		if errors.Is(err, realm.ErrCredentials) {
			return err
		}
		final := errors.As(err, new(finalError))
		if earlier != nil {
			err = fmt.Errorf("%w; %w", earlier, err)
		}
		if final || ctx.Err() != nil {
			break
		}
		earlier = err
	}
	return err
}

func (d *directory) tryServer(ctx context.Context, server string, tlsConfig *tls.Config, work func(*conn) error) error {
	socket, err := (&net.Dialer{Timeout: d.opts.Timeout}).DialContext(ctx, "tcp", server)
	if err != nil {
		return err
	}
	c := &conn{socket: socket, timeout: d.opts.Timeout}
	defer c.close()
	stream := socket
	if d.mode == modeStartTLS {
		if err := c.step(ctx, "StartTLS", func() error { return requestStartTLS(socket) }); err != nil {
			return err
		}
	}
	if tlsConfig != nil {
		tlsConfig = tlsConfig.Clone()
		tlsConfig.ServerName, _, _ = net.SplitHostPort(server)
		secured := tls.Client(socket, tlsConfig)
		if err := c.step(ctx, "TLS handshake", secured.Handshake); err != nil {
			return err
		}
		stream = secured
	}
	c.client = goldap.NewConn(stream, tlsConfig != nil)
	c.client.Start()
	return work(c)
}

// conn is a connection on which nothing waits for longer than timeout.
type conn struct {
	socket  net.Conn
	client  *goldap.Conn
	timeout time.Duration
	schema  schema // nil until it is needed
}

func (c *conn) close() {
	_ = c.socket.Close() // first, so that the client has nothing to wait for
	if c.client != nil {
		_ = c.client.Close()
	}
}

// step runs one exchange. Closing the socket is the only way to interrupt
// go-ldap wherever it may be.
func (c *conn) step(ctx context.Context, name string, exchange func() error) error {
	limited, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	stop := context.AfterFunc(limited, func() { _ = c.socket.Close() })
	err := exchange()
	stop()
	switch {
	case ctx.Err() != nil:
		return fmt.Errorf("%s: %w", name, ctx.Err())
	case err == nil:
		return nil
	case limited.Err() != nil && !isRefusal(err):
		return fmt.Errorf("%s: no answer within %v", name, c.timeout)
	}
	return fmt.Errorf("%s: %w%s", name, backend.Printable(err), advice(err))
}

func advice(err error) string {
	switch {
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return " (set capath to the certificate of the server's authority, and use a name that the server's certificate has; verify 0 turns the check off)"
	case goldap.IsErrorAnyOf(err, goldap.LDAPResultStrongAuthRequired, goldap.LDAPResultConfidentialityRequired):
		return " (set mode to ldaps or ldap+starttls)"
	case goldap.IsErrorWithCode(err, goldap.LDAPResultSizeLimitExceeded):
		return " (raise the server's size limit for bind_dn, or narrow the search)"
	}
	return ""
}
