package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
)

// enrol changes two files.
func enrol(user string) func(*access.Tx) error {
	return func(tx *access.Tx) error {
		if err := tx.AddUser(user, access.UserChange{}); err != nil {
			return err // as it would if the change were applied twice
		}
		_, err := tx.AddToken(user+"!api", access.TokenChange{})
		return err
	}
}

// enrolled returns the users with a token in user.cfg, and checks them against priv/token.cfg.
func enrolled(t *testing.T, files config.Files) map[string]bool {
	ids := func(pattern *regexp.Regexp, name string) map[string]bool {
		found := map[string]bool{}
		for _, match := range pattern.FindAllSubmatch(files[name], -1) {
			found[string(match[1])] = true
		}
		return found
	}
	users := ids(tokenLine, "user.cfg")
	assert.True(t, maps.Equal(users, ids(secretLine, "priv/token.cfg")), "half of a change")
	return users
}

var tokenLine, secretLine = regexp.MustCompile(`(?m)^token:(.+?)!api:`), regexp.MustCompile(`(?m)^(.+?)!api `)

func TestWritersRaceWhileTheLeaderIsKilled(t *testing.T) {
	t.Parallel()
	s := ownSite(t)
	mustPut(t, s.store(), config.Files{"user.cfg": userLines("u", 1000)})
	nodes := s.nodes(access.Options{}, grantConsole)
	racing, stop := context.WithCancel(t.Context())
	var all sync.WaitGroup
	defer all.Wait()
	defer stop()

	acknowledged, progress, doubtful := make([][]string, len(nodes)), make([]atomic.Int64, len(nodes)), atomic.Int64{}
	for n, node := range nodes {
		all.Go(func() {
			for i := 0; racing.Err() == nil; i++ {
				user := fmt.Sprintf("n%d-%d@pve", n, i)
				if err := node.Admin().Update(t.Context(), enrol(user)); err != nil {
					if !assert.ErrorIs(t, err, access.ErrUnavailable) {
						return
					}
					doubtful.Add(1)
					continue
				}
				acknowledged[n] = append(acknowledged[n], user)
				progress[n].Add(1)
			}
		})
		reader := s.store()
		all.Go(func() {
			for seen := 0; racing.Err() == nil; time.Sleep(10 * time.Millisecond) {
				assert.True(t, hasConsole(node))
				if files, err := reader.Read(t.Context(), "user.cfg", "priv/token.cfg"); err == nil {
					now := len(enrolled(t, files))
					assert.GreaterOrEqual(t, now, seen)
					seen = now
				}
			}
		})
	}
	awaitProgress := func() {
		for n := range nodes {
			goal := progress[n].Load() + 3
			eventually(t, "node "+strconv.Itoa(n)+" has written", func() bool { return progress[n].Load() >= goal })
		}
	}
	for range 3 {
		awaitProgress()
		leader := s.Leader()
		s.Kill(leader)
		killed := time.Now()
		awaitProgress()
		t.Logf("every node was writing again %v after the kill", time.Since(killed).Round(time.Millisecond))
		s.Start(leader)
	}
	stop()
	all.Wait()

	mustPut(t, s.store(), nil)
	files := mustRead(t, s.store(), "/")
	s.requireExactly(files)
	stored, want := enrolled(t, files), slices.Concat(acknowledged...)
	t.Logf("%d changes acknowledged, %d failed as unavailable", len(want), doubtful.Load())
	assert.LessOrEqual(t, len(stored), len(want)+int(doubtful.Load()))
	for _, user := range want {
		require.True(t, stored[user], "%s is lost", user)
		for _, node := range nodes {
			eventually(t, "every node has "+user, func() bool {
				_, err := node.Admin().User(user)
				return err == nil
			})
		}
	}
}

func TestCutOffNodeCatchesUp(t *testing.T) {
	t.Parallel()
	s := ownSite(t)
	mustPut(t, s.store(), config.Files{"user.cfg": userLines("u", 1000)})
	others := s.nodes(access.Options{}, grantConsole)
	store, link := s.relayedStore()
	node := openNode(t, store, access.Options{})
	require.True(t, hasConsole(node))

	link.Cut()
	change(t, others[0], revokeConsole)
	s.compact()
	s.Kill(s.Leader())
	eventually(t, "the node says how stale it is", func() bool { return node.Health().Stale > 2*time.Second })
	assert.ErrorIs(t, node.Health().Err, access.ErrUnavailable)
	assert.True(t, hasConsole(node), "the last policy stays")

	link.Restore()
	eventually(t, "the node is well", func() bool { return node.Health().Err == nil })
	assert.False(t, hasConsole(node))
	change(t, others[1], grantConsole)
	eventually(t, "the node follows again", func() bool { return hasConsole(node) })
}

func maxStale(t *testing.T, s *site) {
	const limit = 4 * time.Second
	s.nodes(access.Options{}, grantConsole)
	store, link := s.relayedStore()
	opened := time.Now()
	node := openNode(t, store, access.Options{MaxStale: limit})
	session, err := node.Login(t.Context(), access.Credentials{User: joe, Password: password})
	require.NoError(t, err)
	time.Sleep(time.Until(opened.Add(limit + time.Second)))
	require.True(t, hasConsole(node), "a quiet Store is not a stale one")

	link.Cut()
	eventually(t, "all is denied", func() bool { return !hasConsole(node) })
	assert.GreaterOrEqual(t, node.Health().Stale, limit)
	_, err = node.VerifyTicket(t.Context(), session.Ticket)
	assert.ErrorIs(t, err, access.ErrUnavailable)
	link.Restore()
	eventually(t, "the policy is back", func() bool { return hasConsole(node) })
}

func unavailableChanges(t *testing.T, s *site) {
	var c clock
	_, secondFactors := s.nodesWithFactors(&c)
	store, link := s.relayedStore()
	node := openNode(t, store, access.Options{Now: c.now})
	const ann = "ann@pve"
	change(t, node, func(tx *access.Tx) error {
		return errors.Join(tx.AddUser(ann, access.UserChange{}), tx.SetPassword(ann, password))
	})
	session, err := node.Login(t.Context(), access.Credentials{User: ann, Password: password})
	require.NoError(t, err)

	link.Cut()
	withCode := access.Credentials{User: joe, Password: password, Answer: secondFactors.code()}
	var calls sync.WaitGroup
	calls.Go(func() {
		assert.ErrorIs(t, node.Admin().Update(context.Background(), grantConsole), access.ErrUnavailable)
	})
	calls.Go(func() {
		_, err := node.Login(context.Background(), withCode)
		assert.ErrorIs(t, err, access.ErrUnavailable)
	})
	calls.Wait()
	_, err = node.VerifyTicket(t.Context(), session.Ticket)
	assert.NoError(t, err)
	_, err = node.Login(t.Context(), access.Credentials{User: ann, Password: password})
	assert.NoError(t, err, "this login records nothing")

	link.Restore()
	_, err = node.Login(t.Context(), withCode)
	assert.NoError(t, err, "the code was not spent")
	assert.False(t, hasConsole(node))
}
