package config_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

func text(t *testing.T, store config.Store, name string) string {
	t.Helper()
	files, err := store.Read(t.Context(), name)
	require.NoError(t, err)
	return string(files[name])
}

func TestDirRefusesDanglingLinks(t *testing.T) {
	for _, link := range []string{"etc", "etc/store", "etc/store/priv", "etc/store/priv/token.cfg"} {
		t.Run(link, func(t *testing.T) {
			top := t.TempDir()
			path := filepath.Join(top, link)
			require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
			require.NoError(t, os.Symlink(filepath.Join(top, "away"), path))
			store := config.Dir(filepath.Join(top, "etc/store"), quick)
			for _, name := range []string{"priv/token.cfg", "priv/", "/"} {
				_, err := store.Read(t.Context(), name)
				assert.ErrorContains(t, err, path+" is a link to a", name)
			}
			assert.ErrorContains(t, put(t, store, config.Files{"priv/token.cfg": {}}), path+" is a link to a")
			_, err := os.Readlink(path)
			assert.NoError(t, err)
		})
	}
}

func TestDirIsUsableAfterARefusedWrite(t *testing.T) {
	for why, files := range map[string]config.Files{
		"a file over a folder":  {"priv": {}},
		"removal of a folder":   {"priv": nil},
		"a file and its folder": {"x": {}, "x/y": {}},
		"a folder over a file":  {"user.cfg/x": {}},
		"a name too long":       {strings.Repeat("x", 250): {}},
		"two names of one file": {"user.cfg": {}, "link": {}},
	} {
		t.Run(why, func(t *testing.T) {
			root := t.TempDir()
			store := config.Dir(root, quick)
			require.NoError(t, put(t, store, config.Files{"a": []byte("old"), "user.cfg": []byte("old"), "priv/token.cfg": {}}))
			require.NoError(t, os.Symlink("user.cfg", filepath.Join(root, "link")))
			files["a"] = []byte("new")
			require.Error(t, put(t, store, files))
			assert.Equal(t, "oldold", text(t, store, "a")+text(t, store, "user.cfg"))
			left, err := filepath.Glob(filepath.Join(root, ".*"))
			require.NoError(t, err)
			assert.Equal(t, []string{filepath.Join(root, ".lock")}, left)
			assert.NoError(t, put(t, store, config.Files{"a": {}}))
		})
	}
}

func TestDirHidesNoEditBehindAnInterruptedChange(t *testing.T) {
	for _, action := range []string{"write", "remove"} {
		t.Run(action, func(t *testing.T) {
			root := t.TempDir()
			store, path := config.Dir(root, quick), filepath.Join(root, "user.cfg")
			write(t, path, "old")
			leftover := filepath.Join(root, ".journal")
			if action == "write" {
				leftover = filepath.Join(root, ".user.cfg.staged")
				write(t, leftover, "committed")
			}
			write(t, filepath.Join(root, ".journal"), action+" user.cfg\n")
			assert.Equal(t, map[string]string{"write": "committed"}[action], text(t, store, "user.cfg"))

			time.Sleep(20 * time.Millisecond) // a tick of the file system's clock
			write(t, path, "by hand")
			_, err := store.Read(t.Context(), "user.cfg")
			assert.ErrorContains(t, err, leftover)
			assert.ErrorContains(t, put(t, store, config.Files{"a": {}}), "was edited while an interrupted change")

			require.NoError(t, os.Remove(leftover))
			require.NoError(t, put(t, store, config.Files{"a": {}}))
			assert.Equal(t, "by hand", text(t, store, "user.cfg"))
		})
	}
}

// A truncation shows the new size with the old time for a moment.
func TestDirWaitsForAFileThatIsBeingCut(t *testing.T) {
	path := filepath.Join(t.TempDir(), "user.cfg")
	store := config.Dir(filepath.Dir(path), config.PollEvery(time.Hour))
	require.NoError(t, put(t, store, config.Files{"user.cfg": []byte("whole")}))
	info, err := os.Stat(path)
	require.NoError(t, err)
	require.NoError(t, os.Truncate(path, 0))
	require.NoError(t, os.Chtimes(path, info.ModTime(), info.ModTime()))
	for _, name := range []string{"user.cfg", "/"} {
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
		_, err = store.Read(ctx, name)
		cancel()
		assert.ErrorIs(t, err, context.DeadlineExceeded, name)
	}
}

func TestDirWatchReportsAFileThatCameAndWent(t *testing.T) {
	root := t.TempDir()
	store, other := config.Dir(root, quick), config.Dir(root, quick)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var changes []bool
	store.Watch(ctx, []string{"user.cfg"}, func(e config.WatchEvent) {
		switch changes = append(changes, e.Changed); len(changes) {
		case 1:
			require.NoError(t, put(t, other, config.Files{"user.cfg": []byte("grant")}))
			require.Equal(t, "grant", text(t, store, "user.cfg"))
			require.NoError(t, put(t, other, config.Files{"user.cfg": nil}))
		case 3:
			cancel()
		}
	})
	assert.Equal(t, []bool{true, true, false}, changes)
}

func TestDirSeesEveryEditOfALargeFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "user.cfg")
	store, other := config.Dir(filepath.Dir(path), quick), config.Dir(filepath.Dir(path), quick)
	large := func(letter string) string { return strings.Repeat(letter, 100_000) }
	require.NoError(t, put(t, store, config.Files{"user.cfg": []byte(large("a"))}))
	require.True(t, text(t, store, "user.cfg") == large("a"))
	require.NoError(t, put(t, other, config.Files{"user.cfg": []byte(large("b"))}))
	require.True(t, text(t, store, "user.cfg") == large("b"))

	info, err := os.Stat(path)
	require.NoError(t, err)
	time.Sleep(20 * time.Millisecond) // a tick of the file system's clock
	write(t, path, large("c"))
	require.NoError(t, os.Chtimes(path, info.ModTime(), info.ModTime()))
	require.True(t, text(t, store, "user.cfg") == large("c"))
}
