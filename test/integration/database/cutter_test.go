package database_test

import (
	"bytes"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// What becomes of a COMMIT on its way.
const (
	passes     int32 = iota
	isLost           // the server never sees it
	losesReply       // it lands, and the client does not hear of it
	comesLate        // it lands some time after the client has seen the connection break
)

// cutter is a relay that breaks connections at the commit.
type cutter struct {
	addr string
	fate func() int32
	cuts atomic.Int32
}

func startCutter(t *testing.T, target string, fate func() int32) *cutter {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	c := &cutter{addr: listener.Addr().String(), fate: fate}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go c.relay(client, target)
		}
	}()
	return c
}

func (c *cutter) relay(client net.Conn, target string) {
	defer client.Close()
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		defer client.Close()
		buffer := make([]byte, 64<<10)
		for n, err := server.Read(buffer); err == nil; n, err = server.Read(buffer) {
			_, _ = client.Write(buffer[:n]) // the server must not notice that the client is gone
		}
	}()
	buffer := make([]byte, 64<<10)
	for n, err := client.Read(buffer); err == nil; n, err = client.Read(buffer) {
		fate := passes
		if bytes.EqualFold(buffer[:n], []byte("Q\x00\x00\x00\x0bcommit\x00")) {
			fate = c.fate()
		}
		if fate != passes {
			c.cuts.Add(1)
			_ = client.Close()
		}
		if fate == comesLate {
			time.Sleep(100 * time.Millisecond)
		}
		if fate != isLost {
			_, _ = server.Write(buffer[:n]) // the next read notices a closed connection
		}
	}
}
