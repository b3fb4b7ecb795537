package config

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	oldFiles = Files{"user.cfg": []byte("old"), "priv/token.cfg": []byte("old"), "priv/gone": []byte("old")}
	newFiles = Files{"user.cfg": []byte("new"), "priv/token.cfg": []byte("new"), "priv/realm/a.pw": []byte("new")}
)

func set(store Store, files Files) error {
	return store.Update(context.Background(), func(ReadFunc) (Files, error) { return files, nil })
}

// changeWithFault goes from oldFiles to newFiles, with a fault at the nth step.
func changeWithFault(root string, n int, fault func() error) (reached bool, err error) {
	store, steps := Dir(root).(*dir), 0
	store.fault = func(string) error {
		if steps++; steps == n {
			return fault()
		}
		return nil
	}
	change := Files{"priv/gone": nil}
	for name, data := range newFiles {
		change[name] = data
	}
	err = set(store, change)
	return steps >= n, err
}

// TestMain lets the test binary stand in for other processes.
func TestMain(m *testing.M) {
	root := os.Getenv("CHILD_DIR")
	if root == "" {
		os.Exit(m.Run())
	}
	var err error
	if n, _ := strconv.Atoi(os.Getenv("CHILD_DIES_AT")); n > 0 {
		_, err = changeWithFault(root, n, func() error {
			self, _ := os.FindProcess(os.Getpid())
			_ = self.Kill()
			select {}
		})
	} else {
		for i := 0; i < 20 && err == nil; i++ {
			err = Dir(root).Update(context.Background(), func(read ReadFunc) (Files, error) {
				files, err := read("count")
				next := append(bytes.Clone(files["count"]), '+')
				return Files{"count": next, "priv/count": next}, err
			})
		}
	}
	if err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

func child(root string, diesAt int) *exec.Cmd {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), "CHILD_DIR="+root, "CHILD_DIES_AT="+strconv.Itoa(diesAt), "GORACE=atexit_sleep_ms=0")
	return cmd
}

// requireWhole returns whether the change landed, once it has shown that the
// next write keeps that outcome and leaves nothing behind.
func requireWhole(t *testing.T, root string) (landed bool) {
	store := Dir(root, PollEvery(time.Millisecond))
	got, err := store.Read(t.Context(), "/")
	require.NoError(t, err)
	landed = string(got["user.cfg"]) == "new"
	want := map[bool]Files{false: oldFiles, true: newFiles}[landed]
	require.Equal(t, want, got)

	require.NoError(t, set(store, nil))
	onDisk := Files{}
	require.NoError(t, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && name != lockName {
			onDisk[name], err = os.ReadFile(filepath.Join(root, name))
		}
		return err
	}))
	require.Equal(t, want, onDisk)
	return landed
}

func TestDirSurvivesAFaultOrAKillAtEachStep(t *testing.T) {
	outcomes := map[bool]int{}
	for n := 1; ; n++ {
		failing, dying := t.TempDir(), t.TempDir()
		require.NoError(t, set(Dir(failing), oldFiles))
		require.NoError(t, set(Dir(dying), oldFiles))

		reached, err := changeWithFault(failing, n, func() error { return syscall.ENOSPC })
		if !reached {
			require.NoError(t, err)
			break
		}
		if landed := requireWhole(t, failing); !landed {
			require.ErrorIs(t, err, ErrUnavailable)
		} else if err != nil {
			require.ErrorContains(t, err, "the change is in force")
		}

		output, err := child(dying, n).CombinedOutput()
		require.Error(t, err)
		require.Empty(t, output)
		outcomes[requireWhole(t, dying)]++
	}
	assert.Greater(t, outcomes[false], 5)
	assert.Greater(t, outcomes[true], 5)
}

func TestDirSyncsEverythingBeforeItAcknowledges(t *testing.T) {
	store := Dir(t.TempDir()).(*dir)
	var steps []string
	store.fault = func(step string) error { steps = append(steps, step); return nil }
	require.NoError(t, set(store, Files{"a": {}}))
	assert.Equal(t, []string{"stage .journal", "sync .journal", "stage a", "sync a", "sync a folder", "commit", "sync a folder",
		"write a", "sync a folder", "drop the journal", "sync a folder"}, steps)
}

func TestDirSerialisesProcesses(t *testing.T) {
	root := t.TempDir()
	done := make(chan error)
	for range 5 {
		go func() { done <- child(root, 0).Run() }()
	}
	for running := 5; running > 0; {
		select {
		case err := <-done:
			require.NoError(t, err)
			running--
		case <-time.After(time.Millisecond):
		}
		files, err := Dir(root).Read(t.Context(), "count", "priv/count")
		require.NoError(t, err)
		require.Equal(t, files["count"], files["priv/count"])
		if running == 0 {
			assert.Len(t, files["count"], 100)
		}
	}
}
