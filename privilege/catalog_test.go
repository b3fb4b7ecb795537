package privilege_test

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/privilege"
)

func TestReleasesHaveExactlyTheRolesOfProxmox(t *testing.T) {
	table, err := os.ReadFile("testdata/builtin-roles.tsv")
	require.NoError(t, err)
	want := strings.Split(strings.TrimSuffix(string(table), "\n"), "\n")[1:]
	var got []string
	for _, c := range []*privilege.Catalog{privilege.PVE7(), privilege.PVE8(), privilege.PVE9()} {
		for _, role := range c.Roles() {
			privileges, _ := c.Role(role)
			got = append(got, c.Name()+"\t"+role+"\t"+privileges.String())
		}
		all, _ := c.Role(privilege.Administrator)
		assert.Equal(t, c.Privileges(), all)
	}
	assert.Equal(t, want, got)
}

func TestExtendLeavesItsBaseAlone(t *testing.T) {
	base := privilege.PVE9()
	c, err := base.Extend(privilege.Definition{
		Privileges: []privilege.Name{"GPU.Use"},
		Roles:      map[string][]privilege.Name{"PVEPoolUser": {"GPU.Use"}},
	})
	require.NoError(t, err)
	role, _ := c.Role("PVEPoolUser")
	assert.Equal(t, "GPU.Use,Pool.Audit", role.String())
	admin, _ := c.Role(privilege.Administrator)
	assert.True(t, admin.Has("GPU.Use"))
	assert.Equal(t, privilege.PVE9(), base)
}

func TestBadDefinitions(t *testing.T) {
	for want, def := range map[string]privilege.Definition{
		`invalid privilege "a,b"`:      {Privileges: []privilege.Name{"a,b"}},
		`invalid role "a:b"`:           {Roles: map[string][]privilege.Name{"a:b": nil}},
		"NoAccess cannot be redefined": {Roles: map[string][]privilege.Name{"NoAccess": {privilege.SysAudit}}},
		"did you mean Job.Run?":        {Privileges: []privilege.Name{"Job.Run"}, Roles: map[string][]privilege.Name{"r": {"Job.run"}}},
		`no privilege "Nothing"`:       {Substitutes: map[string]privilege.Name{"/jobs": "Nothing"}},
		`as "/jobs"`:                   {NumberedPaths: []string{"jobs/"}},
		"invalid path":                 {ListedPaths: []string{"/a/.."}},
	} {
		_, err := privilege.NewCatalog(def)
		assert.ErrorContains(t, err, want)
	}
}

func TestValidateSuggests(t *testing.T) {
	for name, want := range map[privilege.Name]string{
		"SDN.use":    "did you mean SDN.Use?",
		"VM.Config":  "did you mean VM.Config.CDROM?",
		"VM.Consloe": "did you mean VM.Console?",
		"VM.Monitor": "it is in pve7 and pve8",
	} {
		assert.ErrorContains(t, privilege.PVE9().Validate(privilege.VMAudit, name), want)
	}
	assert.ErrorContains(t, privilege.PVE7().Validate("SDN.use"), "did you mean SDN.Use? It is in pve8 and pve9")
}

func TestSetAsJSON(t *testing.T) {
	for text, set := range map[string]privilege.Set{`[]`: {}, `["A","B"]`: privilege.NewSet("B", "A", "B")} {
		data, err := json.Marshal(set)
		require.NoError(t, err)
		assert.Equal(t, text, string(data))
		var back privilege.Set
		require.NoError(t, json.Unmarshal(data, &back))
		assert.Equal(t, set, back)
	}
}

func TestCatalogFile(t *testing.T) {
	assert.JSONEq(t, `{"version": 1, "extends": "pve8"}`, string(privilege.PVE8().Format()))
	for text, want := range map[string]string{
		"{\"roles\": {\n\"R\": [\n\"Job.Run\"]}}": `catalog.json:3: `,
		"{\n\"roles\": 5}":                        "catalog.json:2: ",
		"{\n\n\"rolls\": {}}":                     `catalog.json:3: unknown field "rolls"`,
		"{}\n{}":                                  "catalog.json:2: ",
		"":                                        "catalog.json:1: ",
		"null":                                    "catalog.json:1: ",
		`{"version": 2}`:                          "newer release",
		`{"extends": "pve6"}`:                     "not pve7",
	} {
		_, err := privilege.ParseCatalog([]byte(text))
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzParseCatalog(f *testing.F) {
	f.Add(privilege.PVE9().Format())
	f.Add([]byte("# ours\r\n" + `{"extends":"pve7","privileges":["A"],"roles":{"r":["A"],"e":[]},"substitutes":{"/a":"A"},"numbered_paths":["/a"]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := privilege.ParseCatalog(data)
		if err != nil {
			return
		}
		again, err := privilege.ParseCatalog(c.Format())
		require.NoError(t, err)
		require.Equal(t, c.Definition(), again.Definition())
	})
}

func ExampleNewCatalog() {
	catalog, err := privilege.NewCatalog(privilege.Definition{
		Name:       "backups",
		Privileges: []privilege.Name{"Backup.Read", "Backup.Restore"},
		Roles:      map[string][]privilege.Name{"Restorer": {"Backup.Read", "Backup.Restore"}},
	})
	if err != nil {
		panic(err)
	}
	fmt.Println(catalog.Roles())
	fmt.Println(catalog.Validate("Backup.Raed"))
	// Output:
	// [Administrator NoAccess Restorer]
	// the catalog backups has no privilege "Backup.Raed" (did you mean Backup.Read?)
}

func TestAdditiveIsStoredAndInherited(t *testing.T) {
	assert.NotContains(t, string(privilege.PVE9().Format()), "additive")
	catalog, err := privilege.ParseCatalog([]byte(`{"extends": "pve9", "additive": true}`))
	require.NoError(t, err)
	catalog, err = catalog.Extend(privilege.Definition{Name: "pve9"})
	require.NoError(t, err)
	catalog, err = privilege.ParseCatalog(catalog.Format())
	require.NoError(t, err)
	assert.True(t, catalog.Definition().Additive)
}
