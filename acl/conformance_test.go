package acl_test

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

func compile(t testing.TB, text string, opts ...acl.Option) *acl.Policy {
	t.Helper()
	users, err := config.ParseUsers([]byte(text))
	require.NoError(t, err)
	policy, err := acl.Compile(users, privilege.PVE9(), opts...)
	require.NoError(t, err)
	return policy
}

func params(values map[string]string) acl.Params {
	return func(name string) string { return values[name] }
}

// marked lists privileges with a "*" after those that propagate.
func marked(p acl.Permissions) string {
	var names []string
	for name := range p.Held.All() {
		if p.Propagating.Has(name) {
			name += "*"
		}
		names = append(names, string(name))
	}
	return strings.Join(names, ",")
}

// The answers in decisions.jsonl are those that Proxmox VE 9.1 gave for
// generated installations.
func TestAnswersMatchProxmox(t *testing.T) {
	data, err := os.ReadFile("testdata/decisions.jsonl")
	require.NoError(t, err)
	var files, sets, trees int
	for line := range bytes.Lines(data) {
		var site struct {
			UserCfg     string `json:"user_cfg"`
			Written     string
			Permissions [][3]string
			Checks      [][4]json.RawMessage
		}
		require.NoError(t, json.Unmarshal(line, &site))
		users, err := config.ParseUsers([]byte(site.UserCfg))
		require.NoError(t, err)
		require.Equal(t, site.Written, string(users.Format()))
		files++

		policy := compile(t, site.UserCfg)
		for _, row := range site.Permissions {
			got, err := policy.Permissions(row[0], row[1])
			require.NoError(t, err)
			assert.Equal(t, row[2], marked(got), "installation %d: %s on %s", files, row[0], row[1])
			want := strings.Split(strings.ReplaceAll(row[2], "*", ""), ",")
			for name := range policy.Catalog().Privileges().All() {
				require.Equal(t, slices.Contains(want, string(name)), policy.Allowed(row[0], row[1], name))
			}
			sets++
		}
		for _, row := range site.Checks {
			var who string
			var values map[string]string
			require.NoError(t, json.Unmarshal(row[0], &who))
			require.NoError(t, json.Unmarshal(row[2], &values))
			rule, err := acl.ParseRule(row[1])
			require.NoError(t, err)
			err = policy.Check(who, rule, params(values))
			assert.Equal(t, string(row[3]) == "true", err == nil, "installation %d: %s: %v", files, row, err)
			trees++
		}
	}
	assert.Equal(t, []int{60, 3600, 1500}, []int{files, sets, trees})
}
