package config_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/storetest"
)

var quick = config.PollEvery(5 * time.Millisecond)

func TestDir(t *testing.T) {
	storetest.Run(t, func(t *testing.T) (config.Store, config.Store) {
		path := filepath.Join(t.TempDir(), "not", "made", "yet")
		return config.Dir(path, quick), config.Dir(path, quick)
	})
}

func put(t *testing.T, store config.Store, files config.Files) error {
	return store.Update(t.Context(), func(config.ReadFunc) (config.Files, error) { return files, nil })
}

func write(t *testing.T, path, text string) {
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
}

func TestDirModesAndLinks(t *testing.T) {
	root, elsewhere := t.TempDir(), filepath.Join(t.TempDir(), "real.cfg")
	write(t, elsewhere, "old")
	require.NoError(t, os.Chmod(elsewhere, 0o604))
	require.NoError(t, os.Chmod(root, 0o750))
	require.NoError(t, os.Symlink(elsewhere, filepath.Join(root, "user.cfg")))
	store := config.Dir(root, quick)
	require.NoError(t, put(t, store, config.Files{"user.cfg": []byte("new"), "domains.cfg": {}, "priv/realm/a.pw": {}}))
	for name, want := range map[string]fs.FileMode{"user.cfg": 0o604, "domains.cfg": 0o640, "priv": 0o700, "priv/realm": 0o700, "priv/realm/a.pw": 0o600} {
		info, err := os.Stat(filepath.Join(root, name))
		require.NoError(t, err)
		assert.Equal(t, want, info.Mode().Perm(), name)
	}
	data, err := os.ReadFile(elsewhere)
	require.NoError(t, err)
	assert.Equal(t, "new", string(data))

	require.NoError(t, os.Remove(elsewhere))
	_, err = store.Read(t.Context(), "user.cfg")
	assert.ErrorContains(t, err, "is a link to a file that does not exist")
}

func TestDirRefusals(t *testing.T) {
	root := t.TempDir()
	store, refusal := config.Dir(root, quick), errors.New("refused")
	require.ErrorIs(t, store.Update(t.Context(), func(config.ReadFunc) (config.Files, error) { return nil, refusal }), refusal)
	left, err := os.ReadDir(root)
	require.NoError(t, err)
	assert.Empty(t, left)

	write(t, filepath.Join(root, "user.cfg"), "")
	require.NoError(t, os.Truncate(filepath.Join(root, "user.cfg"), 256<<20+1))
	_, err = store.Read(t.Context(), "user.cfg")
	assert.ErrorContains(t, err, "256 MiB")

	write(t, filepath.Join(root, ".vmlist"), "")
	write(t, filepath.Join(root, ".members"), "")
	assert.ErrorContains(t, put(t, store, config.Files{"x": {}}), "live Proxmox VE host")
}

func TestDirKeepsAnEditMadeDuringAnUpdate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "user.cfg")
	store := config.Dir(filepath.Dir(path), quick)
	require.NoError(t, store.Update(t.Context(), func(read config.ReadFunc) (config.Files, error) {
		files, err := read("user.cfg")
		if len(files) == 0 {
			write(t, path, "by hand")
		}
		return config.Files{"user.cfg": []byte(string(files["user.cfg"]) + ", by program")}, err
	}))
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "by hand, by program", string(data))
}

func TestDirWaitsForAnEditorToFinish(t *testing.T) {
	path := filepath.Join(t.TempDir(), "user.cfg")
	store := config.Dir(filepath.Dir(path), config.PollEvery(time.Hour))
	expectWait := func() {
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
		defer cancel()
		_, err := store.Read(ctx, "user.cfg")
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	}
	write(t, path, "the first half")
	expectWait()
	require.NoError(t, os.Rename(path, path+"~"))
	expectWait()

	require.NoError(t, put(t, store, config.Files{"user.cfg": []byte("whole")}))
	files, err := store.Read(t.Context(), "user.cfg")
	require.NoError(t, err)
	assert.Equal(t, "whole", string(files["user.cfg"]))
}

func TestDirWatchSeesSubtleChanges(t *testing.T) {
	root, second := t.TempDir(), time.Now().Truncate(time.Second)
	save := func(version, text string) {
		write(t, filepath.Join(root, version, "user.cfg"), text)
		require.NoError(t, os.Chtimes(filepath.Join(root, version, "user.cfg"), second, second))
	}
	point := func(version string) { // as Kubernetes swaps a volume
		require.NoError(t, os.Symlink(version, filepath.Join(root, "..next")))
		require.NoError(t, os.Rename(filepath.Join(root, "..next"), filepath.Join(root, "..data")))
	}
	save("..1", "a")
	save("..2", "c")
	point("..1")
	require.NoError(t, os.Symlink("..data/user.cfg", filepath.Join(root, "user.cfg")))

	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	store, seen := config.Dir(root, quick), ""
	store.Watch(ctx, []string{"user.cfg"}, func(e config.WatchEvent) {
		if !e.Changed {
			return
		}
		files, err := store.Read(ctx, "user.cfg")
		require.NoError(t, err)
		switch seen += string(files["user.cfg"]); seen {
		case "a":
			save("..1", "b") // the same size and time
		case "ab":
			point("..2")
		default:
			cancel()
		}
	})
	assert.Equal(t, "abc", seen)
}
