package servers

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
)

// Etcd is three members with etcd's default limits and timing.
type Etcd struct {
	// Addrs are the members' addresses for clients.
	Addrs []string

	t       testing.TB
	tls     *tls.Config
	members []etcdMember
	// User and Password are for the clients that are made from now on.
	User, Password string
}

type etcdMember struct {
	port, dir string
	identity  []string // the flags that a restore needs too
	args      []string
	kill      func()
}

// StartEtcd returns once there is a leader. With a certificate, the members use
// it for TLS and demand it of their clients.
func StartEtcd(t testing.TB, cert *Certificate, flags ...string) *Etcd {
	t.Helper()
	const size = 3
	e, dir, ports := &Etcd{t: t}, t.TempDir(), freePorts(t, 2*size)
	scheme, common := "http://", append([]string{"--logger=zap", "--bcrypt-cost=4"}, flags...)
	if cert != nil {
		pair, err := tls.LoadX509KeyPair(cert.Cert, cert.Key)
		require.NoError(t, err)
		e.tls = &tls.Config{Certificates: []tls.Certificate{pair}, RootCAs: x509.NewCertPool()}
		e.tls.RootCAs.AddCert(pair.Leaf)
		scheme = "https://"
		common = append(common, "--cert-file="+cert.Cert, "--key-file="+cert.Key, "--trusted-ca-file="+cert.Cert, "--client-cert-auth")
	}
	peerURL := func(i int) string { return "http://" + loopback + ":" + ports[size+i] }
	var peers []string
	for i := range size {
		peers = append(peers, fmt.Sprintf("m%d=%s", i, peerURL(i)))
	}
	for i, port := range ports[:size] {
		name, addr := fmt.Sprint("m", i), loopback+":"+port
		e.Addrs = append(e.Addrs, addr)
		m := etcdMember{port: port, dir: filepath.Join(dir, name)}
		m.identity = []string{"--name=" + name, "--data-dir=" + m.dir, "--initial-cluster=" + strings.Join(peers, ","), "--initial-advertise-peer-urls=" + peerURL(i)}
		m.args = slices.Concat(m.identity, common, []string{
			"--listen-client-urls=" + scheme + addr, "--advertise-client-urls=" + scheme + addr, "--listen-peer-urls=" + peerURL(i),
		})
		e.members = append(e.members, m)
		e.Start(i)
	}
	for _, addr := range e.Addrs {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		client := e.Client([]string{addr})
		for _, err := client.Get(ctx, "ready"); err != nil; _, err = client.Get(ctx, "ready") {
			require.NoError(t, ctx.Err(), "etcd is not ready: %v", err)
			time.Sleep(20 * time.Millisecond)
		}
		cancel()
		require.NoError(t, client.Close())
	}
	return e
}

// Start starts a member that was killed, with the data that it had.
func (e *Etcd) Start(member int) {
	e.t.Helper()
	m := &e.members[member]
	m.kill = daemon(e.t, m.port, "etcd", m.args...)
}

// Kill ends a member without warning.
func (e *Etcd) Kill(member int) { e.members[member].kill() }

// Restart kills all the members, and then starts them.
func (e *Etcd) Restart() { e.restart(func(etcdMember) {}) }

// Snapshot returns the path of a backup.
func (e *Etcd) Snapshot() string {
	e.t.Helper()
	stream, err := e.Client(e.Addrs[e.Leader():][:1]).Snapshot(e.t.Context())
	require.NoError(e.t, err)
	defer stream.Close()
	data, err := io.ReadAll(stream)
	require.NoError(e.t, err)
	return write(e.t, e.t.TempDir(), "snapshot", string(data))
}

// Restore replaces the cluster by one from a snapshot, at the same addresses.
func (e *Etcd) Restore(snapshot string) {
	e.restart(func(m etcdMember) {
		require.NoError(e.t, os.RemoveAll(m.dir))
		run(e.t, "etcdctl", append([]string{"snapshot", "restore", snapshot}, m.identity...)...)
	})
}

func (e *Etcd) restart(meanwhile func(etcdMember)) {
	for i := range e.members {
		e.Kill(i)
	}
	for i, m := range e.members {
		meanwhile(m)
		e.Start(i)
	}
}

// Leader waits until a member says that it leads.
func (e *Etcd) Leader() int {
	e.t.Helper()
	client := e.Client(e.Addrs)
	defer client.Close()
	for i, end := 0, time.Now().Add(time.Minute); time.Now().Before(end); i = (i + 1) % len(e.Addrs) {
		ctx, cancel := context.WithTimeout(e.t.Context(), time.Second)
		status, err := client.Status(ctx, e.Addrs[i])
		cancel()
		if err == nil && status.Leader == status.Header.MemberId {
			return i
		}
	}
	e.t.Fatal("etcd has no leader")
	return 0
}

// Client returns a client of the members, or of relays to them, until the test ends.
func (e *Etcd) Client(addrs []string, options ...grpc.DialOption) *clientv3.Client {
	e.t.Helper()
	client, err := clientv3.New(clientv3.Config{Endpoints: addrs, TLS: e.tls, Username: e.User, Password: e.Password, Logger: zap.NewNop(), DialOptions: options})
	require.NoError(e.t, err)
	e.t.Cleanup(func() { _ = client.Close() })
	return client
}
