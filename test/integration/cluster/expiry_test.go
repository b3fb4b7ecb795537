package cluster_test

import (
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

// A Manager first sweeps a minute after it opens. This test starts its nodes
// before the others run, and spends that minute on them.
func TestExpiredLoginStateIsRemoved(t *testing.T) {
	s, c := ownSite(t), new(clock)
	nodes, f := s.nodesWithFactors(c)
	due := time.Now().Add(time.Minute)
	_, err := logIn(t, nodes[0], f.code())
	require.NoError(t, err)
	c.advance(48 * time.Hour)
	store := s.store()
	require.Len(t, mustRead(t, store, "priv/login/"), 1)

	live := config.Files{"priv/login/spent/live": fmt.Appendln(nil, c.now().Unix()+600)}
	files := maps.Clone(live)
	for i := range 1000 {
		files[fmt.Sprint("priv/login/spent/", i)] = fmt.Appendln(nil, c.now().Unix()-1)
	}
	mustPut(t, store, files)

	t.Parallel()
	time.Sleep(time.Until(due))
	eventually(t, "the sweep is done", func() bool { return same(live, mustRead(t, store, "priv/login/")) })
}
