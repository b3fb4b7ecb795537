package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"
)

// TestMain puts this binary on the PATH as pveum.
func TestMain(m *testing.M) {
	// A race-detecting binary otherwise sleeps for a second at each exit.
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	testscript.Main(m, map[string]func(){"pveum": func() { os.Exit(Main()) }})
}

func TestScripts(t *testing.T) { runScripts(t, "testdata/*.txtar") }

func runScripts(t *testing.T, pattern string) {
	files, err := filepath.Glob(pattern)
	require.NoError(t, err)
	require.NotEmpty(t, files)
	sample, err := filepath.Abs("../../../../testdata/pve-dir")
	require.NoError(t, err)
	testscript.Run(t, testscript.Params{
		Files: files,
		Setup: func(env *testscript.Env) error {
			env.Setenv("PVEUM_STORE", filepath.Join(env.WorkDir, "store"))
			env.Setenv("TZ", "UTC")
			return os.CopyFS(filepath.Join(env.WorkDir, "pve-dir"), os.DirFS(sample))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "totp": setCode},
	})
}

// exits is "exits CODE ARGS...": pveum must end with that code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	got := "exit status 0"
	if err := ts.Exec("pveum", args[1:]...); err != nil {
		got = err.Error()
	}
	if got != "exit status "+args[0] {
		ts.Fatalf("%s, not %s", got, args[0])
	}
}

// setCode is "totp SECRET [next]": it sets $CODE to the code of this step, or the next.
func setCode(ts *testscript.TestScript, _ bool, args []string) {
	code, err := totp.GenerateCode(args[0], time.Now().Add(time.Duration(len(args)-1)*30*time.Second))
	ts.Check(err)
	ts.Setenv("CODE", code)
}

func pveum(store string, args ...string) *exec.Cmd {
	return exec.Command("pveum", append([]string{"--store", store}, args...)...)
}

func TestReplaysWhatProxmoxDid(t *testing.T) {
	t.Parallel()
	data, err := os.ReadFile("../../../../testdata/pveum.jsonl")
	require.NoError(t, err)
	require.NotEmpty(t, data)
	for line := range bytes.Lines(data) {
		var script struct {
			Steps []struct {
				Args []string
				OK   bool
				JSON json.RawMessage
			}
			UserCfg string `json:"user_cfg"`
		}
		require.NoError(t, json.Unmarshal(line, &script))
		store := t.TempDir()
		for _, step := range script.Steps {
			out, err := pveum(store, append([]string{"--catalog", "pve9"}, step.Args...)...).Output()
			require.Equal(t, step.OK, err == nil, "%v: %v", step.Args, err)
			if step.JSON != nil {
				require.Equal(t, withoutEmptyText(t, step.JSON), withoutEmptyText(t, out), step.Args)
			}
		}
		written, err := os.ReadFile(filepath.Join(store, "user.cfg"))
		require.NoError(t, err)
		require.Equal(t, script.UserCfg, string(written))
	}
}

// withoutEmptyText is needed since Proxmox VE has "" and a missing key mean the same.
func withoutEmptyText(t *testing.T, data []byte) (tree node) {
	require.NoError(t, json.Unmarshal(data, &tree))
	for _, item := range tree.items {
		maps.DeleteFunc(item.fields, func(_ string, n node) bool { return n.isText && n.value == "" })
	}
	return tree
}

func TestRacingCommandsLoseNothing(t *testing.T) {
	t.Parallel()
	store := t.TempDir()
	var running []*exec.Cmd
	for i := range 8 {
		running = append(running, pveum(store, "user", "add", fmt.Sprintf("u%d@pve", i)))
		require.NoError(t, running[i].Start())
	}
	for _, cmd := range running {
		require.NoError(t, cmd.Wait())
	}
	out, err := pveum(store, "user", "list").Output()
	require.NoError(t, err)
	require.Equal(t, 8, strings.Count(string(out), "@pve"))
}

func TestOnePasswordLineInAPipeThatStaysOpen(t *testing.T) {
	t.Parallel()
	store := t.TempDir()
	cmd := pveum(store, "user", "add", "joe@pve", "--password")
	stdin, err := cmd.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	fmt.Fprintln(stdin, "correct horse")
	require.NoError(t, cmd.Wait())
	require.NoError(t, pveum(store, "ticket", "joe@pve", "--password", "correct horse").Run())
}

func TestEnrolTOTP(t *testing.T) {
	t.Parallel()
	store := t.TempDir()
	require.NoError(t, pveum(store, "user", "add", "joe@pve").Run())
	cmd := pveum(store, "user", "tfa", "add", "joe@pve", "--issuer", "Backups", "--description", "phone")
	stdin, err := cmd.StdinPipe()
	require.NoError(t, err)
	stderr, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	var secret, uri string
	_, err = fmt.Fscanf(stderr, "Secret: %s\nURI: %s\n", &secret, &uri)
	require.NoError(t, err)
	require.Contains(t, uri, "issuer=Backups")
	code, err := totp.GenerateCode(secret, time.Now())
	require.NoError(t, err)
	fmt.Fprintln(stdin, code)
	require.NoError(t, cmd.Wait())

	out, err := pveum(store, "user", "tfa", "list", "joe@pve").Output()
	require.NoError(t, err)
	require.Regexp(t, `^totp: {5}\S+\n {4}phone\n$`, string(out))
}
