package servers

import (
	"database/sql"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver
	"github.com/stretchr/testify/require"
)

// PostgresPassword is that of the superuser, postgres.
const PostgresPassword = "Hidden-42"

// Postgres is a server with PostgreSQL's default settings, which asks for passwords.
type Postgres struct {
	Addr string

	t         testing.TB
	dir, bin  string
	owner     *syscall.Credential
	running   *exec.Cmd
	databases atomic.Int32
}

// StartPostgres runs it under the package's account, since it refuses to run as root.
func StartPostgres(t testing.TB) *Postgres {
	t.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	require.NotEmpty(t, found, "PostgreSQL is missing (test/integration/install installs it)")
	dir, err := os.MkdirTemp("", "postgres-") // only its owner can enter t.TempDir
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(dir)) })
	p := &Postgres{Addr: loopback + ":" + freePorts(t, 1)[0], t: t, dir: dir, bin: filepath.Dir(found[0])}
	if os.Getuid() == 0 {
		account, err := user.Lookup("postgres")
		require.NoError(t, err)
		uid, _ := strconv.Atoi(account.Uid)
		gid, _ := strconv.Atoi(account.Gid)
		p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		require.NoError(t, os.Chown(dir, uid, gid))
	}
	// A locale in which "priv/a" does not sort between "priv/" and "priv0".
	out, err := p.command(p.bin+"/initdb", "-D", "data", "-U", "postgres", "-A", "scram-sha-256", "--pwfile", p.Write("password", PostgresPassword),
		"-E", "UTF8", "--locale=C.UTF-8", "--locale-provider=icu", "--icu-locale=en-u-ka-shifted", "--no-sync").CombinedOutput()
	require.NoError(t, err, "%s", out)
	t.Cleanup(func() { endWith(p.running, syscall.SIGQUIT) })
	p.Start()
	return p
}

// Write puts a file where the server and its clients can read it, and returns its path.
func (p *Postgres) Write(name, content string) string {
	path := filepath.Join(p.dir, name)
	require.NoError(p.t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

func (p *Postgres) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = p.dir, []string{"PGPASSWORD=" + PostgresPassword}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: p.owner, Pdeathsig: syscall.SIGQUIT} // a test that times out runs no cleanup
	return cmd
}

func endWith(cmd *exec.Cmd, signal syscall.Signal) {
	if cmd != nil {
		_ = cmd.Process.Signal(signal)
		_ = cmd.Wait()
	}
}

// serve starts a server, and waits until it answers at addr.
func (p *Postgres) serve(addr, name string, args ...string) *exec.Cmd {
	p.t.Helper()
	log, err := os.CreateTemp(p.dir, "log")
	require.NoError(p.t, err)
	defer log.Close()
	cmd := p.command(name, args...)
	cmd.Stdout, cmd.Stderr = log, log
	require.NoError(p.t, cmd.Start())
	db, err := sql.Open("pgx", PostgresURL(addr, "postgres"))
	require.NoError(p.t, err)
	defer db.Close()
	for end := time.Now().Add(time.Minute); db.Ping() != nil; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(end) {
			endWith(cmd, syscall.SIGQUIT)
			out, _ := os.ReadFile(log.Name())
			p.t.Fatalf("%s does not answer: %s", name, out)
		}
	}
	return cmd
}

// Start starts a server that was killed, with the data that it had.
func (p *Postgres) Start() {
	p.t.Helper()
	_, port, _ := net.SplitHostPort(p.Addr)
	p.running = p.serve(p.Addr, p.bin+"/postgres", "-D", "data", "-h", loopback, "-p", port, "-k", "")
}

// Kill ends the server and each of its processes without warning.
func (p *Postgres) Kill() {
	p.t.Helper()
	require.NoError(p.t, p.running.Process.Signal(syscall.SIGSTOP)) // or it would start more
	lists, _ := filepath.Glob("/proc/[0-9]*/stat")
	var killed []string
	for _, list := range lists {
		var pid, parent int
		if text, err := os.ReadFile(list); err == nil {
			if _, err := fmt.Sscanf(string(text), "%d (postgres) %c %d", &pid, new(rune), &parent); err == nil && parent == p.running.Process.Pid {
				_, killed = syscall.Kill(pid, syscall.SIGKILL), append(killed, list)
			}
		}
	}
	require.NotEmpty(p.t, killed)
	// It does not start while one of them has its shared memory.
	for _, list := range killed {
		for text, err := os.ReadFile(list); err == nil && !strings.Contains(string(text), ") Z "); text, err = os.ReadFile(list) {
			time.Sleep(5 * time.Millisecond)
		}
	}
	endWith(p.running, syscall.SIGKILL)
	p.running = nil
}

// PostgresURL is the superuser's, and ends in a query that more can be added to.
func PostgresURL(addr, database string) string {
	return "postgres://postgres:" + PostgresPassword + "@" + addr + "/" + database + "?sslmode=disable"
}

// NewDatabase returns the name of an empty one.
func (p *Postgres) NewDatabase(t testing.TB) string {
	t.Helper()
	name := fmt.Sprint("db", p.databases.Add(1))
	p.Run(t, "createdb", name)
	return name
}

// Run runs one of PostgreSQL's clients as the superuser, in the server's folder.
func (p *Postgres) Run(t testing.TB, client string, args ...string) string {
	t.Helper()
	_, port, _ := net.SplitHostPort(p.Addr)
	out, err := p.command(p.bin+"/"+client, append([]string{"-h", loopback, "-p", port, "-U", "postgres"}, args...)...).CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}

// StartPgBouncer returns the address of a small pool in transaction mode.
func (p *Postgres) StartPgBouncer() (addr string) {
	p.t.Helper()
	_, port, _ := net.SplitHostPort(p.Addr)
	own := freePorts(p.t, 1)[0]
	settings := p.Write("pgbouncer.ini", fmt.Sprintf(`[databases]
* = host=%[1]s port=%[2]s user=postgres password=%[4]s
[pgbouncer]
listen_addr = %[1]s
listen_port = %[3]s
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
server_idle_timeout = 2
server_login_retry = 1
`, loopback, port, own, PostgresPassword))
	addr = loopback + ":" + own
	cmd := p.serve(addr, "/usr/sbin/pgbouncer", settings)
	p.t.Cleanup(func() { endWith(cmd, syscall.SIGKILL) })
	return addr
}
