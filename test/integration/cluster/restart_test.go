package cluster_test

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

// shortTokens is etcd's flag for signed tokens that last two seconds, used or not.
func shortTokens(t *testing.T) string {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "key")
	require.NoError(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)}), 0o600))
	return "--auth-token=jwt,sign-method=RS256,ttl=2s,priv-key=" + path
}

func TestANodeOutlivesItsToken(t *testing.T) {
	t.Parallel()
	cert := servers.NewCertificate(t)
	restart := func(s *site, _ string) {
		time.Sleep(time.Second) // etcd replays the logins that are not yet in its database, which revives their tokens
		s.Restart()
	}
	for name, c := range map[string]struct {
		cert  *servers.Certificate
		flags []string
		kill  func(s *site, snapshot string)
	}{
		"Restart":                {kill: restart},
		"RestartWithCertificate": {cert: &cert, kill: restart},
		"Restore":                {kill: func(s *site, snapshot string) { s.Restore(snapshot) }},
		"Expiry":                 {flags: []string{shortTokens(t)}, kill: func(*site, string) { time.Sleep(3 * time.Second) }},
		"NewPassword": {kill: func(s *site, _ string) { // the same again, which ends its tokens too
			_, err := s.Client(s.Addrs).UserChangePassword(s.t.Context(), "writer", "s3cret:writer")
			require.NoError(s.t, err)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, servers.StartEtcd(t, c.cert, c.flags...))
			s.nodes(access.Options{}, grantConsole)
			s.secure()
			s.User, s.Password = "root", "s3cret:root"
			snapshot := s.Snapshot()
			for i, busy := 0, s.store(); i < 100; i++ { // so that the tokens are ahead of a restored log
				mustPut(t, busy, config.Files{"count": []byte(strconv.Itoa(i))})
			}
			s.User, s.Password = "writer", "s3cret:writer"
			node, idle := openNode(t, s.store(), access.Options{}), s.store()
			require.True(t, hasConsole(node))
			s.User, s.Password = "root", "s3cret:root"

			require.NoError(t, idle.Update(t.Context(), increment))
			c.kill(s, snapshot)
			s.Leader()
			require.NoError(t, idle.Update(t.Context(), increment))
			change(t, openNode(t, s.store(), access.Options{}), revokeConsole)
			eventually(t, "the node denies, and is well", func() bool { return !hasConsole(node) && node.Health().Err == nil })
			change(t, node, grantConsole)
		})
	}
}

func TestARestoreUsesRevisionsAgain(t *testing.T) {
	t.Parallel()
	s := ownSite(t)
	mustPut(t, s.store(), config.Files{"other": {}})
	snapshot := s.Snapshot()
	// Each history has its own "count" at one revision.
	revisions := map[int64]bool{}
	branch := func(text string) {
		s.Restore(snapshot)
		s.Leader()
		s.setKey("file:count", "inline\n"+text)
		answer, err := s.raw.Get(t.Context(), s.prefix+"/file:count")
		require.NoError(t, err)
		revisions[answer.Kvs[0].ModRevision] = true
		require.Len(t, revisions, 1)
	}
	branch("a")

	// Neither of these notices an outage, as in a process that was suspended.
	store, seen := s.store(), ""
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	store.Watch(ctx, []string{"count"}, func(e config.WatchEvent) {
		switch {
		case e.Err != nil:
		case seen == "":
			seen = string(mustRead(t, store, "count")["count"])
			branch("b")
			mustRead(t, store)
		default:
			assert.True(t, e.Changed)
			cancel()
		}
	})
	require.ErrorIs(t, ctx.Err(), context.Canceled)

	restored := false
	require.NoError(t, s.store().Update(t.Context(), func(read config.ReadFunc) (config.Files, error) {
		files, err := increment(read)
		if !restored {
			restored = true
			branch("c")
		}
		return files, err
	}))
	assert.Equal(t, "c+", string(mustRead(t, store, "count")["count"]))
}
