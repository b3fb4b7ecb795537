package folder_test

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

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

func TestReadingAHundredThousandFilesDuringLogins(t *testing.T) {
	const count = 100_000
	root := newFolder(t)
	mount(t, "tmpfs", root, "tmpfs", 0)
	require.NoError(t, put(open(root), config.Files{"user.cfg": {}, "priv/login/0": {}}))
	name := func(i int) string { return "priv/login/" + strconv.Itoa(i) }
	for i := range count {
		require.NoError(t, os.WriteFile(root+"/"+name(i), nil, 0o600))
	}
	ctx, cancel := context.WithCancel(t.Context())
	var logins sync.WaitGroup
	defer logins.Wait()
	defer cancel()
	logins.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			data := fmt.Append(nil, i)
			assert.NoError(t, put(open(root), config.Files{name(0): data, name(count - 1): data, name(count + i): {}}))
			time.Sleep(20 * time.Millisecond)
		}
	})
	for _, folder := range []string{"/", "priv/login/"} {
		started := time.Now()
		files, err := open(root).Read(t.Context(), folder)
		require.NoError(t, err)
		t.Log(folder, "took", time.Since(started))
		last, err := strconv.Atoi(string(files[name(0)]))
		require.NoError(t, err)
		assert.Equal(t, files[name(0)], files[name(count-1)])
		delete(files, "user.cfg")
		assert.Equal(t, count+last+1, len(files), "one instant")
	}
}
