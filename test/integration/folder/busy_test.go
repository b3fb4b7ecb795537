package folder_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
)

func TestCopyingOverAFileNeverShowsItShort(t *testing.T) {
	for _, tool := range []string{"cp -a", "cp", "cp -a --remove-destination", "install -p"} {
		t.Run(tool, func(t *testing.T) {
			root, whole := newFolder(t), bytes.Repeat([]byte("a line\n"), 500_000)
			running := config.Dir(root)
			require.NoError(t, put(running, config.Files{"user.cfg": whole}))
			sh(t, root, "cp -a user.cfg ../backup")
			for range 10 {
				cmd := exec.Command("sh", "-c", "exec "+tool+" ../backup user.cfg")
				cmd.Dir = root
				require.NoError(t, put(running, config.Files{"user.cfg": whole}))
				ctx, cancel := context.WithCancel(t.Context())
				var readers sync.WaitGroup
				for _, fresh := range []bool{false, true} {
					readers.Go(func() {
						for ; ctx.Err() == nil; time.Sleep(20 * time.Microsecond) {
							store := running
							if fresh {
								store = config.Dir(root)
							}
							// Whoever has never seen the file cannot know that it is away.
							if files, err := store.Read(ctx, "user.cfg"); err == nil && (!fresh || len(files) > 0) {
								assert.Equal(t, len(whole), len(files["user.cfg"]), "fresh: %v", fresh)
							}
						}
					})
				}
				assert.NoError(t, cmd.Run())
				cancel()
				readers.Wait()
			}
		})
	}
}

// busyFolder has count files of login state, of which the first and the last are
// always equal, and gains one with each login until the test ends.
func busyFolder(t *testing.T, count int) string {
	root := newFolder(t)
	mount(t, "tmpfs", root, "tmpfs", 0)
	require.NoError(t, put(open(root), config.Files{"user.cfg": {}, stateName(0): {}}))
	for i := range count {
		require.NoError(t, os.WriteFile(root+"/"+stateName(i), nil, 0o600))
	}
	login := func(i int) {
		data := fmt.Append(nil, i)
		assert.NoError(t, put(open(root), config.Files{stateName(0): data, stateName(count - 1): data, stateName(count + i): data}))
	}
	login(0)
	var logins sync.WaitGroup
	t.Cleanup(logins.Wait)
	logins.Go(func() {
		for i := 1; t.Context().Err() == nil; i++ {
			login(i)
			time.Sleep(20 * time.Millisecond)
		}
	})
	return root
}

func stateName(i int) string { return "priv/login/" + strconv.Itoa(i) }

func TestAHundredThousandFilesDuringLogins(t *testing.T) {
	const count = 100_000
	root := busyFolder(t, count)
	const expired = "priv/login/spent/long-ago"
	require.NoError(t, put(open(root), config.Files{expired: []byte("1")}))
	m, err := access.Open(t.Context(), open(root), access.Options{Logger: slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelDebug}))})
	require.NoError(t, err)
	defer m.Close()

	program, backup := filepath.Join(t.TempDir(), "pveum"), newFolder(t)
	sh(t, "../../..", "go build -o "+program+" ./cmd/pveum")
	mount(t, "tmpfs", backup, "tmpfs", 0)
	sh(t, root, program+" --store . store copy "+backup)
	files, err := open(backup).Read(t.Context(), "priv/login/")
	require.NoError(t, err)
	last, err := strconv.Atoi(string(files[stateName(0)]))
	require.NoError(t, err)
	assert.Equal(t, files[stateName(0)], files[stateName(count-1)])
	delete(files, expired)
	assert.Equal(t, count+last+1, len(files), "one instant")

	// A Manager's first sweep comes after a minute.
	require.Eventually(t, func() bool { return text(t, open(root), expired) == "" }, 5*time.Minute, time.Second)
}
