// Package yubi starts Debian's yubiserver, with one YubiKey, for a test.
//
// yubiserver listens on every address and detaches itself. So it runs in network
// and process namespaces of its own, and is reached through a proxy on loopback.
package yubi

import (
	"context"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// PublicID names the YubiKey that the server knows.
const PublicID = "ccccccbbbbbb"

const (
	aesKey    = "000102030405060708090a0b0c0d0e0f"
	privateID = "a1a2a3a4a5a6"
	apiKey    = "12345678901234567890"
	address   = "127.0.0.1:8000" // inside the namespace
)

// Server is a running yubiserver.
type Server struct {
	// Setting is the tfa setting of a realm that uses this server.
	Setting string
	counter int
}

// Start starts a server that ends with the test. It needs root.
func Start(t testing.TB) *Server {
	t.Helper()
	// Not t.TempDir, whose parent the server's account cannot enter.
	dir, err := os.MkdirTemp("", "yubiserver")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(dir)) })
	db := filepath.Join(dir, "db")
	run(t, "cp", "/etc/yubiserver/yubiserver.sqlite.init", db)
	run(t, "yubiserver-admin", "-b", db, "-y", "-a", "alice", PublicID, privateID, aesKey)
	run(t, "yubiserver-admin", "-b", db, "-p", "-a", "app", apiKey)
	// If it cannot store counters, it accepts replays and says nothing.
	run(t, "chown", "-R", "yubiserver:", dir)

	inside := newNetwork(t)
	// When cat, the first process of the namespace, loses its input, they all end.
	server := exec.Command("sh", "-c", `ip link set lo up && yubiserver -d "$0/db" -p 8000 -l "$0/log" && exec cat`, dir)
	server.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID}
	server.Stderr = os.Stderr
	input, err := server.StdinPipe()
	require.NoError(t, err)
	inside(func() { err = server.Start() })
	require.NoError(t, err)
	t.Cleanup(func() {
		require.NoError(t, input.Close())
		require.NoError(t, server.Wait())
	})

	dial := func(context.Context, string, string) (conn net.Conn, err error) {
		inside(func() { conn, err = net.Dial("tcp4", address) })
		return conn, err
	}
	require.Eventually(t, func() bool {
		conn, err := dial(t.Context(), "", "")
		return err == nil && conn.Close() == nil
	}, 20*time.Second, 50*time.Millisecond, "yubiserver does not listen")
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	proxy.Transport = &http.Transport{DialContext: dial, DisableKeepAlives: true}
	front := httptest.NewServer(proxy)
	t.Cleanup(front.Close)
	return &Server{Setting: fmt.Sprintf("type=yubico,id=1,key=%s,url=%s/wsapi/2.0/verify", base64.StdEncoding.EncodeToString([]byte(apiKey)), front.URL)}
}

// OTP returns what the YubiKey types at its next touch.
func (s *Server) OTP(t testing.TB) string {
	t.Helper()
	s.counter++
	return PublicID + run(t, "ykgenerate", aesKey, privateID, fmt.Sprintf("%04x", s.counter+1), "0001", "01", "00")
}

// newNetwork returns a way to run functions on a thread in a new network namespace.
func newNetwork(t testing.TB) func(func()) {
	calls, started := make(chan func()), make(chan error)
	go func() {
		runtime.LockOSThread() // for good: the thread ends with the goroutine
		started <- syscall.Unshare(syscall.CLONE_NEWNET)
		for call := range calls {
			call()
		}
	}()
	t.Cleanup(func() { close(calls) })
	require.NoError(t, <-started, "making a network namespace")
	return func(call func()) {
		done := make(chan struct{})
		calls <- func() { call(); close(done) }
		<-done
	}
}

func run(t testing.TB, name string, args ...string) string {
	t.Helper()
	out, err := exec.Command(name, args...).CombinedOutput()
	require.NoError(t, err, "%s: %s", name, out)
	return strings.TrimSpace(string(out))
}
