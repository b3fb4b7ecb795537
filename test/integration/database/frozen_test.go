package database_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/testkit"
	"github.com/realmgate/realmgate/test/integration/internal/servers"
)

// The dump is never made again: if this fails, the code is wrong.
func TestTheFrozenDatabaseOpensWhole(t *testing.T) {
	t.Parallel()
	dump, want := testkit.FrozenDatabase(t, "../../../internal/promises/testdata", "postgres.sql")
	s := newSite(t, servers.StartPostgres(t))
	s.Run(t, "psql", "-X", "-v", "ON_ERROR_STOP=1", "-f", s.Write("dump", string(dump)), s.name)
	store := s.store(t, s.Addr)
	require.Equal(t, config.Files(want), readAll(t, store))

	require.NoError(t, store.UpdateDelta(t.Context(), func(tx config.DeltaTx) error {
		_, err := tx.Write(config.Files{"empty": nil}, map[string][]config.Splice{"large": {{Remove: len("first\n")}}})
		return err
	}))
	delete(want, "empty")
	want["large"] = want["large"][len("first\n"):]
	require.Equal(t, config.Files(want), readAll(t, store))
}
