package access_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/tfa"
)

const (
	joeAudits = "acl:1:/vms:joe@pve:PVEAuditor:\n"
	brokenACL = "acl:1:/vms:joe:NoAccess:\n"
)

func (s *site) joeAudits() bool { return s.Checker().Allowed("joe@pve", "/vms/100", privilege.VMAudit) }

func eventually(t *testing.T, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, 20*time.Second, 2*time.Millisecond)
}

func TestOpenRefuses(t *testing.T) {
	own := realm.Type{Name: "own", Open: func(realm.Config) (realm.Realm, error) { return nil, nil }}
	for _, types := range [][]realm.Type{{own, own}, {{Name: "own"}}, {{Name: "pve", Open: own.Open}}} {
		_, err := access.Open(t.Context(), config.Memory(nil), access.Options{Realms: types})
		require.ErrorIs(t, err, access.ErrInvalid)
	}
	_, err := access.Open(t.Context(), nil, access.Options{})
	require.ErrorIs(t, err, access.ErrInvalid)
	_, err = access.Open(t.Context(), config.Memory(asBytes(people("joe", brokenACL))), access.Options{})
	require.ErrorContains(t, err, "user.cfg:2: ")
}

func TestAFolderThatDoesNotExistHoldsOnlyRoot(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new")
	s := openOn(t, config.Dir(path))
	assert.True(t, s.Checker().Allowed("root@pam", "/", privilege.SysModify))
	assert.False(t, s.joeAudits())
	s.denies("joe@pve", addGroup("ops"))
	assert.NoDirExists(t, path)
}

func TestEditsByHandAreFollowed(t *testing.T) {
	path := newDir(t, people("joe", ""))
	s := openOn(t, config.Dir(path, config.PollEvery(10*time.Millisecond)))
	save := func(more string) {
		require.NoError(t, os.WriteFile(filepath.Join(path, "user.cfg"), []byte(people("joe", more)["user.cfg"]), 0o600))
	}
	save(joeAudits + "role:Odd:VM.Audti:\n")
	eventually(t, func() bool { return s.joeAudits() && strings.Contains(s.log.String(), "VM.Audti") })
	require.Len(t, s.Health().Warnings, 1)

	save(brokenACL)
	eventually(t, func() bool { return strings.Contains(s.log.String(), "user.cfg:2: ") })
	assert.True(t, s.joeAudits(), "the last good policy stays")
	require.ErrorContains(t, s.Health().Err, "user.cfg:2: ")
	assert.Positive(t, s.Health().Stale)
	_ = s.refuses(s.Admin(), access.ErrUnavailable, addGroup("ops"))

	save("")
	eventually(t, func() bool { return !s.joeAudits() })
	assert.Equal(t, access.Health{}, s.Health())
	assert.Equal(t, 1, strings.Count(s.log.String(), "broken edit"))
}

// The bubble's clock stands still while files are read, so this is not a timed test.
// The bubble also fails if Close leaves a goroutine behind.
func TestAnEditIsInForceWithinASecondAndCloseLeavesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := newDir(t, people("joe", joeAudits))
		s := openOn(t, config.Dir(path), func(o *access.Options) { o.MaxStale = time.Minute })
		time.Sleep(10*time.Second + time.Millisecond)
		require.NoError(t, os.WriteFile(filepath.Join(path, "user.cfg"), []byte("user:joe@pve:1:0:\n"), 0o600))
		time.Sleep(time.Second)
		assert.False(t, s.joeAudits())
		assert.NoError(t, s.Health().Err)
	})
}

func TestAfterClose(t *testing.T) {
	s := open(t, people("joe", joeAudits))
	session := s.login("joe@pve")
	require.NoError(t, s.Close())
	assert.True(t, s.joeAudits())
	_, listErr := s.Admin().Users()
	_, previewErr := s.Admin().Preview(t.Context(), addGroup("ops"))
	for _, err := range []error{
		s.Health().Err, listErr, previewErr, s.Admin().Update(t.Context(), addGroup("ops")), s.loginErr("joe@pve", tfa.Answer{}),
		s.verify(session.Ticket), s.VerifyCSRFToken("joe@pve", session.CSRFToken), s.verifyToken("joe@pve!t1", tokenSecret),
	} {
		assert.ErrorIs(t, err, access.ErrUnavailable)
	}
}

func TestMaxStale(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		maxStale := func(o *access.Options) { o.MaxStale = 10 * time.Second }
		s := open(t, people("joe", joeAudits), maxStale)
		session, good := s.login("joe@pve"), s.file("user.cfg")
		time.Sleep(time.Minute)
		require.True(t, s.joeAudits(), "a quiet Store is not a stale one")

		s.edit("user.cfg", []byte(brokenACL))
		time.Sleep(9 * time.Second)
		require.True(t, s.joeAudits())
		time.Sleep(2 * time.Second)
		require.False(t, s.Checker().Allowed("root@pam", "/", privilege.VMAudit))
		require.ErrorIs(t, s.verify(session.Ticket), access.ErrUnavailable)
		assert.InDelta(t, 11, s.Health().Stale.Seconds(), 0.5)

		s.edit("user.cfg", []byte(good))
		require.NoError(t, s.verify(session.Ticket))
		require.NoError(t, s.Close())
		require.False(t, s.joeAudits(), "nobody keeps it fresh any more")

		silent, _ := openFaulty(t, people("joe", joeAudits), maxStale)
		time.Sleep(11 * time.Second)
		require.False(t, silent.joeAudits())
		require.ErrorIs(t, silent.Health().Err, access.ErrUnavailable)
	})
}

func TestAStoreOutOfReachKeepsThePolicy(t *testing.T) {
	path := newDir(t, people("joe", joeAudits))
	s := openOn(t, config.Dir(path, config.PollEvery(10*time.Millisecond)))
	users, link := filepath.Join(path, "user.cfg"), filepath.Join(path, "link")
	require.NoError(t, os.Symlink("unmounted", link))
	require.NoError(t, os.Rename(link, users))
	eventually(t, func() bool { return s.Health().Err != nil })
	assert.True(t, s.joeAudits())
	require.NoError(t, os.WriteFile(filepath.Join(path, "unmounted"), nil, 0o600))
	eventually(t, func() bool { return s.Health().Err == nil && !s.joeAudits() })
}

// Modes do not stop root, so priv is a file here: nobody can read below that.
func TestDecidingNeedsNeitherWritesNorPriv(t *testing.T) {
	path := t.TempDir()
	for name, text := range (files{"user.cfg": people("joe", joeAudits+"token:joe@pve!t1:0:0:\n")["user.cfg"], "priv": ""}) {
		require.NoError(t, os.WriteFile(filepath.Join(path, name), []byte(text), 0o400))
	}
	require.NoError(t, os.Chmod(path, 0o500))
	t.Cleanup(func() { require.NoError(t, os.Chmod(path, 0o700)) })
	s := openOn(t, config.Dir(path, config.PollEvery(10*time.Millisecond)))
	assert.True(t, s.joeAudits())
	assert.NoError(t, s.Health().Err)
	assert.ErrorIs(t, s.Health().LoginErr, access.ErrUnavailable)
	assert.ErrorIs(t, s.loginErr("joe@pve", tfa.Answer{}), access.ErrUnavailable)
	assert.ErrorIs(t, s.verifyToken("joe@pve!t1", tokenSecret), access.ErrUnavailable)
	require.NoError(t, s.Close())
	left, err := os.ReadDir(path)
	require.NoError(t, err)
	assert.Len(t, left, 2)
}

func TestSecretsThatBecomeUnreadableAreNotRemembered(t *testing.T) {
	s, store := openFaulty(t, people("joe", ""))
	session := s.login("joe@pve")
	store.onRead.Store(new(func(names []string) error {
		if slices.Contains(names, "priv/logouts.cfg") {
			return fs.ErrPermission
		}
		return nil
	}))
	require.NoError(t, s.Reload(t.Context()))
	require.ErrorIs(t, s.verify(session.Ticket), access.ErrUnavailable)
	store.onRead.Store(nil)
	require.NoError(t, s.Reload(t.Context()))
	require.NoError(t, s.verify(session.Ticket))
}

func TestAChangeIsInForceEvenIfItCannotBeReadBack(t *testing.T) {
	s, store := openFaulty(t, people("joe", joeAudits))
	store.onRead.Store(failWith(config.ErrUnavailable))
	s.do(revoke("/vms", "joe@pve", "PVEAuditor"))
	assert.False(t, s.joeAudits())
	assert.ErrorIs(t, s.Health().Err, access.ErrUnavailable)
}

// lateStore runs a function between an update's commit and its return.
type lateStore struct {
	config.Store
	after func()
}

func (l *lateStore) Update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	defer l.after()
	return l.Store.Update(ctx, change)
}

func TestAChangeThatCannotBeReadBackNeverUndoesALaterOne(t *testing.T) {
	store := &faultyStore{Store: config.Memory(asBytes(people("joe", "")))}
	late := &lateStore{Store: store}
	s := openOn(t, late)
	late.after = func() {
		put(t, store, asBytes(people("joe", "# revoked on another node\n")))
		require.NoError(t, s.Reload(t.Context()))
		store.onRead.Store(failWith(config.ErrUnavailable))
	}
	s.do(grant("/vms", "joe@pve", "PVEAuditor"))
	assert.False(t, s.joeAudits())
}

func TestReadersAndWritersOfTwoManagers(t *testing.T) {
	path := newDir(t, people("joe", joeAudits))
	var readers, writers sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	const writes = 15
	var s *site
	for node := range 2 {
		m := openOn(t, config.Dir(path, config.PollEvery(5*time.Millisecond)))
		ticket := m.login("joe@pve").Ticket
		readers.Go(func() {
			for ctx.Err() == nil {
				_, err := m.Admin().Users()
				assert.NoError(t, errors.Join(err, m.verify(ticket), m.Health().Err))
				assert.True(t, m.joeAudits())
				time.Sleep(100 * time.Microsecond)
			}
		})
		writers.Go(func() {
			for i := range writes {
				user := fmt.Sprintf("u%d-%d@pve", node, i)
				assert.NoError(t, m.Admin().Update(ctx, each(addUser(user), grant("/vms", user, "PVEAuditor"))))
				assert.True(t, m.Checker().Allowed(user, "/vms", privilege.VMAudit))
			}
		})
		s = m
	}
	writers.Wait()
	stop()
	readers.Wait()
	assert.Equal(t, 2*writes+2, strings.Count(s.file("user.cfg"), "user:"))
}
