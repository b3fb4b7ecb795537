package daemon_test

import (
	"bufio"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "daemon-test-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "daemon")
	build := exec.Command("go", "build", "-C", "../../..", "-o", binary, "./examples/daemon")
	if out, err := build.CombinedOutput(); err != nil {
		log.Panicf("%v: %s", err, out)
	}
	m.Run()
}

// daemon is the running example, and what it has printed.
type daemon struct {
	origin, dir string
	passwords   map[string]string
	stop        func() error
}

func start(t *testing.T, args ...string) daemon {
	cmd := exec.Command(binary, args...)
	cmd.Stderr = t.Output()
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM} // a test that times out runs no cleanup
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	d := daemon{passwords: map[string]string{}, stop: sync.OnceValue(func() error {
		_ = cmd.Process.Signal(os.Interrupt) // Wait says if it had ended
		return cmd.Wait()
	})}
	t.Cleanup(func() { assert.NoError(t, d.stop()) })
	for lines := bufio.NewScanner(out); d.origin == "" && lines.Scan(); {
		switch words := strings.Fields(lines.Text()); words[0] {
		case "User":
			d.passwords[words[1]] = words[3]
		case "Open":
			d.origin = words[1]
		default:
			d.dir = strings.TrimPrefix(lines.Text(), "The files are in ")
		}
	}
	require.Regexp(t, `^http://localhost:\d+$`, d.origin)
	return d
}

func TestTheScratchFolderIsFreshAndGoes(t *testing.T) {
	first, second := start(t), start(t)
	assert.Len(t, first.passwords, 3)
	assert.NotEqual(t, first.passwords["admin@pve"], second.passwords["admin@pve"])
	require.FileExists(t, filepath.Join(first.dir, "user.cfg"))
	require.NoError(t, first.stop())
	assert.NoDirExists(t, first.dir)
}

func TestARealStoreIsNotSeededAndStays(t *testing.T) {
	dir := t.TempDir()
	d := start(t, "--store", dir)
	assert.Empty(t, d.passwords)
	require.NoError(t, d.stop())
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)
}
