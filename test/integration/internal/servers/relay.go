package servers

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// Relay is a client's network link to some servers, which a test can measure and break.
type Relay struct {
	// Addrs lead to the targets, in their order.
	Addrs []string
	// Sent and Received count bytes, as the client sees them.
	Sent, Received atomic.Int64

	mu    sync.Mutex
	cut   bool
	conns []net.Conn
}

// StartRelay starts a relay to addresses on loopback.
func StartRelay(t testing.TB, targets ...string) *Relay {
	t.Helper()
	r := &Relay{}
	t.Cleanup(r.Restore)
	for _, target := range targets {
		listener, err := net.Listen("tcp", loopback+":0")
		require.NoError(t, err)
		t.Cleanup(func() { _ = listener.Close() })
		r.Addrs = append(r.Addrs, listener.Addr().String())
		go func() {
			for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
				go r.connect(client, target)
			}
		}()
	}
	return r
}

// Cut makes the link lose everything without a word, as a pulled cable does.
func (r *Relay) Cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cut = true
}

// Restore closes the connections so far, and lets new ones work.
func (r *Relay) Restore() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.conns {
		_ = conn.Close()
	}
	r.cut, r.conns = false, nil
}

func (r *Relay) connect(client net.Conn, target string) {
	server, err := net.Dial("tcp", target)
	if err != nil {
		_ = client.Close()
		return
	}
	r.mu.Lock()
	r.conns = append(r.conns, client, server)
	r.mu.Unlock()
	go r.forward(client, server, &r.Received)
	r.forward(server, client, &r.Sent)
}

func (r *Relay) forward(to, from net.Conn, count *atomic.Int64) {
	defer to.Close()
	buffer := make([]byte, 64<<10)
	for n, err := from.Read(buffer); err == nil; n, err = from.Read(buffer) {
		r.mu.Lock()
		lost := r.cut
		r.mu.Unlock()
		if !lost {
			count.Add(int64(n))
			_, _ = to.Write(buffer[:n]) // the other direction notices a closed connection
		}
	}
}
