// Package folder_test runs config.Dir among mounts, other users and real tools.
// It needs root, and takes a mount namespace of its own.
package folder_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

const (
	roleVariable = "FOLDER_TEST_ROLE"
	self         = "/proc/self/exe"
)

func TestMain(m *testing.M) {
	var err error
	switch os.Getenv(roleVariable) {
	case "tests":
		os.Exit(m.Run())
	case "user":
		err = act(os.Args[1], os.Args[2:])
	default:
		cmd := exec.Command(self, os.Args[1:]...)
		cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), roleVariable+"=tests"), os.Stdout, os.Stderr
		cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
		err = cmd.Run()
	}
	if err != nil {
		fmt.Print(err)
		os.Exit(1)
	}
}

// act writes for each "name=text", and prints the file for each "name".
func act(root string, steps []string) error {
	for _, step := range steps {
		name, text, writes := strings.Cut(step, "=")
		if writes {
			if err := put(open(root), config.Files{name: []byte(text)}); err != nil {
				return err
			}
			continue
		}
		files, err := open(root).Read(context.Background(), name)
		if err != nil {
			return err
		}
		fmt.Print(string(files[name]))
	}
	return nil
}

// user is only numbers, and has no account.
type user struct {
	id     uint32
	groups []uint32
}

func (u user) try(root string, steps ...string) (string, error) {
	cmd := exec.Command(self, append([]string{root}, steps...)...)
	cmd.Env, cmd.Dir = append(os.Environ(), roleVariable+"=user"), "/"
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: u.id, Gid: u.id, Groups: u.groups}}
	out, err := cmd.CombinedOutput()
	if err != nil {
		return "", errors.Join(err, errors.New(string(out)))
	}
	return string(out), nil
}

func (u user) do(t *testing.T, root string, steps ...string) string {
	t.Helper()
	out, err := u.try(root, steps...)
	require.NoError(t, err, "user %d: %q", u.id, steps)
	return out
}

// newFolder returns a path that every user can reach.
func newFolder(t *testing.T) string {
	top, err := os.MkdirTemp("", "folder")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(top)) })
	sh(t, top, "chmod 755 . && mkdir -m 755 store")
	return filepath.Join(top, "store")
}

func sh(t *testing.T, folder, script string) string {
	t.Helper()
	cmd := exec.Command("sh", "-ec", "umask 022; "+script)
	cmd.Dir = folder
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s: %s", script, out)
	return string(out)
}

func mount(t *testing.T, source, target, kind string, flags uintptr) {
	t.Helper()
	require.NoError(t, syscall.Mount(source, target, kind, flags, ""))
	t.Cleanup(func() { require.NoError(t, syscall.Unmount(target, syscall.MNT_DETACH)) })
}

func open(root string) config.Store { return config.Dir(root, config.PollEvery(10*time.Millisecond)) }

func put(store config.Store, files config.Files) error {
	return store.Update(context.Background(), func(config.ReadFunc) (config.Files, error) { return files, nil })
}

func text(t *testing.T, store config.Store, name string) string {
	t.Helper()
	files, err := store.Read(t.Context(), name)
	require.NoError(t, err)
	return string(files[name])
}

func requireNoLeftovers(t *testing.T, root string) {
	t.Helper()
	require.Empty(t, sh(t, root, "find .. -name '.*.staged' -o -name .journal"))
}
