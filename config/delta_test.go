package config_test

import (
	"encoding/json"
	"math"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
)

func TestRevisionAsText(t *testing.T) {
	require.Equal(t, "42-1y2p0ij32e8e7", config.Revision{Number: 42, Mark: math.MaxInt64}.String())
	for _, r := range []config.Revision{{}, {Number: 1}, {Number: 7, Mark: -1}, {Number: math.MaxInt64, Mark: math.MinInt64}} {
		require.Equal(t, r.String(), url.QueryEscape(r.String()))
		text, err := json.Marshal(r)
		require.NoError(t, err)
		back := config.Revision{Number: 9}
		require.NoError(t, json.Unmarshal(text, &back))
		require.Equal(t, r, back)
	}
	for _, text := range []string{"1", "-", "1-", "-1-1", "0-0", "01-1", "+1-1", "1-A", "1-1-1", " 1-1", "99999999999999999999-1", "1-zzzzzzzzzzzzzzzz"} {
		r := config.Revision{Number: 9}
		require.Error(t, r.UnmarshalText([]byte(text)), text)
		require.Equal(t, config.Revision{Number: 9}, r)
	}
}
