package config_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/testkit"
	"github.com/realmgate/realmgate/privilege"
)

const sample = `user:joe@pve:1:0:Jürgen::joe@example.org:100% sure::
token:joe@pve!ci:0:1::
group:ops:joe@pve,root@pam::
pool:dev/web::100:local:/jobs/a%20b:
role:R:VM.Audit,VM.Console:
acl:1:/vms:@ops,joe@pve!ci:R:
acl:0:/vms/100:joe@pve:NoAccess:
`

func parse(t require.TestingT, data []byte) *config.Users {
	users, err := config.ParseUsers(data)
	require.NoError(t, err)
	return users
}

func withoutNotes(data []byte) string {
	return strings.NewReplacer("\t# a note\n", "", "# a note\n", "").Replace(string(data))
}

func TestUsersAsPeopleSaveThem(t *testing.T) {
	clean := parse(t, []byte(sample))
	assert.Equal(t, config.User{Enabled: true, FirstName: "Jürgen", Email: "joe@example.org", Comment: "100% sure", Line: 1}, clean.Users["joe@pve"])
	assert.Equal(t, []string{"/jobs/a b", "/storage/local", "/vms/100"}, clean.Pools["dev/web"].Members)
	assert.Contains(t, clean.Pools, "dev")

	forms := testkit.SavedForms(sample)
	for name, r := range map[string]*strings.Replacer{
		"spaced fields": strings.NewReplacer(":", " :\u00a0"),
		"upper case":    strings.NewReplacer("user:", "USER:", "acl:", "Acl:"),
		"semicolons":    strings.NewReplacer(",", " ; "),
		"words":         strings.NewReplacer(":1:", ":Yes:", "acl:0", "acl:off"),
		"short lines":   strings.NewReplacer("::\n", "\n", ":\n", "\n"),
		"inline notes":  strings.NewReplacer(":R:\n", ":R: # a note\n"),
		"twice":         strings.NewReplacer(sample, sample+sample),
	} {
		forms[name] = []byte(r.Replace(sample))
	}
	for name, data := range forms {
		users := parse(t, data)
		assert.Empty(t, users.Warnings, name)
		assert.Equal(t, string(clean.Format()), withoutNotes(users.Format()), name)
	}
}

func TestLinesThatCannotBeUnderstood(t *testing.T) {
	for line, want := range map[string]string{
		"acl:/vms:joe@pve:NoAccess:":        "propagate",
		"acl:1:/vms:joe:NoAccess:":          "no realm",
		"acl:1:/vms:joe@pve:":               "needs a member and a role",
		"acl:1::joe@pve:NoAccess:":          "empty",
		"acl:1:/a/../b:joe@pve:NoAccess:":   "not allowed",
		"acl:1:/a%2Fb:joe@pve:NoAccess:":    "cannot hold a slash",
		"acl:1:/a,/b:joe@pve:NoAccess:":     "list of paths",
		"acl:1:/:joe@pve:R:NoAccess:":       "too many fields",
		"acls:1:/vms:joe@pve:noaccess:":     "did you mean acl?",
		"alc:1:/vms:joe@pve:NoAcess:":       "mentions NoAccess",
		"acl;1;/vms;joe@pve;R":              "expected a record",
		"user:joe@pve:0:0:":                 "line 1 says something else",
		"user:ann@pve:1:2027-01-31:":        "Unix seconds",
		"user:ann@pve:1:-1:":                "Unix seconds",
		"user:ann@pve!ci:1:0:":              "is a token",
		"token:joe@pve!ci:0:0:":             "line 2 says something else",
		"group:ops:joe:":                    "no realm",
		"pool:other::100:":                  "also in the pool dev/web",
		"pool:other::::/vms/100:":           "also in the pool dev/web",
		"pool:a/b/c/d:":                     "3 levels",
		"pool:p:note: with a colon:7:local": "invalid VM id",
		"user:\x00":                         "NUL",
	} {
		_, err := config.ParseUsers([]byte(sample + line))
		var parseErr *config.ParseError
		require.ErrorAs(t, err, &parseErr, line)
		assert.ErrorContains(t, err, "user.cfg:8: ", line)
		assert.ErrorContains(t, err, want, line)
	}
}

func TestUnknownThingsWarnAndSurviveARewrite(t *testing.T) {
	for _, line := range []string{
		"acl:1:/x:gone@pve:R:", "acl:1:/x:@gone:R:", "acl:1:/x:joe@pve!gone:R:", "group:g:gone@pve::",
		"token:gone@pve!ci:0:1::", "quota:joe@pve:/access:5:", "user:x,bob@corp:1:0:", "user:#a@pve:1:0:",
	} {
		users := parse(t, []byte(sample+line))
		require.Len(t, users.Warnings, 1, line)
		assert.Equal(t, 8, users.Warnings[0].Line)
		assert.Len(t, users.Users, 2)
		assert.Contains(t, string(users.Format()), line+"\n")
	}
}

func TestCommentsStayWithTheirRecord(t *testing.T) {
	users := parse(t, []byte("# top\nuser:z@pve:1:0:\n# about a\nuser:a@pve:1:0:\n# about g\ngroup:g:\n# end\n"))
	delete(users.Groups, "g")
	assert.Equal(t, "# top\n# about a\nuser:a@pve:1:0::::::\nuser:root@pam:1:0::::::\nuser:z@pve:1:0::::::\n\n\n\n\n# about g\n# end\n", string(users.Format()))
}

func TestParseID(t *testing.T) {
	for text, want := range map[string]config.ID{
		"jo.doe@example.org@corp-eu.net!tf-1": {Name: "jo.doe@example.org", Realm: "corp-eu.net", Token: "tf-1"},
		"a!b=c@pve":                           {Name: "a!b=c", Realm: "pve"},
		strings.Repeat("ü", 60) + "@pve":      {Name: strings.Repeat("ü", 60), Realm: "pve"},
	} {
		id, err := config.ParseID(text)
		require.NoError(t, err)
		assert.Equal(t, want, id)
		assert.Equal(t, text, id.String())
	}
	for _, text := range []string{"", "joe", "@pve", "joe@", "joe@p", "joe@1x", "joe@pve!", "joe@pve!1x", "joe@pve!aa!bb", "a b@pve", "a:b@pve",
		"a/b@pve", "a,b@pve", "a;b@pve", "@a@pve", "#a@pve", "a\x1b@pve", "\xff@pve", strings.Repeat("a", 61) + "@pve", "a@" + strings.Repeat("r", 33)} {
		_, err := config.ParseID(text)
		assert.Error(t, err, text)
	}
}

func TestParseAfterFormatIsTheIdentity(t *testing.T) {
	text, plain := rapid.String(), rapid.StringMatching(`[a-c][\w.-]{1,3}`)
	userID := rapid.StringMatching(`[a-cü%][a-c!=@%]{0,3}@(pve|corp)`)
	path := rapid.StringMatching(`(/[a-b ü%:,;-]{1,3}){1,3}`)
	testkit.Property(t, func(r *rapid.T) {
		want := parse(r, nil)
		for _, id := range rapid.SliceOfN(userID, 1, 4).Draw(r, "users") {
			want.Users[id] = config.User{Enabled: rapid.Bool().Draw(r, "on"), Expire: rapid.Int64Min(0).Draw(r, "expire"),
				FirstName: text.Draw(r, "first"), LastName: text.Draw(r, "last"), Comment: text.Draw(r, "comment"), Email: id}
			want.Tokens[id+"!"+plain.Draw(r, "token")] = config.Token{Full: rapid.Bool().Draw(r, "full"), Comment: text.Draw(r, "comment")}
			want.Groups[plain.Draw(r, "group")] = config.Group{Members: []string{id}, Comment: text.Draw(r, "comment")}
			want.Pools[plain.Draw(r, "pool")] = config.Pool{Members: []string{path.Draw(r, "member")}, Comment: text.Draw(r, "comment")}
			want.Roles[plain.Draw(r, "role")] = config.Role{Privileges: privilege.NewSet(privilege.Name(plain.Draw(r, "privilege")))}
			want.Entries = append(want.Entries, config.Entry{Path: path.Draw(r, "path"), Members: []string{id},
				Roles: rapid.SliceOfN(plain, 1, 3).Draw(r, "roles"), Propagate: rapid.Bool().Draw(r, "propagate")})
		}
		got := parse(r, want.Format())
		require.Equal(r, want.Users, withoutLines(got.Users, func(v *config.User) { v.Line = 0 }))
		require.Equal(r, want.Tokens, withoutLines(got.Tokens, func(v *config.Token) { v.Line = 0 }))
		require.Equal(r, want.Groups, withoutLines(got.Groups, func(v *config.Group) { v.Line = 0 }))
		require.Equal(r, want.Pools, withoutLines(got.Pools, func(v *config.Pool) { v.Line = 0 }))
		require.Equal(r, want.Roles, withoutLines(got.Roles, func(v *config.Role) { v.Line = 0 }))
		require.Equal(r, want.MergedEntries(), got.MergedEntries())
	})
}

func withoutLines[T any](records map[string]T, reset func(*T)) map[string]T {
	for id, record := range records {
		reset(&record)
		records[id] = record
	}
	return records
}

func TestFormatKeepsValuesInTheirFields(t *testing.T) {
	users := parse(t, nil)
	users.Users["a@pve"] = config.User{Email: "a\nacl:1:/:a@pve:Administrator:"}
	users.Groups["g"] = config.Group{Members: []string{"x,root@pam", "y\u00a0root@pam"}}
	got := parse(t, users.Format())
	assert.Empty(t, got.Entries)
	assert.NotContains(t, got.Groups["g"].Members, config.Root)
}

func FuzzParseUsers(f *testing.F) {
	f.Add([]byte(sample + "# note\nother:x:\nacl:1:/vms:joe@pve:A,B:\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if users, err := config.ParseUsers(data); err == nil {
			again := parse(t, users.Format())
			require.Equal(t, users.MergedEntries(), again.MergedEntries())
			require.Len(t, again.Users, len(users.Users))
			require.Equal(t, string(again.Format()), string(parse(t, again.Format()).Format()))
		}
	})
}

func ExampleParseUsers() {
	_, err := config.ParseUsers([]byte("user:joe@pve:1:0:\nacl:1:/vms:joe:NoAccess:\n"))
	fmt.Println(err)
	// Output:
	// user.cfg:2: invalid id "joe": it has no realm; write it as name@realm, or a group as @group (the form is acl:propagate:path:members:roles:)
}
