package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNormalize(t *testing.T) {
	root := new(app).newRoot()
	for line, want := range map[string]string{
		"user mod joe@pve -group a -enable 0 --append":  "user modify --groups=a --enable=0 --append=1 -- joe@pve",
		"-store /s user add -enable joe@pve":            "user add --store=/s --enable=1 -- joe@pve",
		"aclmod / -user a -role R --propagate=off":      "aclmod --users=a --roles=R --propagate=0 -- /",
		"user add joe@pve -c -x":                        "user add --comment=-x -- joe@pve",
		"pool modify p -stor local -store /s":           "pool modify --storage=local --store=/s -- p",
		"user add joe@pve -password -comment a=b":       "user add --password=\x00 --comment=a=b -- joe@pve",
		"user token remove joe@pve tf -o json":          "user token delete --output-format=json -- joe@pve tf",
		"group add -- -odd":                             "group add -- -odd",
		"help user tok add":                             "help user token add",
		"__complete acl modify / -propagate 0 -role PV": "__complete acl modify --propagate=0 / --roles PV",
	} {
		got, err := normalize(root, strings.Fields(line))
		require.NoError(t, err, line)
		require.Equal(t, want, strings.Join(got, " "))
	}
	for line, want := range map[string]string{
		"user add x -e 1":               "could be any of email, enable, expire",
		"user add x --coment=hunter2":   `no option "coment" (did you mean comment?)`,
		"user add x -password -hunter2": "--password=TEXT",
		"user add x -comment":           "--comment needs a value",
		"user t list":                   "could be any of tfa, token",
		"user token":                    "needs a command: add, delete",
		"help usr":                      "did you mean user?",
	} {
		_, err := normalize(root, strings.Fields(line))
		require.ErrorContains(t, err, want, line)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func FuzzNormalize(f *testing.F) {
	f.Add("user\nmod\njoe@pve\n-group\na\n-enable\n0\n--append\n--\n-x")
	f.Add("help\nacl\n-o=json\n-\n")
	f.Add("__complete\nrealm\nadd\n-password\n-")
	root := new(app).newRoot()
	f.Fuzz(func(t *testing.T, line string) {
		once, err := normalize(root, strings.Split(line, "\n"))
		if err != nil || strings.HasPrefix(line, "__complete") {
			return
		}
		twice, err := normalize(root, once)
		require.NoError(t, err)
		require.Equal(t, once, twice)
	})
}
