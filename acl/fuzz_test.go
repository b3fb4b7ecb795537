package acl_test

import (
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/aclpath"
)

const fuzzFile = accounts + `
pool:p/q::7:s:
acl:1:/:@g:PVEAuditor:
acl:1:/vms/100:a@pve:NoAccess:
acl:1:/vms/100/a/b/c/d:a@pve:PVEAuditor:
acl:0:/vms/100/a/b/c/d/e/f/a-name-of-more-than-sixteen-bytes:a@pve:NoAccess:
acl:1:/pool/p:@g:NoAccess:
acl:1:/%C3%BC:@g:NoAccess:`

var oddPaths = []string{"100", "0100", "7", "..", ".x", "", "/", "ü", "\xff", "100/a/b/c/d/e", "/vms//100/", "p/q", "{y}",
	"/vms/100/a/b/c/d/e/f/a-name-of-more-than-sixteen-bytes", strings.Repeat("x", 89), strings.Repeat("/a", 64), strings.Repeat("/", 4096)}

func FuzzParseRule(f *testing.F) {
	for text := range rulesAsJSON {
		f.Add([]byte(text), "a@pve")
	}
	policy := compile(f, fuzzFile)
	f.Fuzz(func(t *testing.T, data []byte, value string) {
		rule, err := acl.ParseRule(data)
		if err != nil {
			require.Error(t, policy.Check(config.Root, rule, nil))
			return
		}
		again, err := acl.ParseRule([]byte(rule.String()))
		require.NoError(t, err)
		require.Equal(t, rule, again)

		values := func(name string) string {
			require.Contains(t, rule.ParamNames(), name)
			return value
		}
		why := policy.ExplainRule("a@pve", rule, values)
		require.Equal(t, policy.Check("a@pve", rule, values) == nil, why.Allowed)
		require.NotEmpty(t, why.Findings)
		require.NotContains(t, why.String(), "\x1b")
	})
}

// Every quick way to a path must end where the plain rules do.
func FuzzPath(f *testing.F) {
	for _, seed := range oddPaths {
		f.Add(seed)
		f.Add("/vms/" + seed)
	}
	policy := compile(f, fuzzFile)
	users, err := config.ParseUsers([]byte(fuzzFile))
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, text string) {
		_, invalid := aclpath.Append(nil, text)
		clean := path.Clean("/" + text)
		valid := invalid == nil && !aclpath.MisspeltNumber(clean, "/vms")
		_, held := model{Users: users, catalog: policy.Catalog()}.privileges("a@pve", clean)[audit]
		require.Equal(t, valid && held, policy.Allowed("a@pve", text, audit))
		require.Equal(t, valid && held, policy.Explain("a@pve", text, audit).Allowed)
		require.Equal(t, valid && held, policy.Check("a@pve", acl.Perm("{p}", audit), func(string) string { return text }) == nil)
	})
}

// A template with one parameter decides as Allowed does on the path that it
// spells, or else denies; and it must not deny a value without slashes.
func FuzzTemplate(f *testing.F) {
	for _, value := range oddPaths {
		for _, before := range []string{"/vms", "/pool", "", "/vms/100/a/b/c"} {
			f.Add(before, value, "")
			f.Add(before, value, "a/b/c/d")
		}
	}
	policy := compile(f, fuzzFile)
	f.Fuzz(func(t *testing.T, before, value, after string) {
		rule := acl.Perm(before+"/{x}/"+after, audit)
		if rule.Validate(nil) != nil || strings.ContainsAny(before+after, "{}") {
			return
		}
		values, spelt := params(map[string]string{"x": value}), before+"/"+value+"/"+after
		passed := policy.Check("a@pve", rule, values) == nil
		why := policy.ExplainRule("a@pve", acl.And(rule, rule), values)
		require.Equal(t, passed, why.Allowed)
		require.NotEmpty(t, why.Findings)
		if len(spelt) > aclpath.MaxBytes {
			return // the limit is on the parts and on the clean whole
		}
		if value == "" || strings.Contains(value, "/") && path.Clean("/"+before) != "/pool" {
			require.False(t, passed)
		} else if strings.Trim(value, "/") != "" {
			require.Equal(t, policy.Allowed("a@pve", spelt, audit), passed)
		}
	})
}
