package folder_test

import (
	"cmp"
	"log/slog"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
)

func readOnly(t *testing.T, folder string) {
	mount(t, folder, folder, "", syscall.MS_BIND)
	require.NoError(t, syscall.Mount("", folder, "", syscall.MS_BIND|syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))
}

func TestAFileThatCannotBeReplaced(t *testing.T) {
	for name, c := range map[string]struct {
		setUp func(t *testing.T, root string)
		why   string
	}{
		"Mounted": {func(t *testing.T, root string) {
			sh(t, root, "touch user.cfg")
			mount(t, root+"/../host/user.cfg", root+"/user.cfg", "", syscall.MS_BIND)
		}, "mount the folder"},
		"LinkedToAMountedFile": {func(t *testing.T, root string) {
			sh(t, root, "touch ../file; ln -s ../file user.cfg")
			mount(t, root+"/../host/user.cfg", root+"/../file", "", syscall.MS_BIND)
		}, "mount the folder"},
		"LinkedIntoAReadOnlyMount": {func(t *testing.T, root string) {
			sh(t, root, "ln -s ../host/user.cfg user.cfg")
			readOnly(t, root+"/../host")
		}, "read-only file system"},
		"Immutable": {func(t *testing.T, root string) {
			sh(t, root, "cp ../host/user.cfg .; chattr +i user.cfg")
			t.Cleanup(func() { sh(t, root, "chattr -i user.cfg") })
		}, "operation not permitted"},
	} {
		t.Run(name, func(t *testing.T) {
			root := newFolder(t)
			sh(t, root, "mkdir ../host; printf old >../host/user.cfg")
			c.setUp(t, root)
			store := open(root)
			for _, data := range [][]byte{[]byte("new"), nil} {
				require.ErrorContains(t, put(store, config.Files{"priv/token.cfg": []byte("new"), "user.cfg": data}), c.why)
				requireNoLeftovers(t, root)
				assert.Equal(t, "old", text(t, store, "user.cfg")+text(t, store, "priv/token.cfg"))
				require.NoError(t, put(store, config.Files{"priv/shadow.cfg": data}))
			}
		})
	}
}

func TestALeftoverOnAReadOnlyMountStopsNothingElse(t *testing.T) {
	root := newFolder(t)
	sh(t, root, "mkdir ../host; touch ../host/user.cfg ../host/.user.cfg.staged; ln -s ../host/user.cfg .; echo write user.cfg >.journal.staged")
	readOnly(t, root+"/../host")
	require.NoError(t, put(open(root), config.Files{"priv/shadow.cfg": {}}))
}

func TestAFullDisk(t *testing.T) {
	root := newFolder(t)
	mount(t, "tmpfs", root, "tmpfs", 0)
	require.NoError(t, syscall.Mount("", root, "", syscall.MS_REMOUNT, "size=64k"))
	require.ErrorIs(t, put(open(root), config.Files{"user.cfg": make([]byte, 1<<20)}), syscall.ENOSPC)
	requireNoLeftovers(t, root)
	require.NoError(t, put(open(root), config.Files{"user.cfg": []byte("small")}))
}

func TestAManagerFollowsAMountOrSaysThatItCannot(t *testing.T) {
	for name, c := range map[string]struct{ source, target, replace string }{
		"File":   {"/../host/user.cfg", "/user.cfg", "sed -i /ann/d ../host/user.cfg"},
		"Folder": {"/../host", "", "rm -r ../host; mkdir ../host"},
	} {
		t.Run(name, func(t *testing.T) {
			root := newFolder(t)
			sh(t, root, "mkdir ../host; touch user.cfg ../host/user.cfg")
			mount(t, root+c.source, root+c.target, "", syscall.MS_BIND)
			m, err := access.Open(t.Context(), open(root), access.Options{Logger: slog.New(slog.DiscardHandler)})
			require.NoError(t, err)
			defer m.Close()

			sh(t, root, "echo user:ann@pve:1:0: >>../host/user.cfg")
			require.Eventually(t, func() bool {
				_, err := m.Admin().User("ann@pve")
				return err == nil
			}, time.Minute, 5*time.Millisecond)
			sh(t, root, c.replace)
			require.Eventually(t, func() bool { return m.Health().Err != nil }, time.Minute, 5*time.Millisecond)
			assert.ErrorContains(t, m.Health().Err, "has since been replaced")
		})
	}
}

const password = "correct horse"

// openWithAnn has a user who has never logged in, so there is no ticket key yet.
func openWithAnn(t *testing.T, root string) (_ *access.Manager, logIn func(password string) error) {
	m, err := access.Open(t.Context(), open(root), access.Options{Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error {
		return cmp.Or(tx.AddUser("ann@pve", access.UserChange{}), tx.SetPassword("ann@pve", password))
	}))
	return m, func(password string) error {
		_, err := m.Login(t.Context(), access.Credentials{User: "ann@pve", Password: password})
		return err
	}
}

func TestLoginsGoOnAfterARefusedChange(t *testing.T) {
	root := newFolder(t)
	sh(t, root, "mkdir ../host; touch ../host/user.cfg; ln -s ../host/user.cfg .")
	m, logIn := openWithAnn(t, root)
	readOnly(t, root+"/../host")
	require.ErrorIs(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error { return tx.DeleteUser("ann@pve") }), syscall.EROFS)
	requireNoLeftovers(t, root)
	require.NoError(t, m.Admin().Update(t.Context(), func(tx *access.Tx) error { return tx.SetPassword("ann@pve", "another one") }))
	require.NoError(t, logIn("another one"))
	assert.Equal(t, access.Health{}, m.Health())
}

func TestHealthTellsOfAKeyThatCannotBeStored(t *testing.T) {
	root := newFolder(t)
	m, logIn := openWithAnn(t, root)
	readOnly(t, root)
	require.ErrorIs(t, logIn(password), access.ErrUnavailable)
	require.ErrorContains(t, m.Health().LoginErr, "ticket key")
	require.NoError(t, m.Health().Err)

	require.NoError(t, syscall.Mount("", root, "", syscall.MS_BIND|syscall.MS_REMOUNT, ""))
	require.Eventually(t, func() bool { return m.Health().LoginErr == nil }, time.Minute, 50*time.Millisecond)
	require.NoError(t, logIn(password))
}
