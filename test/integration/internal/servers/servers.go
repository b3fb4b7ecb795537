// Package servers starts the real peers of the realm types for a test:
// [StartSlapd], [StartDirsrv], [StartSamba], [NewPAM], [StartKerberos] and
// [StartOpenID]; and those of the Stores, [StartEtcd] and [StartPostgres].
//
// Each lives on loopback and in a temporary folder, and stops when the test
// ends. One that is not installed fails the test. A Settings method returns a
// working section of domains.cfg, for the test to change.
package servers

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const loopback = "127.0.0.1"

func write(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func run(t testing.TB, name string, args ...string) {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), name, args...).CombinedOutput()
	require.NoError(t, err, "%s (test/integration/install installs it): %s", name, out)
}

// freePorts returns ports that nothing listens on, all different.
func freePorts(t testing.TB, count int) (ports []string) {
	t.Helper()
	for range count {
		listener, err := net.Listen("tcp", loopback+":0")
		require.NoError(t, err)
		defer listener.Close()
		ports = append(ports, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	}
	return ports
}

// daemon starts a server in the foreground, waits until it listens on the port,
// and returns a function that stops it before the test's end does.
func daemon(t testing.TB, port, name string, args ...string) (stop func()) {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	defer log.Close()
	cmd := exec.Command(name, args...)
	cmd.Stdout, cmd.Stderr = log, log
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} // a test that times out runs no cleanup
	require.NoError(t, cmd.Start())
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	stop = func() {
		_ = cmd.Process.Kill()
		<-exited
	}
	t.Cleanup(stop)

	for deadline := time.After(time.Minute); ; {
		if conn, err := net.Dial("tcp", net.JoinHostPort(loopback, port)); err == nil {
			_ = conn.Close()
			return stop
		}
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-exited:
		case <-deadline:
		}
		out, _ := os.ReadFile(log.Name())
		t.Fatalf("%s does not listen on port %s: %s", name, port, out)
	}
}
